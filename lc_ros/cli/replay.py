"""Run a log through a model and, given the truth, score its beliefs."""

from __future__ import annotations

import argparse
import json
from collections.abc import Mapping
from typing import Any

from rich.table import Table

from lc_ros.cli import options
from lc_ros.inference.solver import calibrated, plan_in_process
from lc_ros.learning.replay import has_zero_links, on_clock_of, replay
from lc_ros.learning.scores import Score, score_with_baselines
from lc_ros.protocol.belief import APPROXIMATE, EXACT, Report
from lc_ros.view import plot, replay_plot, terminal

_MEASURES = ("log_loss", "calibration_error", "utility", "switches")
_TIMES_DRAWN = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model", "log", "--truth", "--columns", "--namespace")
    options.add(parser, "--method", "--max-table", "--plot", "--json")


def run(args: argparse.Namespace) -> int:
    model = calibrated(options.model_from(args)).with_settings(joint=False)
    plot.check_path(args.plot)
    plan, log = plan_in_process(model), options.log_from(args, model)
    model = on_clock_of(log, model)
    approximate = {plan.roots[a] for a, _ in plan.loose}
    status = {name: APPROXIMATE if plan.roots[name] in approximate else EXACT for name in model.variables}
    scores, beliefs = {}, {}
    every_time = args.json or has_zero_links(model)  # under which any time's evidence may be impossible
    times = log.times if every_time else log.times[:: -(len(log.times) // _TIMES_DRAWN + 1)][::-1]
    if log.truth:
        with terminal.progress("scoring") as advance:
            scores = score_with_baselines(model, plan, log, advance)
    if every_time or not scores:
        with terminal.progress("replaying") as advance:
            beliefs = replay(model, plan, log.evidence, dict.fromkeys(model.variables, times), advance)
    if args.plot and scores:
        replay_plot.draw_scores(args.plot, scores)
    elif args.plot:
        replay_plot.draw_beliefs(args.plot, model, times, beliefs)

    if args.json:
        result: dict[str, Any] = {
            "times": times.tolist(),
            "beliefs": {name: rows.tolist() for name, rows in beliefs.items()},
            "states": {name: robot.states for name, robot in model.variables.items()},
            "status": status,
        }
        if scores:
            result["scores"] = {name: {key: getattr(score, key) for key in _MEASURES} for name, score in scores.items()}
        print(json.dumps(result))
        return 0
    rows = sum(map(len, log.evidence.values()))
    print(f"{rows:,} rows of evidence for {len(log.evidence)} of {len(model.variables)} {model.kind}s, ", end="")
    print(f"from time {log.times[0]:.15g} to {log.times[-1]:.15g}")
    if scores:
        print(f"means over {len(scores['model'].losses):,} true states{', of approximate beliefs' * bool(plan.loose)}:")
        terminal.console().print(_as_table(scores))
    else:
        last = {name: rows[-1].tolist() for name, rows in beliefs.items()}
        reports = [
            Report(name, robot.states, last[name], status[name], robot.decide(last[name]))
            for name, robot in model.variables.items()
        ]
        print("at the end (--json gives every time, and --truth scores):")
        terminal.console().print(terminal.as_list(reports, model.kind))
    return 0


def _as_table(scores: Mapping[str, Score]) -> Table:
    table = Table("beliefs from", "log-loss", "calibration error", "utility", "switches", box=None, pad_edge=False)
    for name, score in scores.items():
        table.add_row(name.replace("_", " "), *(f"{getattr(score, key):.3f}" for key in _MEASURES))
    return table
