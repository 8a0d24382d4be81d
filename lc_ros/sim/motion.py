"""The processes that let a simulated fleet sense and move."""

from __future__ import annotations

import math
import os

from lc_ros.model.errors import ModelError
from lc_ros.model.fleet import Model
from lc_ros.ros.onboard.names import BLOCKED, FREE, PROCEED, REROUTE, SLOW_DOWN
from lc_ros.sim.processes import Parameters, Process, cores, share_out
from lc_ros.sim.warehouse import checked_grid

_ROBOTS_PER_PROCESS = 25


def motion_processes(path: str, model: Model, *, seed: int, builtin: bool, stamped: bool = False) -> list[Process]:
    """lc_scan and lc_drive for every robot: with the built-in simulator on wall time, or without on simulation time."""
    checked_grid(model)
    for robot in model.robots.values():
        if not {FREE, BLOCKED} <= robot.sensor.keys():
            raise ModelError(f"to drive, {robot.name} needs a `sensor` with the readings {FREE} and {BLOCKED}")
        if robot.actions.keys().isdisjoint((PROCEED, SLOW_DOWN, REROUTE)):
            raise ModelError(f"to drive, {robot.name} needs one of the `actions` {PROCEED}, {SLOW_DOWN} and {REROUTE}")
    if abs(seed) >= 2**63:
        raise ModelError(f"the seed {seed} is too large for a ROS parameter; use at most 18 digits")

    path, robots = os.path.abspath(path), list(model.robots)
    processes = []
    for group in share_out(robots, min(cores(), math.ceil(len(robots) / _ROBOTS_PER_PROCESS))):
        first, shared = group.split(",")[0], {"model": path, "robot": group}
        driving: Parameters = {**shared, "stamped": stamped, "use_sim_time": not builtin}
        processes.append(Process(f"lc_scan_{first}", "lc_ros.ros.onboard.scan_node", shared))
        processes.append(Process(f"lc_drive_{first}", "lc_ros.ros.onboard.drive_node", driving))
    if builtin:
        processes.append(
            Process("lc_simulator", "lc_ros.sim.flatland_node", {"model": path, "seed": seed, "stamped": stamped})
        )
    return processes
