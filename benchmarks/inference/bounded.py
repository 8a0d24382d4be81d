"""Mean error against the table budget. The smallest budget of each curve is loopy belief propagation."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np

from benchmarks import plots
from lc_ros.formats.load import load_model
from lc_ros.inference.solver import Engine
from lc_ros.model.model import Model
from support.cases import DATA, differences, published, spin_glass, uai

SEEDS = 5
INSTANCES = ("Grids_12", "Segmentation_11", "ObjectDetection_11", "DBN_11", "CSP_11")


def _curve(model: Model, exact: Any, budgets: tuple[int, ...]) -> dict[int, dict[str, Any]]:
    curve = {}
    smallest = max(len(robot.states) for robot in model.variables.values())
    for budget in (smallest, *(budget for budget in budgets if budget > smallest)):
        method = "loopy" if budget == smallest else "bounded"
        solver = Engine(model.with_settings(method=method, max_table=budget, max_iterations=100, tolerance=1e-4))
        solution = solver.solve()
        assert solver.plan.largest_table <= budget
        error = float(np.mean(differences(solution.beliefs.values(), exact)))
        curve[budget] = {"error": error, "converged": solution.converged, "loose": len(solver.plan.loose)}
    return curve


def _glasses(coupling: float) -> dict[int, dict[str, Any]]:
    models = [spin_glass(nx.grid_2d_graph(10, 10), seed, coupling) for seed in range(SEEDS)]
    curves = [_curve(model, Engine(model).solve().beliefs.values(), (16, 64, 256, 1024)) for model in models]
    return {
        budget: {key: float(np.mean([curve[budget][key] for curve in curves])) for key in point}
        for budget, point in curves[0].items()
    }


def run() -> dict[str, Any]:
    figures = {"10×10 spin glasses": {f"couplings ±{coupling}": _glasses(coupling) for coupling in (1, 2, 3)}}
    if DATA.is_dir():
        figures["UAI 2014 instances"] = {
            name: _curve(load_model(uai(name)), published(name)[0], (16, 256, 1024, 16384)) for name in INSTANCES
        }
    panels = {
        title: {label: {budget: point["error"] for budget, point in curve.items()} for label, curve in curves.items()}
        for title, curves in figures.items()
    }
    plots.save("bounded", "table budget (entries); leftmost: loopy BP", "mean error", panels, log_x=True)
    return figures
