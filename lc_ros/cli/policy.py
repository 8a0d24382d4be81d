"""Print a least-privilege SROS2 policy for the fleet's lc_nodes."""

from __future__ import annotations

import argparse

from lc_ros.cli import options
from lc_ros.ros.policy import policy_xml


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model", "--namespace")
    parser.add_argument("--onboard", action="store_true", help="also allow each robot's lc_scan and lc_drive")


def run(args: argparse.Namespace) -> int:
    print(policy_xml(options.model_from(args), args.namespace, onboard=args.onboard))
    return 0
