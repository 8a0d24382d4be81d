"""Write a file for each robot, with only its own entry and links, and the prior that gives its base rate."""

from __future__ import annotations

import argparse
from pathlib import Path

from lc_ros.cli import options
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
    paths = {name: args.out / f"{name}.yaml" for name in model.variables}
    if source.resolve() in map(Path.resolve, paths.values()):
        raise LcError(f"--out {args.out}: a robot's file would replace {source}; choose another folder")
    try:
        args.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise LcError(f"--out {args.out}: {error.strerror}") from None
    for name, path in paths.items():
        comment = f"The part of {source.name} that {name} needs, from `lc_ros split`. Split again after any change."
        writer.write(path, writer.robot_file(model, name, original), comment, source.parent)
    print(f"wrote {len(paths)} files to {args.out}")
    return 0
