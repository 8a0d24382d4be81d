"""Show the associated tree and what it costs, without allocating a table."""

import argparse
import json
import sys
from time import perf_counter

from lc_ros.cli import options
from lc_ros.inference.budget import check_budget, describe_size, network_of
from lc_ros.inference.planner import make_plan
from lc_ros.model.model import ROBOT_BUDGET, SOLVE_BUDGET
from lc_ros.view import plot

FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model", "--minimize", "--method", "--max-table", "--plan", "--plot", "--json")


def run(args: argparse.Namespace) -> int:
    model = options.model_from(args)
    plot.check_path(args.plot)
    in_process = bool(model.fleet) and args.minimize != "latency"  # each member solves the whole model
    budget, start = model.settings.max_table or (SOLVE_BUDGET if model.fleet else ROBOT_BUDGET), perf_counter()
    network = network_of(model)
    plan = make_plan(network, model.settings, budget, in_process=in_process)
    seconds = perf_counter() - start
    if model.settings.max_table:  # a budget that the user set is binding; otherwise the size is the answer
        check_budget(plan, budget)
    if args.plot:
        plot.draw(args.plot, model, plan)
    widest = max(plan.tables, key=plan.tables.__getitem__)
    variables = len(plan.relevant_at(widest) | {widest})
    bridges = frozenset() if plan.bare else plan.bridges
    if args.json:
        result = {
            "version": FORMAT_VERSION,
            "method": plan.method,
            "tree": [edge for edge in plan.tree if edge not in bridges],
            "bridges": sorted(bridges),
            "cuts": plan.cuts,
            "loose": list(plan.loose),
            "cutset": plan.cutset,
            "relevant": {name: sorted(plan.relevant_at(name)) for name in plan.states},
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
    if not model.fleet and model.settings.method == "local":
        alone = make_plan(network, model.settings, model.settings.max_table or SOLVE_BUDGET, in_process=True)
        if alone.largest_table < plan.largest_table:
            print(f"that is for robots; in one process, as in `solve`, {alone.largest_table:,} entries are enough")
    print("tree:  ", " ".join(f"{a}-{b}" for a, b in plan.tree if (a, b) not in bridges))
    if bridges:
        print("bridges:", " ".join(f"{a}-{b}" for a, b in sorted(bridges)), "(on the tree, but not links)")
    print("cuts:  ", " ".join(f"{a}>{b}" for a, b in plan.cuts), f"(cutset {model.kind}>holder of its leaf copy)")
    if plan.loose:
        print("loose: ", " ".join(f"{a}-{b}" for a, b in plan.loose))
    if plan.largest_table > budget:
        print(f"lc_ros: that is over a robot's default budget of {budget:,} entries", file=sys.stderr)
    return 0
