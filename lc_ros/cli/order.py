"""Hold a place in a state or mute a robot throughout a running fleet, and list or lift such orders."""

import argparse
import math

from lc_ros.cli import options
from lc_ros.model.errors import LcError
from lc_ros.protocol.notices import printable
from lc_ros.ros import topics
from lc_ros.ros.packages import require_ros
from lc_ros.sim.loopback import second_terminal_advice


def add_arguments(parser: argparse.ArgumentParser) -> None:
    verbs = parser.add_subparsers(required=True, dest="verb")
    hold = verbs.add_parser("hold", help="take a place to be in a state, whatever is observed")
    hold.add_argument("place")
    hold.add_argument("state")
    hold.add_argument("--close", action="store_true", help="also keep routes out of it")
    mute = verbs.add_parser("mute", help="leave out a robot's observations")
    mute.add_argument("robot")
    verbs.add_parser("lift", help="end a hold or a mute").add_argument("name", help="the place or the robot")
    verbs.add_parser("list", help="print the orders in force")
    for verb in (hold, mute):
        verb.add_argument("--seconds", type=options.positive, default=math.inf, help="default: until it is lifted")
    for verb in verbs.choices.values():
        options.add(verb, "--namespace")
        verb.add_argument("--timeout", type=options.positive, default=15.0, help="seconds to wait for the fleet")


def run(args: argparse.Namespace) -> int:
    require_ros()
    from lc_ros.client import Client

    topics.check_namespace(args.namespace)
    given = {name: value for name, value in vars(args).items() if name not in ("run", "verb", "namespace")}
    try:
        with Client(namespace=args.namespace) as client:
            if args.verb == "list":
                print("\n".join(printable(str(order)) for order in client.orders(**given)) or "no orders")
            else:
                print("confirmed by", ", ".join(getattr(client, args.verb)(**given)))
    except TimeoutError as error:
        raise LcError("; ".join([str(error), *second_terminal_advice()])) from None
    except ValueError as error:
        raise LcError(str(error)) from None
    except RuntimeError as error:
        cause = str(error).splitlines()[0]
        raise LcError(f"ROS refused, as it does if the keys do not allow orders: {cause}") from None
    return 0
