"""One sensor network in both arrangements: a robot for each variable, and a fleet in which each observes one place.

On the simulated network, with the same links for a radio. Its time per hop covers one robot's table, so a
fleet's delay also gets the time of a whole solve. Processor time is this process's, without DDS.
"""

from __future__ import annotations

import itertools
import random
import statistics
import timeit
from dataclasses import replace
from functools import partial
from time import process_time
from typing import Any

import networkx as nx

from lc_ros.inference.plan import ENTRY_SECONDS, HOP_SECONDS
from lc_ros.inference.solver import Engine
from lc_ros.model.model import Model
from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Event, Listed, Observed, ObservedPlace, Output
from support.cases import spin_glass
from support.simulated_network import Radio, SimulatedHost, SimulatedNetwork

GRIDS = ((2, 4), (2, 12), (2, 32), (5, 5), (8, 8))
SECONDS = 2  # of one observation a second by every robot


def _measure(model: Model) -> dict[str, float]:
    network, rng, names = SimulatedNetwork(model), random.Random(0), list(model.variables)
    network.radio = Radio(HOP_SECONDS, bytes_per_second=8 / ENTRY_SECONDS)
    network.job_seconds, graph = 0.0, nx.Graph(list(model.links))
    network.start_all()
    for name in model.fleet:
        network.tell(name, Listed(list(graph[name])))
    network.run(6)

    def observe(name: str) -> None:
        evidence = Evidence(likelihood=[1.0, rng.uniform(0.2, 5)])
        network.tell(name, ObservedPlace(name, evidence) if model.fleet else Observed(evidence))

    def view(host: SimulatedHost) -> object:
        """Changes with any observation, however faint it is by the time that it arrives."""
        return sum(host.core.places.observations) if model.fleet else host.belief.log_z

    def note(host: SimulatedHost, event: Event, out: Output) -> None:
        if host in waiting and view(host) != waiting[host]:
            del waiting[host]

    delays, network.on_step = [], note
    for name in (names[0], names[len(names) // 3], names[-1]):
        start, waiting = network.now, {host: view(host) for (host,) in network.hosts.values()}
        observe(name)
        if not network.run(20, until=lambda waiting=waiting: not waiting):
            raise TimeoutError("an observation did not reach every robot")
        delays.append(network.now - start)
        network.run(0.5)

    solve_seconds = 0.0
    if model.fleet:
        solver = Engine(model)
        solve_seconds = min(timeit.repeat(solver.solve, timer=process_time, number=1, repeat=3))

    for second, name in itertools.product(range(SECONDS), names):
        network.at(network.now + second + rng.random(), partial(observe, name))
    network.bytes.clear()
    start = process_time()
    network.run(SECONDS)
    return {
        "kb_sent_per_second": network.bytes.total() / 1000 / SECONDS / len(names),
        "percent_of_a_core": 100 * (process_time() - start) / SECONDS / len(names),
        "delay_ms": 1000 * (statistics.median(delays) + solve_seconds),
    }


def run() -> dict[str, Any]:
    figures = {}
    for rows, columns in GRIDS:
        model = spin_glass(nx.grid_2d_graph(rows, columns), seed=0, coupling=0.5)
        figures[f"{rows}x{columns}"] = {
            "robots": _measure(model),
            "places": _measure(replace(model, fleet=tuple(model.variables))),
        }
    return figures
