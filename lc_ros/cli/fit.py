"""Learn a model's numbers from a log, and write them as a model file."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from time import perf_counter

from lc_ros.cli import options
from lc_ros.formats.models import writer
from lc_ros.formats.output import check_output
from lc_ros.view import terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model", "log")
    parser.add_argument("--out", metavar="FILE", type=Path, required=True, help="for the fitted model")
    parser.add_argument("--shared", action="store_true", help="one set of numbers for robots and links that are alike")
    parser.add_argument("--time-zone", metavar="ZONE", help="the site's, such as Europe/Berlin, for a daily cycle")
    options.add(parser, "--truth", "--columns", "--namespace", "--json")


def run(args: argparse.Namespace) -> int:
    from lc_ros.learning.fit import fit  # scipy is slow to import

    start, model, original = perf_counter(), options.model_from(args), writer.read_sections(args.model)
    log = options.log_from(args, model)
    check_output(args.out, successor_of=args.model)
    with terminal.progress("fitting") as advance:
        fitted = fit(model, log, args.shared, args.time_zone, advance)
    fitted.write(args.out, original, Path(args.model), Path(args.log))
    seconds = perf_counter() - start
    if args.json:
        held_out = fitted.held_out and asdict(fitted.held_out)
        print(json.dumps({"out": str(args.out), "held_out": held_out, "verdict": fitted.verdict, "seconds": seconds}))
    else:
        print(*fitted.verdict, f"Wrote {args.out} in {seconds:.1f} s.", sep="\n")
    return 0
