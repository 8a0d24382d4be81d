"""Show a running fleet in a browser. It only watches, unless it is given --act."""

import argparse

from lc_ros.cli import options
from lc_ros.ros.packages import require_ros


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model", "--evidence", "--namespace", "--act")
    parser.add_argument("--port", type=int, default=8080, help="default: 8080; 0 takes any that is free")
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on; 0.0.0.0 lets other machines in")


def run(args: argparse.Namespace) -> int:
    model = options.model_from(args)
    require_ros()
    from lc_ros.ros.listener import Listener
    from lc_ros.ros.session import session
    from lc_ros.view.overview import Overview
    from lc_ros.web.page import serve

    with session([]) as ros:
        listener = Listener(args.namespace)
        serve(Overview(model, listener), args.model, (args.host, args.port), args.act)
        ros.add([listener])
        ros.spin()
    return 0
