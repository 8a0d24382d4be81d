"""Exact beliefs for robot networks, by Local Conditioning."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from lc_ros.formats.output import guarding_inputs
from lc_ros.model.errors import LcError, warnings_to
from lc_ros.model.version import PACKAGE_VERSION

# Each module has a docstring, add_arguments(parser) and run(args) -> status, and imports ROS only inside run().
COMMANDS = (
    "solve",
    "check",
    "plan",
    "compare",
    "fit",
    "replay",
    "split",
    "sim",
    "watch",
    "order",
    "web",
    "markers",
    "world",
    "policy",
    "peers",
    "demo",
)


class _Parser(argparse.ArgumentParser):
    """Subcommands get a parser of the same class."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**{**options, "allow_abbrev": False})
        self.add_argument("--version", action="version", version=f"lc_ros {PACKAGE_VERSION}")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="lc_ros", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = import_module(f"lc_ros.cli.{name}")
        summary = str(module.__doc__).splitlines()[0]
        command = commands.add_parser(name, help=summary, description=summary)
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    args = parser.parse_args(arguments)
    os.environ["RUST_LOG"] = "off"  # Zenoh would log to standard output, among the results
    try:
        with warnings_to(lambda message: print(f"lc_ros: warning: {message}", file=sys.stderr)), guarding_inputs():
            status: int = args.run(args)
        sys.stdout.flush()
    except LcError as error:
        print(f"lc_ros: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("lc_ros: out of memory; use the method bounded with a smaller --max-table", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status


if __name__ == "__main__":
    sys.exit(main())
