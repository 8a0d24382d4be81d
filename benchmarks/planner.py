"""How narrow the planner's trees are beside networkx's min-fill cliques, and how long planning takes."""

from __future__ import annotations

import math
import random
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import networkx as nx
from networkx.algorithms.approximation import treewidth_min_fill_in

from benchmarks.cases import DATA
from lc_ros.inference.budget import network_of
from lc_ros.inference.plan import Network, Plan, pair
from lc_ros.inference.planner import make_plan
from lc_ros.model.fleet import ROBOT_BUDGET, Settings
from lc_ros.model.load import load_model
from lc_ros.model.readers.moving_ai import read_map
from lc_ros.model.readers.source import Source


def binary_network(graph: nx.Graph, seed: int = 0) -> Network:
    """Two states a robot, and shuffled names that give no hint of the layout."""
    names = {node: f"r{k}" for k, node in enumerate(random.Random(seed).sample(list(graph), len(graph)))}
    return Network(dict.fromkeys(names.values(), 2), {pair(names[a], names[b]): 0.5 for a, b in graph.edges()})


def within_range(positions: Mapping[Any, tuple[float, ...]], reach: float) -> nx.Graph:
    graph = nx.empty_graph(positions)
    graph.add_edges_from(
        (a, b) for a, b in combinations(positions, 2) if math.dist(positions[a], positions[b]) <= reach
    )
    return graph


def range_graph(robots: int, degree: float, seed: int) -> nx.Graph:
    """Robots scattered over a square, each with about `degree` others in range."""
    rng = random.Random(f"{robots} {degree} {seed}")
    reach = math.sqrt(degree / (math.pi * robots))
    return within_range({robot: (rng.random(), rng.random()) for robot in range(robots)}, reach * (1 + reach / 2))


def layouts() -> Iterator[tuple[str, nx.Graph]]:
    folder = DATA / "layouts"
    rows = [line.split() for line in (folder / "mote_locs.txt").read_text().splitlines()[1:]]
    for reach in (6, 8, 10):
        yield f"Intel lab, {reach} m", within_range({row[0]: tuple(map(float, row[1:])) for row in rows if row}, reach)
    yield "Abilene", nx.read_gml(folder / "Abilene.gml")
    yield "Cogentco", nx.Graph(nx.read_graphml(folder / "Cogentco.graphml"))
    for spacing in (12, 24, 50):
        floor = read_map(Source.read(folder / "warehouse-20-40-10-2-2.map"), spacing)
        yield f"warehouse, every {spacing} cells", nx.Graph(list(floor.links))


def variables(plan: Plan) -> int:
    """The most variables in one table, the robot's own included."""
    return max(len(plan.relevant_at(robot) | {robot}) for robot in plan.states)


def min_fill_clique(network: Network) -> int:
    numbers = {name: number for number, name in enumerate(network.states)}
    graph = nx.empty_graph(len(numbers))
    graph.add_edges_from((numbers[a], numbers[b]) for a, b in network.links)
    return int(treewidth_min_fill_in(graph)[0]) + 1


def _timed(network: Network, **settings: Any) -> dict[str, Any]:
    start = time.process_time()
    plan = make_plan(network, Settings(**settings), ROBOT_BUDGET)
    seconds = round(time.process_time() - start, 4)
    return {"variables": variables(plan), "hops": plan.hops, "loose": len(plan.loose), "seconds": seconds}


def _beside_min_fill(network: Network) -> dict[str, Any]:
    return {"robots": len(network.states), "min_fill": min_fill_clique(network), **_timed(network, minimize="table")}


def _range_graphs() -> dict[str, Any]:
    rows = [
        _beside_min_fill(binary_network(range_graph(robots, degree, seed)))
        for robots, seeds in ((50, 4), (100, 3), (200, 1), (300, 1))
        for degree in (5, 7, 9, 12)
        for seed in range(seeds)
    ]
    excess = [row["variables"] - row["min_fill"] for row in rows]
    return {
        "graphs": len(rows),
        "share_within_one": sum(extra <= 1 for extra in excess) / len(rows),
        "worst_excess": max(excess),
        "graphs_by_excess": {str(extra): count for extra, count in sorted(Counter(excess).items())},
        "most_seconds_by_robots": {
            str(robots): max(row["seconds"] for row in rows if row["robots"] == robots)
            for robots in sorted({row["robots"] for row in rows})
        },
    }


def run() -> dict[str, Any]:
    """Seconds are processor time. `layouts` and `uai` are empty without the outside data."""
    grids = {
        f"{rows}x{columns}": binary_network(nx.grid_2d_graph(rows, columns))
        for rows, columns in ((5, 5), (10, 10), (10, 20), (14, 14), (18, 18), (4, 100), (4, 1000), (45, 45))
    }
    fleets = {f"{robots} robots": binary_network(range_graph(robots, 6, 0)) for robots in (10, 50, 200)}
    fleets["complete, 200 robots"] = binary_network(nx.complete_graph(200))
    real = layouts() if DATA.is_dir() else iter(())
    return {
        "grids": {
            name: {objective: _timed(network, minimize=objective) for objective in ("table", "latency")}
            for name, network in grids.items()
        },
        "layouts": {name: _beside_min_fill(binary_network(graph)) for name, graph in real},
        "uai": {path.stem: _beside_min_fill(network_of(load_model(path))) for path in sorted(DATA.glob("uai/*.uai"))},
        "range_graphs": _range_graphs(),
        "on_a_robot": {name: _timed(network, method="bounded") for name, network in fleets.items()},
    }
