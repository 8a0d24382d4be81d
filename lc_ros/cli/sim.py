"""Run the fleet as real ROS 2 nodes on this machine, and show its beliefs."""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING

from lc_ros.cli import options
from lc_ros.launching.process import NO_MODEL_WARNINGS, Process
from lc_ros.launching.supervisor import Supervisor
from lc_ros.model.errors import ImpossibleEvidenceError, LcError
from lc_ros.model.model import Model
from lc_ros.protocol.belief import IMPOSSIBLE
from lc_ros.protocol.timing import PACE
from lc_ros.ros import topics
from lc_ros.ros.packages import require_ros
from lc_ros.sim import loopback
from lc_ros.sim.fleet import driving_processes, fleet_processes
from lc_ros.sim.floor.vehicle import POSE_ERROR, Flaws
from lc_ros.view import terminal

if TYPE_CHECKING:
    from lc_ros.ros.listener import Listener
    from lc_ros.ros.session import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(
        parser, "model", "--evidence", "--method", "--max-table", "--minimize", "--map", "--namespace", "--json"
    )
    parser.add_argument("--once", action="store_true", help="end when every belief is final; implied by --json")
    parser.add_argument("--timeout", type=options.positive, default=300.0, help="seconds that --once may take")
    parser.add_argument("--processes", type=options.count, default=0, help="default: by the size of the fleet")
    parser.add_argument("--drive", action="store_true", help="let the robots sense and move in the built-in simulator")
    parser.add_argument("--seed", type=int, default=0, help="of the simulator's ground truth and noise")
    parser.add_argument("--pose-error", metavar="METRES", type=float, default=POSE_ERROR, help="of driving robots")
    parser.add_argument("--centred-lidar", action="store_true", help="put their lidars at the centre, facing ahead")
    options.add(parser, "--times")


@contextmanager
def running(model: Model, processes: list[Process], fleet: str = "/") -> Iterator[tuple[Supervisor, Session, Listener]]:
    """The processes, started on loopback, and a listener to their robots."""
    require_ros()
    os.environ.update(loopback.environment())
    for advice in loopback.second_terminal_advice():
        print(f"lc_ros: {advice}", file=sys.stderr)
    from lc_ros.ros.listener import Listener
    from lc_ros.ros.session import session

    topics.check_namespace(fleet)
    with Supervisor() as supervisor:
        supervisor.start(processes, fleet=fleet)
        with session([]) as ros:
            listener = Listener(fleet, model.members, roaming=bool(model.fleet))
            ros.add([listener])
            yield supervisor, ros, listener


def _holdup(model: Model, listener: Listener) -> str:
    unheard = [robot for robot in model.members if not listener.is_live(robot)]
    if unheard:
        return f"{len(unheard)} robots are silent, such as {unheard[0]}"
    if model.fleet:
        return next((places.reason for places in listener.places.values() if places.reason), "they have not all met")
    unlinked = [f"{a}-{b}" for a, b in model.links if b not in listener.beliefs[a].neighbours]
    return f"{len(unlinked)} links are not covered, such as {unlinked[0]}" if unlinked else "they are still changing"


def await_final(model: Model, supervisor: Supervisor, ros: Session, listener: Listener, timeout: float) -> None:
    """Wait until the whole fleet's beliefs are final. One that has had time to converge and has not is final too."""
    start, usual = monotonic(), 2 * PACE * model.settings.max_iterations

    def final() -> bool:
        supervisor.check()
        beliefs = [belief for belief in listener.beliefs.values() if belief.complete]
        met = [places for places in listener.places.values() if model.mobility or {*model.fleet} <= {*places.observers}]
        advance(len(beliefs or met) / len(model.members))
        if model.fleet and len(met) == len(model.fleet) and listener.agreed():
            return True
        if len(beliefs) == len(model.variables) and listener.agreed():
            chosen = not model.settings.joint or all(belief.joint_state or belief.reason for belief in beliefs)
            patience = max(usual, min(5 * (listener.changed_at - start), timeout / 2))  # slow to start, slow to iterate
            if chosen and (all(b.converged for b in beliefs) or monotonic() - listener.changed_at > patience):
                return True
        if monotonic() - start > timeout:
            raise LcError(f"the fleet had no final beliefs after {timeout:g} s; {_holdup(model, listener)}")
        return False

    with terminal.progress(f"starting {len(model.members)} robots") as advance:
        ros.spin(final)
    if ros.interrupted:
        raise KeyboardInterrupt


def run(args: argparse.Namespace) -> int:
    model, parameters = options.model_from(args), options.overrides(args)
    if args.evidence:
        parameters["evidence"] = os.path.abspath(args.evidence)
    processes = fleet_processes(args.model, model, args.processes, {**parameters, **NO_MODEL_WARNINGS})
    if args.drive:
        flaws = Flaws(pose_error=args.pose_error, centred_lidar=args.centred_lidar)
        processes += driving_processes(
            args.model, model, seed=args.seed, builtin=True, flaws=flaws, scan=not args.times, times=args.times
        )

    start = monotonic()
    with running(model, processes, args.namespace) as (supervisor, ros, listener):
        if not (args.once or args.json):
            with terminal.following() as show:
                ros.spin(lambda: show(listener.reports()))  # a robot may be killed, to see the others carry on
            return 0
        await_final(model, supervisor, ros, listener, args.timeout)
        reports, seconds = listener.reports(), monotonic() - start
    for report in reports:
        if report.status == IMPOSSIBLE:
            raise ImpossibleEvidenceError(report.name)
    if args.json:
        print(json.dumps(terminal.as_json(reports) | {"seconds": seconds, "processes": len(processes)}))
    else:
        out = terminal.console()
        out.print(terminal.view(reports, out.width))
    return 0
