"""Show a warehouse on real ROS 2 nodes: an observation that changes decisions, or deliveries among jams."""

import argparse
import math
import os
import shlex
import threading
import webbrowser
from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np

from lc_ros.cli import options
from lc_ros.cli.sim import await_final, running
from lc_ros.formats.load import load_model
from lc_ros.inference.solver import Engine
from lc_ros.model.errors import LcError
from lc_ros.model.examples import config_dir
from lc_ros.model.variable import Evidence
from lc_ros.sim.fleet import driving_processes, fleet_processes
from lc_ros.view import scene_text, terminal
from lc_ros.view.walls import wall_points

_OBSERVER, _READING = "r1c1", "blocked"
_TIMEOUT = 120.0
_SECONDS_IN_A_PIPE, _FRAME = 60.0, 0.2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(show=_grid)
    options.add(parser, "--web", "--act")
    demos = parser.add_subparsers(metavar="[NAME]", help="without one, an observation changes a grid's decisions")
    summary = "four robots carry loads round the jams that they believe in"
    deliveries = demos.add_parser("deliveries", help=summary, description=summary, allow_abbrev=False)
    deliveries.set_defaults(show=_deliveries)
    deliveries.add_argument("--seed", type=int, default=0, help="of the jams")
    options.add(deliveries, "--times")
    deliveries.add_argument(
        "--seconds", type=options.positive, help=f"default: until Ctrl-C, or in a pipe {_SECONDS_IN_A_PIPE:g}"
    )
    deliveries.argument_default = argparse.SUPPRESS  # or these would undo those given before the name
    options.add(deliveries, "--web", "--act")


def run(args: argparse.Namespace) -> int:
    args.show(args)
    return 0


def _open_page(overview: Any, path: str, may_act: bool) -> None:
    from lc_ros.web.page import serve

    address = serve(overview, path, ("127.0.0.1", 0), may_act)
    if os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):  # or a text browser would take the terminal
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()


def _deliveries(args: argparse.Namespace) -> None:
    path, out = str(config_dir() / "deliveries.yaml"), terminal.console()
    model, seconds = load_model(path), args.seconds or (math.inf if out.is_terminal or args.web else _SECONDS_IN_A_PIPE)
    assert model.floor is not None
    processes = fleet_processes(path, model)
    processes += driving_processes(path, model, seed=args.seed, builtin=True, scan=not args.times, times=args.times)
    shared = "how long lanes take them" if args.times else "what their lidars see"
    until = "Ctrl-C ends it" if seconds == math.inf else f"It ends after {seconds:g} s"
    out.print(f"Starting {len(model.fleet)} robots, which share {shared}. {until}.")
    with running(model, processes) as (supervisor, ros, listener):
        from lc_ros.view.overview import Overview

        scenes = Overview(model, listener)
        await_final(model, supervisor, ros, listener, _TIMEOUT)
        if args.web:
            _open_page(scenes, path, args.act)
        start = monotonic()
        with scene_text.following(model.floor, out, wall_points(model)) as show:

            def is_over() -> bool:
                supervisor.check()
                show(scenes.scene(monotonic() - start))
                return bool(monotonic() - start >= seconds)

            ros.spin(is_over, _FRAME)


def _grid(args: argparse.Namespace) -> None:
    path, out = str(config_dir() / "warehouse.yaml"), terminal.console()
    model = load_model(path)
    processes = fleet_processes(path, model)
    out.print(f"Starting {len(processes)} lc_nodes. Each knows only its own links, and they agree on a tree.")
    with running(model, processes) as (supervisor, ros, listener):
        from lc_ros.client import Client
        from lc_ros.view.overview import Overview

        await_final(model, supervisor, ros, listener, _TIMEOUT)
        if args.web:
            _open_page(Overview(model, listener), path, args.act)
        before = listener.reports()
        out.print("\nNobody has observed anything yet:", terminal.view(before, out.width))

        out.print(f"\nThe sensor of {_OBSERVER} reads '{_READING}':")
        expected = Engine(replace(model, evidence={_OBSERVER: Evidence(reading=_READING)})).solve()

        def arrived() -> bool:
            if monotonic() > deadline:
                raise LcError("the fleet's beliefs did not reach those computed in one process")
            return all(
                report.action == expected.decisions[report.name]
                and np.allclose(report.probabilities or np.nan, expected.beliefs[report.name], rtol=0, atol=1e-9)
                for report in listener.reports()
            )

        with Client(_OBSERVER) as client:
            client.observe(reading=_READING, timeout=_TIMEOUT)
        deadline = monotonic() + _TIMEOUT
        ros.spin(arrived)
        if ros.interrupted:
            raise KeyboardInterrupt
        after = listener.reports()
        out.print(terminal.view(after, out.width))
        for old, new in zip(before, after):
            if old.action != new.action:
                out.print(f"  {new.name}: {old.action} -> {new.action}")
        out.print("\nEvery belief equals, to 1e-9, the one computed in one process from the whole model.")
        command = os.environ.get("LC_ROS_CALLED_AS", "lc_ros")  # the caller of ./run has no lc_ros on the PATH
        suggestion = shlex.join([command, "sim", path, "--drive"])
        out.print(f"To see the robots sense and move: {suggestion}", soft_wrap=True)
        ros.spin(lambda: not args.web)
