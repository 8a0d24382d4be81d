"""Best joint assignments beside toulbar2's, compared by their weight, and their cost beside marginals alone."""

from __future__ import annotations

from collections.abc import Mapping
from time import perf_counter
from typing import Any

import networkx as nx
import numpy as np
import pytoulbar2

from benchmarks.isolated import isolated
from lc_ros.formats.load import load_model
from lc_ros.inference.solver import Engine
from lc_ros.model.examples import config_dir
from lc_ros.model.model import Model
from support.cases import DATA, spin_glass, uai

_FORBIDDEN = 1e6  # the cost of a zero


def _log_weight(model: Model, chosen: Mapping[str, int]) -> float:
    own = sum(robot.log_prior[chosen[name]] for name, robot in model.variables.items())
    return float(own + sum(model.log_table((a, b))[chosen[a], chosen[b]] for a, b in model.links))


def _toulbar2(model: Model) -> dict[str, int]:
    problem = pytoulbar2.CFN(resolution=7)
    for name, robot in model.variables.items():
        problem.AddVariable(name, range(len(robot.states)))
        problem.AddFunction([name], np.minimum(-robot.log_prior, _FORBIDDEN).tolist())
    for link in model.links:
        problem.AddFunction(list(link), np.minimum(-model.log_table(link), _FORBIDDEN).ravel().tolist())
    return dict(zip(model.variables, problem.Solve(timeLimit=60)[0]))


def solve(model: Model) -> dict[str, Any]:
    start = perf_counter()
    return {"map": Engine(model).solve().map, "seconds": perf_counter() - start}


def _best_of_three(model: Model, joint: bool) -> dict[str, Any]:
    """Planning included, each in a new process."""
    return min((isolated(solve, model.with_settings(joint=joint)) for _ in range(3)), key=lambda run: run["seconds"])


def run() -> dict[str, Any]:
    models = {f"{n}x{n} spin glass": spin_glass(nx.grid_2d_graph(n, n), n) for n in (6, 10, 14)}
    models["channels"] = load_model(config_dir() / "channels.yaml")
    if DATA.is_dir():
        models |= {name: load_model(uai(name)) for name in ("Grids_12", "Segmentation_11", "ObjectDetection_11")}
    figures = {}
    for name, model in models.items():
        marginals, joint = (_best_of_three(model, wish) for wish in (False, True))
        start = perf_counter()
        theirs = _toulbar2(model)
        figures[name] = {
            "seconds": joint["seconds"],
            "times_marginals_alone": joint["seconds"] / marginals["seconds"],
            "toulbar2_seconds": perf_counter() - start,
            "log_weight_above_toulbar2": _log_weight(model, joint["map"]) - _log_weight(model, theirs),
        }
    return figures
