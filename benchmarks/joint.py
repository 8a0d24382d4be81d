"""Best joint assignments beside toulbar2's, compared by their weight."""

from __future__ import annotations

from collections.abc import Mapping
from time import perf_counter
from typing import Any

import networkx as nx
import numpy as np
import pytoulbar2

from benchmarks.cases import DATA, spin_glass, uai
from lc_ros.inference.solver import Solver
from lc_ros.model.examples import config_dir
from lc_ros.model.fleet import Model
from lc_ros.model.load import load_model

_FORBIDDEN = 1e6  # the cost of a zero


def _log_weight(model: Model, chosen: Mapping[str, int]) -> float:
    own = sum(robot.log_prior[chosen[name]] for name, robot in model.robots.items())
    return float(own + sum(model.log_table((a, b))[chosen[a], chosen[b]] for a, b in model.links))


def _toulbar2(model: Model) -> dict[str, int]:
    problem = pytoulbar2.CFN(resolution=7)
    for name, robot in model.robots.items():
        problem.AddVariable(name, range(len(robot.states)))
        problem.AddFunction([name], np.minimum(-robot.log_prior, _FORBIDDEN).tolist())
    for link in model.links:
        problem.AddFunction(list(link), np.minimum(-model.log_table(link), _FORBIDDEN).ravel().tolist())
    return dict(zip(model.robots, problem.Solve(timeLimit=60)[0]))


def run() -> dict[str, Any]:
    models = {f"{n}x{n} spin glass": spin_glass(nx.grid_2d_graph(n, n), n) for n in (6, 10, 14)}
    models["channels"] = load_model(config_dir() / "channels.yaml")
    if DATA.is_dir():
        models |= {name: load_model(uai(name)) for name in ("Grids_12", "Segmentation_11", "ObjectDetection_11")}
    figures = {}
    for name, model in models.items():
        start = perf_counter()
        ours = Solver(model.with_settings(joint=True)).solve().map
        middle = perf_counter()
        theirs = _toulbar2(model)
        figures[name] = {
            "seconds": middle - start,
            "toulbar2_seconds": perf_counter() - middle,
            "log_weight_above_toulbar2": _log_weight(model, ours or {}) - _log_weight(model, theirs),
        }
    return figures
