"""Publish RViz markers of a running fleet's beliefs, links, tree and cutset. It only listens to the fleet."""

import argparse

from lc_ros.cli import options
from lc_ros.model.errors import LcError
from lc_ros.ros.packages import require_ros


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model", "--namespace")
    parser.add_argument("--frame", default="map", help="the frame of the model's positions and the robots' poses")
    parser.add_argument("--base-frame", default="", help="take poses from tf, of this frame; {robot} is a robot's name")
    parser.add_argument("--robot", help="whose beliefs colour the places of a fleet; default: the first that has any")


def run(args: argparse.Namespace) -> int:
    model = options.model_from(args)
    if args.robot and not model.fleet:
        raise LcError(f"--robot chooses among the beliefs of a `fleet`, and {args.model} has none")
    believer = args.robot and model.member(args.robot)
    require_ros()
    from lc_ros.ros.listener import Listener
    from lc_ros.ros.poses import Frames
    from lc_ros.ros.session import session
    from lc_ros.view.markers import publish_markers
    from lc_ros.view.overview import Overview

    with session([]) as ros:
        listener = Listener(args.namespace)
        publish_markers(Overview(model, listener, Frames(map=args.frame, base=args.base_frame)), believer)
        ros.add([listener])
        ros.spin()
    return 0
