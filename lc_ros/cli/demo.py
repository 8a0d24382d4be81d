"""Show the warehouse on real ROS 2 nodes: one robot's observation changes its neighbours' decisions."""

from __future__ import annotations

import argparse
from dataclasses import replace
from time import monotonic

import numpy as np

from lc_ros.cli.sim import await_final, running
from lc_ros.inference.solver import Solver
from lc_ros.model.errors import LcError
from lc_ros.model.examples import config_dir
from lc_ros.model.load import load_model
from lc_ros.model.robot import Evidence
from lc_ros.sim.fleet import fleet_processes
from lc_ros.view import terminal

_OBSERVER, _READING = "r1c1", "blocked"
_TIMEOUT = 120.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(args: argparse.Namespace) -> int:
    path, out = str(config_dir() / "warehouse.yaml"), terminal.console()
    model = load_model(path)
    processes = fleet_processes(path, model)
    out.print(f"Starting {len(processes)} lc_nodes. Each knows only its own links, and they agree on a tree.")
    with running(model, processes) as (supervisor, ros, listener):
        from lc_ros.client import Client

        await_final(model, supervisor, ros, listener, _TIMEOUT)
        before = listener.reports()
        out.print("\nNobody has observed anything yet:", terminal.view(before, out.width))

        out.print(f"\nThe sensor of {_OBSERVER} reads '{_READING}':")
        expected = Solver(replace(model, evidence={_OBSERVER: Evidence(reading=_READING)})).solve()

        def arrived() -> bool:
            if monotonic() > deadline:
                raise LcError("the fleet's beliefs did not reach those computed in one process")
            return all(
                report.action == expected.decisions[report.robot]
                and np.allclose(report.probabilities or np.nan, expected.beliefs[report.robot], rtol=0, atol=1e-9)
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
            out.print(f"  {new.robot}: {old.action} -> {new.action}")
    out.print("\nEvery belief equals, to 1e-9, the one computed in one process from the whole model.")
    out.print(f"To see the robots sense and move: lc_ros sim {path} --drive", soft_wrap=True)
    return 0
