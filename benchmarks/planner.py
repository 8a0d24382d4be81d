"""How narrow the planner's trees are beside networkx's min-fill cliques, and how long planning takes.

Networks are shuffled and have no positions, as in a UAI file.
"""

from __future__ import annotations

import math
import random
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import networkx as nx
from networkx.algorithms.approximation import treewidth_min_fill_in

from benchmarks.cases import DATA
from benchmarks.floors import aisles, fleet_file
from lc_ros.formats.layouts.moving_ai import read_map
from lc_ros.formats.load import load_model
from lc_ros.formats.source import Source
from lc_ros.inference.budget import network_of
from lc_ros.inference.plan import Network, Plan, pair
from lc_ros.inference.planner import make_plan
from lc_ros.model.model import METHODS, ROBOT_BUDGET, SOLVE_BUDGET, Settings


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


def grid_with_gaps(rows: int, columns: int, seed: int) -> nx.Graph:
    """By turns, a grid that lacks random links, random cells, whole columns of links, links along walls, or blocks."""
    rng, graph = random.Random(seed), nx.grid_2d_graph(rows, columns)
    share = rng.choice([0.01, 0.03, 0.1, 0.2])
    if seed % 5 == 0:
        graph.remove_edges_from([link for link in graph.edges if rng.random() < share])
    elif seed % 5 == 1:
        graph.remove_nodes_from([cell for cell in graph if rng.random() < share])
    elif seed % 5 == 2:
        shelves = rng.sample(range(columns), columns // 3)
        graph.remove_edges_from(((row, column), (row + 1, column)) for column in shelves for row in range(rows))
    for _ in range(rng.randint(1, 8) if seed % 5 > 2 else 0):
        row, column, steps = rng.randrange(rows), rng.randrange(columns), range(rng.randint(2, rows))
        if seed % 5 == 4:
            graph.remove_nodes_from((row + i // 2, column + j // 2) for i in steps for j in steps)
        elif rng.random() < 0.5:
            graph.remove_edges_from(((row + i, column), (row + i, column + 1)) for i in steps)
        else:
            graph.remove_edges_from(((row, column + j), (row + 1, column + j)) for j in steps)
    return graph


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


def _timed(network: Network, in_process: bool = False, **settings: Any) -> dict[str, Any]:
    start = time.process_time()
    plan = make_plan(network, Settings(**settings), SOLVE_BUDGET if in_process else ROBOT_BUDGET, in_process=in_process)
    seconds = round(time.process_time() - start, 4)
    figures = {"variables": variables(plan), "log2_all_tables": round(math.log2(sum(plan.tables.values())), 1)}
    return figures | {"hops": plan.hops, "loose": len(plan.loose), "seconds": seconds}


def _both(network: Network) -> dict[str, Any]:
    return {"in_process": _timed(network, in_process=True), "robots": _timed(network, minimize="table")}


def _beside_min_fill(network: Network) -> dict[str, Any]:
    return {"size": len(network.states), "min_fill": min_fill_clique(network), **_both(network)}


def _excess(rows: list[tuple[dict[str, Any], int]]) -> dict[str, Any]:
    """How many plans have each number of variables more than their yardstick."""
    excess = Counter(row["variables"] - yardstick for row, yardstick in rows)
    return {"by_excess": dict(sorted(excess.items())), "most_seconds": max(row["seconds"] for row, _ in rows)}


def _range_graphs() -> dict[str, Any]:
    rows = [
        _beside_min_fill(binary_network(range_graph(robots, degree, seed)))
        for robots, seeds in ((50, 4), (100, 3), (200, 1), (300, 1))
        for degree in (5, 7, 9, 12)
        for seed in range(seeds)
    ]
    return {kind: _excess([(row[kind], row["min_fill"]) for row in rows]) for kind in ("in_process", "robots")}


def _gaps(count: int, **how: Any) -> dict[str, Any]:
    """Beside the full grid."""
    rows = []
    for seed in range(count):
        rng = random.Random(seed)
        side = rng.randint(5, 16)
        graph = grid_with_gaps(side, rng.choice([side, side + 3, 2 * side, 3 * side]), seed)
        rows.append((_timed(binary_network(graph, seed), **how), side + 1))
    return _excess(rows)


def _hubs(leaves: int) -> dict[str, float]:
    """The time to plan for a star, over that for a chain as long."""
    star, chain = binary_network(nx.star_graph(leaves)), binary_network(nx.path_graph(leaves + 1))

    def seconds(network: Network, method: str) -> float:
        return float(min(_timed(network, in_process=True, method=method)["seconds"] for _ in range(3)))

    return {method: round(seconds(star, method) / seconds(chain, method), 2) for method in METHODS}


def _floors() -> dict[str, Network]:
    with tempfile.TemporaryDirectory() as folder:
        graphs = {"2,000 lanes, 3 cross aisles": aisles(folder, 2000), "8 cross aisles": aisles(folder, 2000, 8, 4)}
        return {name: network_of(load_model(fleet_file(folder, graph, 1))) for name, graph in graphs.items()}


def run() -> dict[str, Any]:
    """Seconds are processor time. `layouts` and `uai` are empty without the outside data."""
    grids = {
        f"{rows}x{columns}": binary_network(nx.grid_2d_graph(rows, columns))
        for rows, columns in ((8, 8), (10, 10), (10, 20), (14, 14), (20, 20), (4, 100), (4, 1000), (45, 45))
    }
    fleets = {f"{robots} robots": binary_network(range_graph(robots, 6, 0)) for robots in (10, 50, 200)}
    fleets["complete, 200 robots"] = binary_network(nx.complete_graph(200))
    real = layouts() if DATA.is_dir() else iter(())
    return {
        "grids": {
            name: _both(network) | {"latency": _timed(network, minimize="latency")} for name, network in grids.items()
        },
        "gaps": {"in_process": _gaps(500, in_process=True), "robots": _gaps(50, minimize="table")},
        "floors": {name: _timed(network, in_process=True) for name, network in _floors().items()},
        "hubs": {leaves: _hubs(leaves) for leaves in (1000, 3000)},
        "layouts": {name: _beside_min_fill(binary_network(graph)) for name, graph in real},
        "uai": {path.stem: _beside_min_fill(network_of(load_model(path))) for path in sorted(DATA.glob("uai/*.uai"))},
        "range_graphs": _range_graphs(),
        "on_a_robot": {name: _timed(network, method="bounded") for name, network in fleets.items()},
    }
