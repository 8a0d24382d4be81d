"""Run a log through a model and, given the truth, score its beliefs."""

import argparse
import json
from collections.abc import Mapping
from typing import Any

from rich.table import Table

from lc_ros.cli import options
from lc_ros.history.log import Log
from lc_ros.learning.report import Replayed, report
from lc_ros.learning.scores import Score
from lc_ros.model.model import Model
from lc_ros.protocol.belief import APPROXIMATE, Report
from lc_ros.view import plot, replay_plot, terminal

_MEASURES = ("log_loss", "calibration_error", "utility", "switches")
_LANES_SHOWN = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model", "log", "--truth", "--columns", "--namespace")
    options.add(parser, "--method", "--max-table", "--plot", "--json")


def run(args: argparse.Namespace) -> int:
    model = options.model_from(args)
    plot.check_path(args.plot)
    log = options.log_from(args, model)
    with terminal.progress("replaying") as advance:
        result = report(model, log, args.json, advance)
    if args.plot and result.scores:
        replay_plot.draw_scores(args.plot, result.scores)
    elif args.plot:
        replay_plot.draw_beliefs(args.plot, model, result.times, result.beliefs)
    if args.json:
        print(json.dumps(_as_json(model, result)))
        return 0

    rows = sum(map(len, log.evidence.values()))
    print(f"{rows:,} rows of evidence for {len(log.evidence)} of {len(model.variables)} {model.kind}s, ", end="")
    print(f"from time {log.times[0]:.15g} to {log.times[-1]:.15g}")
    if result.jams:
        _print_jams(model, log, result)
    if result.scores:
        remark = ", of approximate beliefs" * (APPROXIMATE in result.status.values())
        print(f"means over {len(result.scores['model'].losses):,} true states{remark}:")
        terminal.console().print(_as_table(result.scores))
    elif not result.jams:
        last = {name: rows[-1].tolist() for name, rows in result.beliefs.items()}
        reports = [
            Report(name, variable.states, last[name], result.status[name], variable.decide(last[name]))
            for name, variable in model.variables.items()
        ]
        print("at the end (--json gives every time, and --truth scores):")
        terminal.console().print(terminal.as_list(reports, model.kind))
    return 0


def _as_json(model: Model, result: Replayed) -> dict[str, Any]:
    optional = {
        "scores": {name: {key: getattr(score, key) for key in _MEASURES} for name, score in result.scores.items()},
        "jams": {lane: jams._asdict() for lane, jams in result.jams.items()},
        "time_errors": result.time_errors,
    }
    return {
        "times": result.times.tolist(),
        "beliefs": {name: rows.tolist() for name, rows in result.beliefs.items()},
        "states": {name: variable.states for name, variable in model.variables.items()},
        "status": result.status,
    } | {key: part for key, part in optional.items() if part}


def _print_jams(model: Model, log: Log, result: Replayed) -> None:
    zone = "" if log.zoneless else f" ({model.time_zone or 'UTC'})"
    when = f"worst hour{zone}" if log.dated else "worst hour of the log"
    table = terminal.plain_table("lane", "attempts", "held up", "minutes lost", when)
    jammed = [(lane, jams) for lane, jams in result.jams.items() if jams.held_up]
    for lane, (attempts, held_up, lost, hour) in jammed[:_LANES_SHOWN]:
        table.add_row(
            lane, f"{attempts:,}", f"{held_up / attempts:.1%}", f"{lost / 60:,.1f}", f"{hour}:00-{hour + 1}:00"
        )
    print(f"robots were held up in {len(jammed)} lanes" + (", and lost most time in these:" if jammed else ""))
    if jammed:
        terminal.console().print(table)
    usual, mean, beliefs = result.time_errors.values()
    comparison = (
        f", {abs(1 - beliefs / usual):.0%} {'better' if beliefs <= usual else 'worse'} than the first" if usual else ""
    )
    print(f"error in an attempt's time (rms): {usual:.2f} s by its edge's usual time, {mean:.2f} s by its mean,")
    print(
        f"and {beliefs:.2f} s by the beliefs{comparison}" + ("" if model.edges else "; `lc_ros fit` can improve them")
    )


def _as_table(scores: Mapping[str, Score]) -> Table:
    table = terminal.plain_table("beliefs from", "log-loss", "calibration error", "utility", "switches")
    for name, score in scores.items():
        table.add_row(name.replace("_", " "), *(f"{getattr(score, key):.3f}" for key in _MEASURES))
    return table
