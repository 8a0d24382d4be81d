"""On the simulated network: what loss delays, what agreement costs as a fleet grows, and what motion leaves usable."""

from __future__ import annotations

import math
import random
import statistics
from collections import Counter
from dataclasses import replace
from typing import Any

import networkx as nx

from lc_ros.inference.solver import Engine
from lc_ros.model.model import Mobility, Model
from lc_ros.model.potentials import Ising
from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Event, Moved, Observed, Output
from support.cases import differences, spin_glass
from support.simulated_network import Radio, SimulatedHost, SimulatedNetwork

GRIDS = ((4, 4), (4, 25), (8, 50), (8, 125))
SPEEDS = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)  # metres a second


def _until_settled(network: SimulatedNetwork, robots: int) -> dict[str, Any]:
    done: set[str] = set()

    def on_step(host: SimulatedHost, event: Event, out: Output) -> None:
        (done.add if host.belief.settled and host.belief.robots == robots else done.discard)(host.core.name)

    network.on_step, start = on_step, network.now
    network.bytes.clear()
    network.messages.clear()
    assert network.run(120, until=lambda: len(done) == robots)
    return {
        "seconds": network.now - start,
        "hop_times": round((network.now - start) / network.radio.delay),
        "kb_per_robot": network.bytes["packet"] / robots / 1000,
        "messages_per_robot": network.messages["packet"] / robots,
    }


def _agreement(rows: int, columns: int) -> dict[str, Any]:
    model = spin_glass(nx.grid_2d_graph(rows, columns), 0)
    network = SimulatedNetwork(model)
    network.start_all()
    figures = {"start": _until_settled(network, rows * columns), "diameter": rows + columns - 2}
    beliefs = [belief.probabilities for belief in network.beliefs().values()]
    figures["difference"] = max(differences(beliefs, Engine(model).solve().beliefs.values()))
    computation = network.core("n0").agent.computation
    figures |= {"tree_hops": computation.plan.hops} if computation else {}
    network.run(1)
    network.kill("n0")
    return figures | {"kill": _until_settled(network, rows * columns - 1)}


def _crossing(loss: float, updates: int = 20) -> dict[str, Any]:
    """From evidence at one corner of a 4x25 grid until every belief includes it, which its log Z shows."""
    model = spin_glass(nx.grid_2d_graph(4, 25), 0)
    network, solver = SimulatedNetwork(model), Engine(model)
    network.radio = Radio(loss=loss)
    network.start_all()
    figures = {"start_seconds": _until_settled(network, len(model.variables))["seconds"]}
    behind: set[str] = set()
    log_z = math.nan

    def on_step(host: SimulatedHost, event: Event, out: Output) -> None:
        if out.belief and abs(out.belief.log_z - log_z) < 1e-9:
            behind.discard(host.core.name)

    network.on_step, seconds, complete = on_step, [], []
    network.run(3)
    for update in range(updates):
        evidence, start = Evidence(likelihood=[1.0, 2.0 + update]), network.now
        solver.observe("n0", evidence)
        log_z, behind = solver.solve().log_z, set(model.variables)
        network.tell("n0", Observed(evidence))
        network.run(30, until=lambda: not behind)  # noqa: B023 - called at once
        seconds.append(network.now - start)
        network.run(1)
        complete += [belief.complete for belief in network.beliefs().values()]
    return figures | {
        "median_seconds": statistics.median(seconds),
        "worst_seconds": max(seconds),
        "complete": statistics.mean(complete),
    }


def _announced(network: SimulatedNetwork, name: str) -> list[str]:
    announcement = network.core(name).agent.gossip.topology.announcements.get(name)
    return list(announcement.links) if announcement else []


def _churn(speed: float, loss: float, robots: int = 20, side: float = 25.0, seconds: float = 40.0) -> dict[str, Any]:
    """Robots drive to random waypoints. A link breaks at the range of 8 m plus hysteresis."""
    template = spin_glass(nx.empty_graph(1), 0).variables["n0"]
    model = Model(
        variables={f"m{k}": replace(template, name=f"m{k}") for k in range(robots)},
        links={},
        default_link=Ising(0.5),
        mobility=Mobility(range=8.0, hysteresis=1.0, max_degree=4),
    )
    network, rng, step = SimulatedNetwork(model), random.Random(0), 0.1
    network.radio, network.job_seconds = Radio(delay=0.005, jitter=0.005, loss=loss), 0.03
    network.start_all()

    def anywhere() -> complex:
        return complex(rng.uniform(0, side), rng.uniform(0, side))

    at, goal = ({name: anywhere() for name in model.variables} for _ in range(2))
    tally: Counter[str] = Counter()
    links: set[tuple[str, str]] = set()
    while network.now < 5 + seconds:
        for name in at:
            if abs(way := goal[name] - at[name]) <= speed * step:
                goal[name] = anywhere()
            at[name] += way / abs(way) * speed * step
            network.tell(name, Moved(at[name].real, at[name].imag))
        network.run(step)
        last, links = links, {(a, b) for a in at for b in _announced(network, a) if a < b}
        if network.now > 5:
            tally["changes"] += len(links ^ last)
            for belief in network.beliefs().values():
                tally.update(
                    samples=1, usable=bool(belief.probabilities), settled=belief.settled, covered=belief.robots
                )
    shares = {key: tally[key] / tally["samples"] for key in ("usable", "settled", "covered")}
    return {"link_changes_per_second": tally["changes"] / seconds, **shares}


def run() -> dict[str, Any]:
    return {
        "crossing": {f"{loss:.0%} loss": _crossing(loss) for loss in (0.0, 0.2, 0.5)},
        "churn": {f"{speed} m/s, {loss:.0%} loss": _churn(speed, loss) for loss in (0.0, 0.2) for speed in SPEEDS},
        "agreement": {math.prod(grid): _agreement(*grid) for grid in GRIDS},
    }
