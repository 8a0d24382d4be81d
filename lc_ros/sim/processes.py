"""The processes of a simulated fleet. `lc_ros sim` and the launch files both start exactly these."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lc_ros.inference.budget import check_budget, network_of
from lc_ros.inference.planner import make_plan
from lc_ros.model.errors import ModelError
from lc_ros.model.fleet import DISTRIBUTED_METHODS, ROBOT_BUDGET, Model
from lc_ros.protocol.timing import Timing

Parameters = Mapping[str, str | float | bool]

_SEPARATE_UP_TO = 25  # robots that get a process each, unless told otherwise
_HEARTBEATS_PER_CORE = 80  # per second; a larger fleet beats more slowly, to leave time for the rest


class Process(NamedTuple):
    """One Python module, run with ROS parameters."""

    name: str
    module: str
    parameters: Parameters

    def command(self) -> list[str]:
        settings = [word for name, value in self.parameters.items() for word in ("-p", f"{name}:={_literal(value)}")]
        return [sys.executable, "-m", self.module, "--ros-args", *settings]


def _literal(value: str | float | bool) -> str:
    return json.dumps(value, ensure_ascii=False)  # quoted, so that a robot called `on` stays text


def cores() -> int:
    return len(os.sched_getaffinity(0))


def share_out(robots: Sequence[str], processes: int) -> list[str]:
    """Split robots into runs of neighbours in the file, each as the value of a `robot` parameter."""
    count = min(processes, len(robots))
    return [",".join(robots[k * len(robots) // count : (k + 1) * len(robots) // count]) for k in range(count)]


def check_runnable(model: Model) -> None:
    """Refuse a fleet that is asked to be exact and cannot be. The plan made here is thrown away."""
    settings = model.settings
    if settings.method not in DISTRIBUTED_METHODS:
        raise ModelError(f"robots cannot run {settings.method}; use one of {', '.join(DISTRIBUTED_METHODS)}")
    if settings.method in ("local", "conditioning") and model.mobility is None:
        budget = settings.max_table or ROBOT_BUDGET
        check_budget(make_plan(network_of(model), settings, budget), budget)


def robot_process(path: str, robots: str, parameters: Parameters) -> Process:
    """lc_node for one robot, or for several joined by commas."""
    name = f"lc_node_{robots.split(',')[0]}"
    return Process(name, "lc_ros.ros.main", {"model": os.path.abspath(path), "robot": robots, **parameters})


def fleet_processes(path: str, model: Model, processes: int = 0, parameters: Parameters | None = None) -> list[Process]:
    """lc_node for every robot of the model at `path`, in so many processes; 0 chooses by the size of the fleet."""
    if processes < 0:
        raise ModelError(f"the number of processes must not be negative, not {processes}")
    check_runnable(model)
    robots = list(model.robots)
    groups = share_out(robots, processes or (len(robots) if len(robots) <= _SEPARATE_UP_TO else cores()))
    slower = max(1.0, len(robots) / min(len(groups), cores()) / _HEARTBEATS_PER_CORE / Timing.heartbeat)
    timing = {"heartbeat": Timing.heartbeat * slower, "timeout": Timing.timeout * slower}
    return [robot_process(path, group, {**timing, **(parameters or {})}) for group in groups]
