"""On the simulated network: what agreement costs as a fleet grows, and how usable beliefs stay as it moves."""

from __future__ import annotations

import math
import random
from collections import Counter
from dataclasses import replace
from typing import Any

import networkx as nx

from benchmarks.cases import differences, spin_glass
from lc_ros.inference.solver import Solver
from lc_ros.model.fleet import Mobility, Model
from lc_ros.model.potentials import Ising
from lc_ros.protocol.belief import Belief
from lc_ros.sim.simulated_network import Host, Radio, SimulatedNetwork

GRIDS = ((4, 4), (4, 25), (8, 50), (8, 125), (8, 250))
SPEEDS = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)  # metres a second


def _until_complete(network: SimulatedNetwork, robots: int) -> dict[str, Any]:
    done: set[str] = set()

    def on_belief(host: Host, belief: Belief) -> None:
        (done.add if belief.settled and belief.robots == robots else done.discard)(belief.robot)

    network.on_belief, start = on_belief, network.now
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
    figures = {"start": _until_complete(network, rows * columns), "diameter": rows + columns - 2}
    beliefs = [belief.probabilities for belief in network.beliefs().values()]
    figures["difference"] = max(differences(beliefs, Solver(model).solve().beliefs.values()))
    run = network.agent("n0").run
    figures |= {"tree_hops": run.plan.hops, "plan_kb": len(run.proposal.text) / 1000} if run else {}
    network.run(1)
    network.bytes.clear()
    network.run(3)
    figures["idle_bytes_per_robot_second"] = sum(network.bytes.values()) / 3 / len(model.robots)
    network.kill("n0")
    return figures | {"kill": _until_complete(network, rows * columns - 1)}


def _churn(speed: float, loss: float, robots: int = 20, side: float = 25.0, seconds: float = 40.0) -> dict[str, Any]:
    """Robots drive to random waypoints. A link breaks at the range of 8 m plus hysteresis."""
    template = spin_glass(nx.empty_graph(1), 0).robots["n0"]
    model = Model(
        {f"m{k}": replace(template, name=f"m{k}") for k in range(robots)}, {},
        default_link=Ising(0.5), mobility=Mobility(8.0, 1.0, 4),
    )  # fmt: skip
    network, rng, step = SimulatedNetwork(model), random.Random(0), 0.1
    network.radio, network.job_seconds = Radio(0.005, 0.005, loss), 0.03
    network.start_all()

    def anywhere() -> complex:
        return complex(rng.uniform(0, side), rng.uniform(0, side))

    at, goal = ({name: anywhere() for name in model.robots} for _ in range(2))
    tally: Counter[str] = Counter()
    links: set[tuple[str, str]] = set()
    while network.now < 5 + seconds:
        for name in at:
            if abs(way := goal[name] - at[name]) <= speed * step:
                goal[name] = anywhere()
            at[name] += way / abs(way) * speed * step
            network.move(name, at[name].real, at[name].imag)
        network.run(step)
        last, links = (
            links,
            {(a, b) for a in at for b, peer in network.agent(a).links.peers.items() if peer.up and a < b},
        )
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
        "churn": {f"{speed} m/s, {loss:.0%} loss": _churn(speed, loss) for loss in (0.0, 0.2) for speed in SPEEDS},
        "agreement": {math.prod(grid): _agreement(*grid) for grid in GRIDS},
    }
