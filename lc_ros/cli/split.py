"""Write a file for each robot, with only its own entry and links, and the prior that gives its base rate."""

import argparse
from pathlib import Path

from lc_ros.cli import options
from lc_ros.formats import output
from lc_ros.formats.models import writer
from lc_ros.inference.solver import calibrated
from lc_ros.model.errors import LcError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model")
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="for NAME.yaml of each robot")


def run(args: argparse.Namespace) -> int:
    model, source = options.model_from(args), Path(args.model)
    if model.fleet:
        raise LcError(f"{source} has a `fleet`, and each of its robots needs the whole map; give all the same file")
    model = calibrated(model)
    original = writer.read_sections(args.model)
    texts = {}
    for name in model.variables:
        path, sections = args.out / f"{name}.yaml", writer.robot_file(model, name, original)
        comment = f"The part of {source.name} that {name} needs, from `lc_ros split`. Split again after any change."
        texts[path] = writer.model_text(path, sections, comment, source.parent)
    output.write(texts, args.out)
    print(f"wrote {len(texts)} files to {args.out}")
    return 0
