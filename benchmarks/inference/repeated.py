"""Solving one model again and again: after each new observation beside pyAgrum, and for many cases at once."""

from __future__ import annotations

import statistics
import tempfile
import tracemalloc
from time import perf_counter
from typing import Any

import networkx as nx
import numpy as np

from benchmarks.inference.peers import ENGINES, PYAGRUM
from lc_ros.formats.load import load_model
from lc_ros.inference.batch import solve_cases
from lc_ros.inference.solver import Engine, calibrated
from lc_ros.model.examples import config_dir
from lc_ros.model.model import Model
from support.cases import DATA, differences, spin_glass
from support.fleet_files import fleet_file, nav2_warehouse

UPDATES, CASES, LOOPED = 50, 10_000, 500


def _again(model: Model) -> dict[str, Any]:
    """The median time from new soft evidence at a random robot to all marginals. All have had evidence before."""
    engines = {name: ENGINES[name](model) for name in ("lc_ros", *PYAGRUM)}
    seconds, answers = {}, {}
    for name, engine in engines.items():
        rng, times = np.random.default_rng(0), []
        engine.start()
        for robot in range(len(model.variables)):
            engine.observe(robot, rng.uniform(0.1, 1, 2).tolist())
        engine.marginals()
        for _ in range(UPDATES):
            robot, likelihood = int(rng.integers(len(model.variables))), rng.uniform(0.1, 1, 2).tolist()
            start = perf_counter()
            engine.observe(robot, likelihood)
            answers[name] = engine.marginals()
            times.append(perf_counter() - start)
        seconds[name] = statistics.median(times)
    rival = min(PYAGRUM, key=seconds.__getitem__)
    return {
        "ms": 1000 * seconds["lc_ros"],
        "pyagrum_ms": 1000 * seconds[rival],
        "engine": rival,
        "times_faster": seconds[rival] / seconds["lc_ros"],
        "difference": max(differences(answers["lc_ros"], answers[rival])),
    }


def _many(model: Model) -> dict[str, Any]:
    """Every robot has new evidence in every case. The loop reuses one solver, and each side's best of three counts."""
    rng, solver, tables = np.random.default_rng(0), Engine(model), model.log_tables()
    log_phi = {
        name: rng.normal(robot.log_prior, size=(CASES, len(robot.states))) for name, robot in model.variables.items()
    }
    looped, at_once = [], []
    for _ in range(3):
        start = perf_counter()
        for case in range(LOOPED):
            for name, logs in log_phi.items():
                solver.set_potential(name, logs[case])
            last = solver.solve().beliefs
        middle = perf_counter()
        found = solve_cases(solver.plan, tables, log_phi).beliefs
        looped.append((middle - start) / LOOPED)
        at_once.append((perf_counter() - middle) / CASES)

    def working_mb(count: int) -> float:
        cases = {name: np.resize(logs, (count, logs.shape[1])) for name, logs in log_phi.items()}
        tracemalloc.start()
        result = solve_cases(solver.plan, tables, cases)
        held, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        del result
        return (peak - held) / 1e6

    many = max(CASES // 4, 2**23 // sum(solver.plan.tables.values()))  # more than are taken at once
    return {
        "us_per_case": 1e6 * min(at_once),
        "us_per_solve": 1e6 * min(looped),
        "times_faster": min(looped) / min(at_once),
        "working_mb": {count: working_mb(count) for count in (many, 2 * many)},
        "difference": max(differences(last.values(), [found[name][LOOPED - 1] for name in last])),
    }


def run() -> dict[str, Any]:
    grids = {f"{side}x{side}": spin_glass(nx.grid_2d_graph(side, side), side) for side in (8, 10, 12)}
    floors = {}
    if DATA.is_dir():
        with tempfile.TemporaryDirectory() as folder:
            floors["Nav2's warehouse"] = calibrated(load_model(fleet_file(folder, nav2_warehouse(), 1)))
    small = {name: calibrated(load_model(config_dir() / name)) for name in ("aisles.yaml", "warehouse.yaml")}
    return {
        "again": {name: _again(model) for name, model in (grids | floors).items()},
        "many": {name: _many(model) for name, model in (small | floors | {"8x8": grids["8x8"]}).items()},
    }
