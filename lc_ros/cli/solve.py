"""Compute every belief in one process, without ROS."""

import argparse
import json
from time import perf_counter

from lc_ros.cli import options
from lc_ros.inference.solver import Engine
from lc_ros.protocol.belief import Report
from lc_ros.view import plot, terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model", "--evidence", "--method", "--max-table", "--map", "--plan", "--plot", "--json")


def run(args: argparse.Namespace) -> int:
    model = options.model_from(args)
    plot.check_path(args.plot)
    start = perf_counter()
    solver = Engine(model)
    with terminal.progress("solving") as advance:
        solution = solver.solve(advance)
    seconds, plan = perf_counter() - start, solver.plan
    reports = [
        Report(
            name=name,
            states=variable.states,
            probabilities=solution.beliefs[name],
            status=solution.status[name],
            action=solution.decisions[name],
        )
        for name, variable in model.variables.items()
    ]
    if args.plot:
        plot.draw(args.plot, model, plan, reports)
    if args.json:
        result = terminal.as_json(reports) | {"log_z": solution.log_z, "seconds": seconds, "method": plan.method}
        result |= {"largest_table": plan.largest_table, "converged": solution.converged}
        result |= {"iterations": solution.iterations} | ({} if solution.map is None else {"map": solution.map})
        print(json.dumps(result))
        return 0

    terminal.console().print(terminal.as_list(reports, model.kind))
    if solution.map is not None:
        best = (f"{name}={model.variables[name].states[state]}" for name, state in solution.map.items())
        print("best joint assignment:", ", ".join(best))
    relation = "=" if not plan.loose else "<=" if plan.method == "trw" and solution.converged else "is about"
    print(f"log Z {relation} {solution.log_z:.9g}; largest table {plan.largest_table:,} entries; {seconds:.3f} s")
    if plan.loose:
        outcome = "converged after" if solution.converged else "NOT converged after"
        print(f"{len(plan.loose)} of {len(plan.links)} links loose; {outcome} {solution.iterations} iterations")
    return 0
