"""All marginals of Ising grids beside junction-tree libraries, planning included, and growth with a grid's length."""

from __future__ import annotations

import gc
import statistics
import tracemalloc
from time import perf_counter
from typing import Any

import networkx as nx

from benchmarks import plots
from benchmarks.inference.peers import ENGINES, PYAGRUM
from benchmarks.isolated import isolated
from lc_ros.model.model import Model
from support.cases import differences, spin_glass

SIDES, WIDE = (6, 8, 10, 12, 14, 16, 18), (14, 16, 18)


def first_marginals(engine_name: str, model: Model) -> dict[str, Any]:
    engine = ENGINES[engine_name](model)
    gc.collect()  # or either side may pay for collecting what the imports left
    start = perf_counter()
    engine.start()
    marginals = engine.marginals()
    return {"seconds": perf_counter() - start, "marginals": marginals}


def _heat(names: list[str], side: int) -> dict[str, dict[str, Any]]:
    """Each run is the first of a new process. Engines take turns, and the best of five counts.

    A peer has only one if that takes over 1 s, or twice as long as pyAgrum's fastest.
    """
    model = spin_glass(nx.grid_2d_graph(side, side), side)
    best = {name: isolated(first_marginals, name, model, seconds=30 if name == "pgmpy" else 120) for name in names}
    limit = min([1, *(2 * run.get("seconds", 1) for name, run in best.items() if name in PYAGRUM)])
    for name in 4 * [name for name in names if name == "lc_ros" or best[name].get("seconds", 1) < limit]:
        best[name] = min(best[name], isolated(first_marginals, name, model), key=lambda run: run.get("seconds", 1))
    ours = best["lc_ros"]["marginals"]
    for run in best.values():
        if "marginals" in run:
            run["difference"] = max(differences(ours, run.pop("marginals")))
    return best


def _race() -> dict[int, dict[str, dict[str, Any]]]:
    """pyAgrum is its fastest engine at each size. The last size takes gigabytes, so only the one in the lead tries."""
    race, names = {}, list(ENGINES)
    for side in SIDES:
        runs = _heat(names, side)
        names = [name for name in names if "seconds" in runs[name]]
        race[side] = {name: run for name, run in runs.items() if name not in PYAGRUM}
        if rivals := sorted((runs[name]["seconds"], name) for name in names if name in PYAGRUM):
            leader = rivals[0][1]
            race[side]["pyAgrum"] = runs[leader] | {"engine": leader}
            if side == SIDES[-2]:
                names = ["lc_ros", leader]
    return race


def long_grid(columns: int) -> dict[str, Any]:
    model = spin_glass(nx.grid_2d_graph(4, columns), 0)
    seconds = min(first_marginals("lc_ros", model)["seconds"] for _ in range(5))
    tracemalloc.start()
    first_marginals("lc_ros", model)
    return {"seconds": seconds, "allocated_mb": tracemalloc.get_traced_memory()[1] / 1e6}


def run() -> dict[str, Any]:
    race = _race()
    seconds: dict[str, dict[int, float]] = {}
    for side, runs in race.items():
        for name in (name for name, run in runs.items() if "seconds" in run):
            seconds.setdefault(name, {})[side] = runs[name]["seconds"]
    plots.save("kernel", "side of the grid", "seconds", {"All marginals of an Ising grid": seconds})
    ratios = {side: theirs / seconds["lc_ros"][side] for side, theirs in seconds.get("pyAgrum", {}).items()}
    short, long = isolated(long_grid, 100), isolated(long_grid, 1000)
    return {
        "race": race,
        "times_faster_than_pyagrum": ratios,
        "on_wide_grids": statistics.geometric_mean(map(ratios.get, WIDE)) if ratios.keys() >= {*WIDE} else None,
        "4x100": short,
        "4x1000": long,
        "growth": {key: long[key] / short[key] for key in ("seconds", "allocated_mb")},
    }
