"""A hub with many leaves beside a chain of as many robots, planning included, by every method."""

from __future__ import annotations

from time import process_time
from typing import Any

import networkx as nx

from lc_ros.inference.solver import Engine
from lc_ros.model.model import METHODS
from support.cases import spin_glass


def _seconds(graph: nx.Graph, **settings: Any) -> float:
    """Processor time: the best of three, or of as many as begin within a second."""
    model, times = spin_glass(graph, 0, **settings), list[float]()
    while len(times) < 3 and sum(times) < 1:
        start = process_time()
        converged = Engine(model).solve().converged
        times.append(process_time() - start)
        assert converged
    return min(times)


def run() -> dict[str, Any]:
    variants = {method: {"method": method} for method in METHODS} | {"joint": {"joint": True}}
    figures: dict[str, Any] = {}
    for leaves in (1000, 3000):
        for name, settings in variants.items():
            hub, chain = _seconds(nx.star_graph(leaves), **settings), _seconds(nx.path_graph(leaves + 1), **settings)
            figures[f"{name}, {leaves}"] = {"hub_seconds": hub, "chain_seconds": chain, "ratio": hub / chain}
    return figures
