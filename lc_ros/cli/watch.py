"""Show a running fleet's beliefs, decisions and status. It only listens."""

import argparse
import json
from time import monotonic

from lc_ros.cli import options
from lc_ros.model.errors import LcError
from lc_ros.protocol.belief import Report
from lc_ros.ros.packages import require_ros
from lc_ros.sim.loopback import second_terminal_advice
from lc_ros.view import terminal

# Seconds without a new robot or plan before a snapshot is taken. Missing robots may yet be starting.
_QUIET_IF_COMPLETE, _QUIET_IF_NOT = 1.0, 4.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "--namespace", "--json")
    parser.add_argument("--once", action="store_true", help="print one snapshot; implied by --json")
    parser.add_argument(
        "--timeout", type=options.positive, default=10.0, help="seconds that --once waits for the fleet to agree"
    )


def run(args: argparse.Namespace) -> int:
    require_ros()
    from lc_ros.ros.listener import Listener
    from lc_ros.ros.session import session

    def reports() -> list[Report]:
        return sorted(listener.reports(), key=lambda report: terminal.natural(report.name))

    def ready() -> bool:
        complete = listener.in_step() and all(b.complete and b.converged for b in listener.beliefs.values())
        quiet = monotonic() - listener.changed_at > (_QUIET_IF_COMPLETE if complete else _QUIET_IF_NOT)
        return (quiet and listener.agreed()) or monotonic() > deadline

    with session([]) as ros:
        listener, deadline = Listener(args.namespace), monotonic() + args.timeout
        ros.add([listener])
        if not (args.once or args.json):
            with terminal.following() as show:
                ros.spin(lambda: show(reports()))
            return 0
        ros.spin(ready)
        snapshot = reports()
    if not snapshot:
        advice = "; ".join(["check ROS_DOMAIN_ID and --namespace", *second_terminal_advice()])
        raise LcError(f"heard no lc_node under {args.namespace} in {args.timeout:g} s; {advice}")
    if args.json:
        print(json.dumps(terminal.as_json(snapshot)))
    else:
        out = terminal.console()
        out.print(terminal.view(snapshot, out.width))
    return 0
