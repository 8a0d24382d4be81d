"""How narrow the planner's trees are beside networkx's min-fill cliques, and how long planning takes.

Networks are shuffled and have no positions, as in a UAI file.
"""

from __future__ import annotations

import math
import random
import tempfile
import time
from collections import Counter
from typing import Any

import networkx as nx

from lc_ros.formats.load import load_model
from lc_ros.inference.budget import network_of
from lc_ros.inference.plan import Network
from lc_ros.inference.planner import make_plan
from lc_ros.model.model import ROBOT_BUDGET, SOLVE_BUDGET, Settings
from support.cases import DATA
from support.fleet_files import aisles, fleet_file
from support.graphs import binary_network, grid_with_gaps, layouts, min_fill_clique, range_graph, variables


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


def _floors() -> dict[str, Network]:
    with tempfile.TemporaryDirectory() as folder:
        graphs = {"2,000 lanes, 3 cross aisles": aisles(folder, 2000), "8 cross aisles": aisles(folder, 2000, 8, 4)}
        return {name: network_of(load_model(fleet_file(folder, graph, 1))) for name, graph in graphs.items()}


def run() -> dict[str, Any]:
    """Seconds are processor time. `layouts` and `uai` are empty without the outside data."""
    grids = {
        f"{rows}x{columns}": binary_network(nx.grid_2d_graph(rows, columns))
        for rows, columns in ((10, 10), (10, 20), (20, 20))
    }
    real = layouts() if DATA.is_dir() else iter(())
    return {
        "grids": {
            name: _both(network) | {"latency": _timed(network, minimize="latency")} for name, network in grids.items()
        },
        "gaps": {"in_process": _gaps(500, in_process=True), "robots": _gaps(50, minimize="table")},
        "floors": {name: _timed(network, in_process=True) for name, network in _floors().items()},
        "layouts": {name: _beside_min_fill(binary_network(graph)) for name, graph in real},
        "uai": {path.stem: _beside_min_fill(network_of(load_model(path))) for path in sorted(DATA.glob("uai/*.uai"))},
        "range_graphs": _range_graphs(),
    }
