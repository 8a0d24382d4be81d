"""Learn a model's numbers from a log, and write them as a model file."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from time import perf_counter

from lc_ros.cli import options
from lc_ros.view import terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model", "log")
    parser.add_argument("--out", metavar="FILE", type=Path, required=True, help="for the fitted model")
    parser.add_argument("--shared", action="store_true", help="the same numbers for variables and links that are alike")
    parser.add_argument("--time-zone", metavar="ZONE", help="the site's, such as Europe/Berlin, for a daily cycle")
    options.add(parser, "--truth", "--columns", "--namespace", "--json")


def run(args: argparse.Namespace) -> int:
    from lc_ros.learning.fit import fit, written  # scipy is slow to import

    start, model = perf_counter(), options.model_from(args)
    log, files = options.log_from(args, model), map(Path, (args.out, args.model, args.log))
    with terminal.progress("fitting") as advance:
        fitted = written(lambda: fit(model, log, args.shared, args.time_zone, advance), *files)
    seconds = perf_counter() - start
    if args.json:
        held_out = fitted.held_out and asdict(fitted.held_out)
        print(json.dumps({"out": str(args.out), "held_out": held_out, "verdict": fitted.verdict, "seconds": seconds}))
    else:
        print(*fitted.verdict, f"Wrote {args.out} in {seconds:.1f} s.", sep="\n")
    return 0
