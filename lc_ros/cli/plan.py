"""Show the associated tree and what it costs, without allocating a table."""

from __future__ import annotations

import argparse
import json
import sys
from time import perf_counter

from lc_ros.cli import options
from lc_ros.inference.budget import check_budget, describe_size, network_of
from lc_ros.inference.planner import make_plan
from lc_ros.inference.solver import SMALL_TABLE
from lc_ros.model.fleet import ROBOT_BUDGET, SOLVE_BUDGET
from lc_ros.view import plot

FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model", "--minimize", "--method", "--max-table", "--plan", "--plot", "--json")


def run(args: argparse.Namespace) -> int:
    model = options.model_from(args)
    plot.check_path(args.plot)
    if model.fleet:  # each robot solves the whole model, and no hop costs time
        model = model.with_settings(minimize=args.minimize or "table")
    budget, start = model.settings.max_table or (SOLVE_BUDGET if model.fleet else ROBOT_BUDGET), perf_counter()
    plan = make_plan(network_of(model), model.settings, budget, SMALL_TABLE if model.fleet else 0)
    seconds = perf_counter() - start
    if model.settings.max_table:  # a budget that the user set is binding; otherwise the size is the answer
        check_budget(plan, budget)
    if args.plot:
        plot.draw(args.plot, model, plan)
    widest = max(plan.tables, key=plan.tables.__getitem__)
    variables = len(plan.relevant_at(widest) | {widest})
    if args.json:
        result = {
            "version": FORMAT_VERSION,
            "method": plan.method,
            "tree": plan.tree,
            "cuts": plan.cuts,
            "loose": list(plan.loose),
            "cutset": plan.cutset,
            "relevant": {robot: sorted(plan.relevant_at(robot)) for robot in plan.states},
            "largest_table": plan.largest_table,
            "largest_table_variables": variables,
            "hops": plan.hops,
            "latency": plan.latency,
            "seconds": seconds,
            "spellings": model.spellings,
        }
        print(json.dumps(result))
        return 0

    print(f"{len(plan.states)} {model.kind}s, {len(plan.links)} links, {len(plan.cutset)} in the loop cutset")
    print(f"largest table: {describe_size(plan.largest_table)} over {variables} variables, at {widest}")
    if not model.fleet:
        print(f"longest path: {plan.hops} hops, predicted {1000 * plan.latency:.4g} ms over Wi-Fi")
    print("tree:  ", " ".join(f"{a}-{b}" for a, b in plan.tree))
    print("cuts:  ", " ".join(f"{a}>{b}" for a, b in plan.cuts), f"(cutset {model.kind}>holder of its leaf copy)")
    if plan.loose:
        print("loose: ", " ".join(f"{a}-{b}" for a, b in plan.loose))
    if plan.largest_table > budget:
        print(f"lc_ros: that is over a robot's default budget of {budget:,} entries", file=sys.stderr)
    return 0
