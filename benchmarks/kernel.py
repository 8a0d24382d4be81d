"""All marginals of Ising grids beside junction-tree libraries, planning included, and growth with a grid's length."""

from __future__ import annotations

import statistics
import tracemalloc
from time import perf_counter
from typing import Any

import networkx as nx
import numpy as np

from benchmarks import plots
from benchmarks.cases import differences, spin_glass
from benchmarks.isolated import isolated
from lc_ros.inference.solver import Solver
from lc_ros.model.fleet import Model

SIDES, RACE = (6, 8, 10, 12, 14, 16, 18), (14, 16, 18)


def lc_ros(model: Model) -> dict[str, Any]:
    start = perf_counter()
    beliefs = Solver(model).solve().beliefs
    return {"seconds": perf_counter() - start, "marginals": list(beliefs.values())}


def pyagrum(model: Model) -> dict[str, Any]:
    import pyagrum as gum

    field = gum.MarkovRandomField()
    for name in model.robots:
        field.add(name, 2)
    for name, robot in model.robots.items():
        field.addFactor([name]).fillWith(np.exp(robot.log_prior).tolist())
    for link in model.links:
        field.addFactor(list(link)).fillWith(np.exp(model.log_table(link)).ravel().tolist())  # symmetric
    start = perf_counter()
    engine = gum.ShaferShenoyMRFInference(field)
    engine.makeInference()
    marginals = [engine.posterior(name).tolist() for name in model.robots]
    return {"seconds": perf_counter() - start, "marginals": marginals}


def pgmpy(model: Model) -> dict[str, Any]:
    from pgmpy.factors.discrete import DiscreteFactor
    from pgmpy.inference import BeliefPropagation
    from pgmpy.models import DiscreteMarkovNetwork

    field = DiscreteMarkovNetwork(list(model.links))
    field.add_factors(*(DiscreteFactor([name], [2], np.exp(robot.log_prior)) for name, robot in model.robots.items()))
    field.add_factors(*(DiscreteFactor(list(link), [2, 2], np.exp(model.log_table(link))) for link in model.links))
    start = perf_counter()
    engine = BeliefPropagation(field)
    engine.calibrate()
    marginals = []
    for name in model.robots:
        belief = min(
            (b for b in engine.get_clique_beliefs().values() if name in b.variables), key=lambda b: b.values.size
        )
        weights = belief.marginalize([other for other in belief.variables if other != name], inplace=False).values
        marginals.append((weights / weights.sum()).tolist())
    return {"seconds": perf_counter() - start, "marginals": marginals}


def _race() -> dict[str, dict[int, dict[str, Any]]]:
    """Each run is the first of a new process. The best of three counts, or the only one if it takes over 5 s."""
    results: dict[str, dict[int, dict[str, Any]]] = {}
    ours = {}
    for library in (lc_ros, pyagrum, pgmpy):
        rows = results[library.__name__] = {}
        for side in SIDES:
            model = spin_glass(nx.grid_2d_graph(side, side), side)
            runs = [isolated(library, model, seconds=30 if library is pgmpy else 120)]
            if "failed" in runs[0]:
                rows[side] = runs[0]
                break
            if runs[0]["seconds"] < 5 and side in RACE:
                runs += [isolated(library, model) for _ in range(2)]
            row = rows[side] = min(runs, key=lambda run: run["seconds"])
            marginals = row.pop("marginals")
            row["difference"] = max(differences(ours.setdefault(side, marginals), marginals))
    return results


def long_grid(columns: int) -> dict[str, Any]:
    model = spin_glass(nx.grid_2d_graph(4, columns), 0)
    seconds = min(lc_ros(model)["seconds"] for _ in range(5))
    tracemalloc.start()
    lc_ros(model)
    return {"seconds": seconds, "allocated_mb": tracemalloc.get_traced_memory()[1] / 1e6}


def run() -> dict[str, Any]:
    race = _race()
    seconds = {
        name: {side: row["seconds"] for side, row in rows.items() if "seconds" in row} for name, rows in race.items()
    }
    plots.save("kernel", "side of the grid", "seconds", {"All marginals of an Ising grid": seconds})
    ratios = [seconds["pyagrum"][side] / seconds["lc_ros"][side] for side in RACE if side in seconds["pyagrum"]]
    short, long = isolated(long_grid, 100), isolated(long_grid, 1000)
    return {
        "race": race,
        "times_faster_than_pyagrum": statistics.geometric_mean(ratios) if len(ratios) == len(RACE) else None,
        "4x100": short,
        "4x1000": long,
        "growth": {key: long[key] / short[key] for key in ("seconds", "allocated_mb")},
    }
