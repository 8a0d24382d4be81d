"""Learn a model's numbers from a log, and write them as a model file."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path
from time import perf_counter

from lc_ros.cli import options
from lc_ros.formats.models import writer
from lc_ros.formats.output import check_output
from lc_ros.inference.solver import plan_in_process
from lc_ros.model.errors import LcError, OverBudgetError, warn
from lc_ros.model.model import Settings
from lc_ros.view import terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model", "log")
    parser.add_argument("--out", metavar="FILE", type=Path, required=True, help="for the fitted model")
    parser.add_argument("--shared", action="store_true", help="one set of numbers for robots and links that are alike")
    options.add(parser, "--truth", "--columns", "--namespace", "--json")


def run(args: argparse.Namespace) -> int:
    from lc_ros.learning.fit import fit, learnable, rounded  # scipy is slow to import
    from lc_ros.learning.held_out import score_held_out

    start, model, original = perf_counter(), options.model_from(args), writer.read_sections(args.model)
    try:
        plan = plan_in_process(replace(model, settings=Settings(max_table=model.settings.max_table)))
    except OverBudgetError as error:
        cause = str(error).partition(". ")[0]
        raise LcError(
            f"fitting needs exact inference, but {cause}. Raise inference.max_table, or remove links"
        ) from None
    log = learnable(model, options.log_from(args, model))
    check_output(args.out)
    if model.mobility and not model.fleet:
        warn("a log does not say which robots met, so the link between robots that meet is not fitted")
    with terminal.progress("fitting") as advance:
        score = score_held_out(model, plan, log, args.shared, lambda share: advance(share / 2))
        fitted = rounded(fit(model, plan, log, args.shared, lambda share: advance((1 + share) / 2)), model)

    lines = [f"{Path(args.model).name}, fitted to {Path(args.log).name} by `lc_ros fit`."]
    if score is None:
        warn("the data is too thin to hold any of it out, so the fit has no score")
    else:
        before, after = ("impossible" if loss is None else f"{loss:.4f}" for loss in (score.unfitted, score.fitted))
        what = "true states" if log.truth else "hidden rows"
        lines.append(f"Held-out log-loss, of {score.rows:,} {what} from time {score.start:.15g} on:")
        lines.append(f"unfitted {before}, fitted {after}.")
        if score.unfitted is not None and (score.fitted is None or score.fitted > score.unfitted):
            warn("on held-out time the fitted model is no better: the data may be too thin, or may change over time")
    derived = model.links and any(robot.has_prior for robot in fitted.variables.values())
    advice = ["Each `prior` goes with these links and base rates. If you change those, remove the priors."]
    comment = "\n".join(lines + (advice if derived else []))
    writer.write(args.out, writer.fleet_file(fitted, original), comment, Path(args.model).parent)
    seconds = perf_counter() - start
    if args.json:
        print(json.dumps({"out": str(args.out), "held_out": score and asdict(score), "seconds": seconds}))
    else:
        print(*[" ".join(lines[1:])] * bool(score), f"Wrote {args.out} in {seconds:.1f} s.", sep="\n")
    return 0
