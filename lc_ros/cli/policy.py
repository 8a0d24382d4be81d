"""Print a least-privilege SROS2 policy for the fleet's nodes."""

import argparse

from lc_ros.cli import options
from lc_ros.launching.policy import ROLES, policy_xml
from lc_ros.nodes import EXECUTABLES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model", "--namespace")
    parser.add_argument("--onboard", action="store_true", help="also allow each robot's lc_scan and lc_drive")
    parser.add_argument(
        "--node", action="append", default=[], choices=EXECUTABLES, help="also allow this node; may be repeated"
    )
    parser.add_argument("--role", action="append", default=[], choices=ROLES, help="add its enclave; may be repeated")
    parser.add_argument("--relay", metavar="ROBOT", default="", help="let only this member pass orders on")


def run(args: argparse.Namespace) -> int:
    nodes = ["lc_scan", "lc_drive"] * args.onboard + args.node
    model = options.model_from(args)
    print(policy_xml(model, args.namespace, nodes, args.role, args.relay))
    return 0
