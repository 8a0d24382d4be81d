"""The processes of a whole fleet on one machine."""

import math
import os
from collections.abc import Sequence
from dataclasses import asdict

from lc_ros.formats.load import load_model
from lc_ros.inference.budget import check_budget, network_of
from lc_ros.inference.planner import make_plan
from lc_ros.inference.solver import Engine, calibrated, plan_in_process
from lc_ros.launching.process import NO_MODEL_WARNINGS, Parameters, Process, robot_process
from lc_ros.model.errors import ModelError, warnings_to
from lc_ros.model.model import ROBOT_BUDGET, Model
from lc_ros.nodes.lc_drive.steering import SPEED
from lc_ros.nodes.lc_times import timed_floor
from lc_ros.onboard.names import BLOCKED, FREE, PROCEED, REROUTE, SLOW_DOWN
from lc_ros.protocol.per_variable.agent import check_method
from lc_ros.protocol.timing import Timing
from lc_ros.sim.floor.racks import lay_out
from lc_ros.sim.floor.vehicle import USUAL, Flaws
from lc_ros.sim.floor.warehouse import Warehouse, checked_grid, make_warehouse

_SEPARATE_UP_TO = 25  # robots that get a process each, unless told otherwise
_HEARTBEATS_PER_CORE = 80  # per second; a larger fleet beats more slowly, to leave time for the rest
_ROBOTS_PER_PROCESS = 25  # for the nodes that sense and drive


def cores() -> int:
    return len(os.sched_getaffinity(0))


def share_out(robots: Sequence[str], processes: int) -> list[str]:
    """Split robots into runs of neighbours in the file, each as the value of a `robot` parameter."""
    count = min(processes, len(robots))
    return [",".join(robots[k * len(robots) // count : (k + 1) * len(robots) // count]) for k in range(count)]


def check_runnable(model: Model) -> None:
    """Refuse a fleet that is asked to be exact and cannot be. The plan made here is thrown away."""
    settings = model.settings
    if model.fleet:
        Engine(model, plan_in_process(model)).solve()
        return
    check_method(settings)
    calibrated(model)  # refuses base rates that cannot be met
    if settings.method in ("local", "conditioning") and model.mobility is None:
        budget = settings.max_table or ROBOT_BUDGET
        check_budget(make_plan(network_of(model), settings, budget), budget)


def fleet_processes(path: str, model: Model, processes: int = 0, parameters: Parameters | None = None) -> list[Process]:
    """lc_node for every robot of the model at `path`, in so many processes; 0 chooses by the size of the fleet."""
    if processes < 0:
        raise ModelError(f"the number of processes must not be negative, not {processes}")
    check_runnable(model)
    robots = list(model.members)
    groups = share_out(robots, processes or (len(robots) if len(robots) <= _SEPARATE_UP_TO else cores()))
    slower = max(1.0, len(robots) / min(len(groups), cores()) / _HEARTBEATS_PER_CORE / Timing.heartbeat)
    timing = {"heartbeat": Timing.heartbeat * slower, "timeout": Timing.timeout * slower}
    shared = {**timing, **(parameters or {})}
    first, *rest = groups
    return [
        robot_process(path, first, shared),
        *(robot_process(path, g, {**shared, **NO_MODEL_WARNINGS}) for g in rest),
    ]


def driving_processes(
    path: str,
    model: Model,
    *,
    seed: int,
    builtin: bool,
    stamped: bool = False,
    flaws: Flaws = USUAL,
    scan: bool = True,
    times: bool = False,
) -> list[Process]:
    """lc_drive for every robot, with lc_scan and lc_times as asked.

    With the built-in simulator they are on wall time, and without it on simulation time.
    """
    if times:
        timed_floor(model)
    if model.fleet:
        lay_out(model)
    else:
        checked_grid(model)
    for name, variable in model.variables.items():
        if scan and not {FREE, BLOCKED} <= variable.sensor.keys():
            raise ModelError(f"to drive, {name} needs a `sensor` with the readings {FREE} and {BLOCKED}")
        if not model.fleet and variable.actions.keys().isdisjoint((PROCEED, SLOW_DOWN, REROUTE)):
            raise ModelError(f"to drive, {name} needs one of the `actions` {PROCEED}, {SLOW_DOWN} and {REROUTE}")
    if abs(seed) >= 2**63:
        raise ModelError(f"the seed {seed} is too large for a ROS parameter; use at most 18 digits")

    path, robots = os.path.abspath(path), list(model.members)
    sensing: Parameters = {**NO_MODEL_WARNINGS, "lidar_pose": [flaws.lidar.x, flaws.lidar.y, flaws.lidar.yaw]}
    driving: Parameters = {**sensing, "stamped": stamped, "use_sim_time": not builtin}
    timing: Parameters = {**NO_MODEL_WARNINGS, "speed": SPEED, "use_sim_time": not builtin}
    nodes = {"lc_scan": sensing if scan else None, "lc_drive": driving, "lc_times": timing if times else None}
    processes = [
        robot_process(path, group, parameters, node=node)
        for group in share_out(robots, min(cores(), math.ceil(len(robots) / _ROBOTS_PER_PROCESS)))
        for node, parameters in nodes.items()
        if parameters
    ]
    if builtin:
        settings: Parameters = {"model": path, "seed": seed, "stamped": stamped, **asdict(flaws)}
        processes.append(Process(name="lc_simulator", module="lc_ros.sim.floor.simulator_node", parameters=settings))
    return processes


def warehouse_of(model: Model, seed: int) -> Warehouse:
    """A fleet's floor is the same for every seed, and its jams are not."""
    return lay_out(model) if model.fleet else make_warehouse(model, seed)


def load_quietly(path: str) -> Model:
    """For what runs beside a fleet's lc_nodes, of which one logs the model's warnings."""
    with warnings_to(lambda warning: None):
        return load_model(path)
