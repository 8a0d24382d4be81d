"""Solve a model by every method, to show what exactness costs and buys."""

import argparse
import json
import math
from time import perf_counter
from typing import Any

import numpy as np

from lc_ros.cli import options
from lc_ros.inference.plan import Plan
from lc_ros.inference.solver import Engine, Solution, calibrated, plan_in_process
from lc_ros.model.errors import OverBudgetError
from lc_ros.model.model import METHODS, ROBOT_BUDGET, SOLVE_BUDGET, Model
from lc_ros.view import terminal

_COLUMNS = {
    "method": "",
    "status": "",
    "mean_error": ".1e",
    "max_error": ".1e",
    "changed_decisions": "",
    "log_z": ".6g",
    "largest_table": ",",
    "bytes": ",",
    "seconds": ".3f",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model", "--evidence", "--max-table", "--json")


def _bytes(plan: Plan, iterations: int) -> int:
    """Of all the numbers sent, in both directions, from nothing to the final beliefs."""
    matrices = sum(plan.entries(plan.axes(a, b)) + plan.entries(plan.axes(b, a)) for a, b in plan.tree)
    return 8 * iterations * (matrices + sum(plan.states[a] + plan.states[b] for a, b in plan.loose))


def _measure(model: Model, as_on_robots: bool = False) -> tuple[dict[str, Any], Solution | None]:
    row: dict[str, Any] = dict.fromkeys(_COLUMNS) | {"method": model.settings.method}
    start = perf_counter()
    try:
        # Robots plan for the whole network, whatever is known, and a member of a fleet does so in one process.
        solver = Engine(model, plan_in_process(model, along_links=not model.fleet) if as_on_robots else None)
    except OverBudgetError as error:
        return row | {"status": "over budget", "largest_table": error.entries}, None
    with terminal.progress(model.settings.method) as advance:
        solution = solver.solve(advance)
    row |= {"seconds": perf_counter() - start, "log_z": solution.log_z, "largest_table": solver.plan.largest_table}
    status = "exact" if not solver.plan.loose else "approximate" if solution.converged else "not converged"
    return row | {"status": status, "bytes": _bytes(solver.plan, solution.iterations)}, solution


def run(args: argparse.Namespace) -> int:
    model = calibrated(options.model_from(args)).with_settings(joint=False, insist_on_exact=False)
    budget = model.settings.max_table or ROBOT_BUDGET
    results = [_measure(model.with_settings(method=method, max_table=budget), as_on_robots=True) for method in METHODS]
    exact = next((solution for row, solution in results if row["status"] == "exact"), None)
    for method in ("local", "clustering"):  # with all that one process can afford
        exact = exact or _measure(model.with_settings(method=method, max_table=max(budget, SOLVE_BUDGET)))[1]
    for row, solution in results:
        if exact and solution:
            errors = [np.abs(np.subtract(solution.beliefs[name], p)).max() for name, p in exact.beliefs.items()]
            changed = sum(solution.decisions[name] != action for name, action in exact.decisions.items())
            row |= {"mean_error": float(np.mean(errors)), "max_error": float(max(errors)), "changed_decisions": changed}

    rows = [row for row, _ in results]
    if args.json:
        print(json.dumps({"budget": budget, "methods": {row["method"]: row for row in rows}}))
        return 0
    table = terminal.plain_table(*(name.replace("_", " ") for name in _COLUMNS))
    for row in rows:
        table.add_row(*(_cell(row[name], style) for name, style in _COLUMNS.items()))
    terminal.console().print(table)
    print(f"table budget: {budget:,} entries" + ("" if exact else "; no exact answer is affordable, so no errors"))
    return 0


def _cell(value: Any, style: str) -> str:
    if isinstance(value, int) and value > 10**15:
        return f"10^{math.log10(value):.0f}"
    return "-" if value is None else format(value, style)
