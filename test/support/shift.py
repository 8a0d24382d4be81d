"""Deliveries in the built-in simulator's physics, with the logic of a robot's nodes, faster than real time.

There is no ROS and no radio: every robot hears every observation at once.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from itertools import combinations
from typing import Any

import numpy as np

from lc_ros.history.attempts import EdgeTimer
from lc_ros.history.slowness import TimeSensor, slowdowns_of, usual_at
from lc_ros.model.floor import AISLE_WIDTH
from lc_ros.model.model import Model
from lc_ros.model.variable import Evidence
from lc_ros.nodes.lc_drive.courier import Courier
from lc_ros.nodes.lc_drive.room import Room
from lc_ros.nodes.lc_drive.stations import spread_out
from lc_ros.nodes.lc_drive.steering import SPEED, Steering
from lc_ros.nodes.lc_scan.lanes import lane_judges
from lc_ros.nodes.lc_scan.matching import Walls
from lc_ros.nodes.lc_scan.sensor import Sensor
from lc_ros.onboard.aisles import Aisles
from lc_ros.onboard.geometry import RADIUS, Pose
from lc_ros.onboard.lidar import Scan, centred
from lc_ros.onboard.localisation import Located
from lc_ros.onboard.names import BLOCKED, FREE
from lc_ros.onboard.routing import Router
from lc_ros.sim.floor import vehicle
from lc_ros.sim.floor.clutter import Clutter
from lc_ros.sim.floor.drift import Drift
from lc_ros.sim.floor.physics import ANGLES, Physics
from lc_ros.sim.floor.racks import lay_out
from support.heard import Heard

STEP = 1 / vehicle.SCAN_RATE
_STEPS_PER_SOLVE, _STEPS_PER_BEACON = 10, 5
_HORIZON = 0.9  # lc_drive's default
_STANDING_WITHIN = 0.5  # metres
_AMID = 1.5  # metres from the middle of a lane


class Shift:
    """A fleet at work. Commands take effect `lag` steps late. Unless `believing`, it has no sensors or beliefs.

    Unless `mapped`, the robots' sensors have no map. `by_times`, they observe as lc_times does, and not as lc_scan.
    """

    def __init__(
        self,
        model: Model,
        seed: int,
        *,
        believing: bool = True,
        lag: int = 1,
        stations: Any = None,
        flaws: vehicle.Flaws = vehicle.USUAL,
        mapped: bool = True,
        by_times: bool = False,
    ) -> None:
        warehouse, self.router = lay_out(model), Router(model, SPEED)
        floor, self._lidar = self.router.floor, flaws.lidar
        steering = Steering(Room(Aisles(floor), model.floor_map), _HORIZON)
        stations = spread_out(floor) if stations is None else stations
        self.world, self.clutter = Physics(warehouse, seed, self._lidar), Clutter(model, warehouse, seed)
        self._drifts = {name: Drift(seed, name, flaws.pose_error) for name in model.fleet}
        self.couriers = {name: Courier(self.router, steering, stations, name) for name in model.fleet}
        self.sensors: dict[str, Sensor] = {}
        self._timers: dict[str, tuple[EdgeTimer, TimeSensor]] = {}
        if believing and by_times:
            usual, reach = usual_at(SPEED, floor, slowdowns_of(model)), AISLE_WIDTH / 2
            self._timers = {name: (EdgeTimer(floor, name, SPEED, reach), TimeSensor(usual)) for name in model.fleet}
        elif believing:
            judges, walls = lane_judges(floor, RADIUS), Walls(warehouse.map) if mapped else None
            self.sensors = {name: Sensor(judges, RADIUS, walls) for name in model.fleet}
        self.pallets: list[Any] = []  # beside the jams
        self._model, self._heard = model, Heard(model) if believing else None
        self._commands: deque[dict[str, Any]] = deque(maxlen=lag + 1)
        self._steps = 0
        self._places = {name: (0.0, pose[:2]) for name, pose in self.world.poses.items()}  # and since when

        self.bumps, self.closest, self.longest_stand = 0, math.inf, 0.0
        self.readings: Counter[tuple[bool, bool]] = Counter()  # by truth and reading
        self.steps_in_jams: Counter[bool] = Counter()  # by whether the robot's last reading of the lane was `blocked`
        self._last_readings: dict[tuple[str, str], bool] = {}
        self.seen: dict[str, dict[str, set[bool]]] = {name: defaultdict(set) for name in model.fleet}

    @property
    def time(self) -> float:
        return self._steps * STEP

    @property
    def deliveries(self) -> int:
        return sum(courier.deliveries for courier in self.couriers.values())

    def run(self, seconds: float, until: Any = lambda: False) -> Shift:
        for _ in range(round(seconds / STEP)):
            self._step()
            if until():
                break
        return self

    def _step(self) -> None:
        world, commands = self.world, {}
        self.clutter.update(self.time, (pose[:2] for pose in world.poses.values()))
        world.put_down(self.clutter.crates() + self.pallets)
        poses = {name: drift.add_to(world.poses[name], self.time) for name, drift in self._drifts.items()}
        for name, courier in self.couriers.items():
            scan = self._scan(name)
            commands[name] = courier.steer(self.time, poses[name], centred([scan]))
            if self.sensors:
                self._observe(name, scan, poses)
            if self._timers:
                self._time_lanes(name, poses[name])
        self._commands.append(commands)
        for name, velocity in self._commands[0].items():
            world.command(name, *velocity)
        self.bumps += len(world.advance(STEP))
        self._steps += 1
        self._measure()
        if self._heard and self._steps % _STEPS_PER_SOLVE == 0:
            beliefs = self._heard.beliefs(self.time)
            for courier in self.couriers.values():
                courier.believe(beliefs)

    def _scan(self, robot: str) -> Scan:
        ranges = np.maximum(self.world.scan(robot), vehicle.RANGE_MIN)
        return Scan(angles=ANGLES, ranges=ranges, reach=vehicle.RANGE_MAX).mounted(self._lidar)

    def _observe(self, robot: str, scan: Scan, poses: dict[str, Pose]) -> None:
        sensor = self.sensors[robot]
        if self._steps % _STEPS_PER_BEACON == 0:
            sensor.robots = [pose.place(0) for name, pose in poses.items() if name != robot]
        seen = sensor.scan(self.time, scan) | sensor.pose(Located(time=self.time, pose=poses[robot]))
        for lane, blocked in seen.items():
            self._tell(robot, lane, Evidence(reading=BLOCKED if blocked else FREE))

    def _time_lanes(self, robot: str, pose: Pose) -> None:
        timer, sensor = self._timers[robot]
        (timer.set_off if self.couriers[robot].route else timer.stop)()
        for attempt in timer.move(self.time, pose.place(0)):
            for lane, evidence in sensor.observe(attempt).items():
                self._tell(robot, lane, evidence)

    def _tell(self, robot: str, lane: str, evidence: Evidence) -> None:
        self._heard.add(self.time, robot, lane, evidence)
        clear, jammed = self._model.variables[lane].likelihood(evidence)
        if clear != jammed:
            blocked = bool(jammed > clear)
            self.readings[lane in self.clutter.lanes, blocked] += 1
            self.seen[robot][lane].add(blocked)
            self._last_readings[robot, lane] = blocked

    def _measure(self) -> None:
        points = {name: pose[:2] for name, pose in self.world.poses.items()}
        self.closest = min([self.closest, *(math.dist(*pair) for pair in combinations(points.values(), 2))])
        for name, point in points.items():
            since, place = self._places[name]
            if math.dist(point, place) > _STANDING_WITHIN:
                self._places[name] = self.time, point
            self.longest_stand = max(self.longest_stand, self.time - since)
            for lane in self.clutter.lanes if self.sensors else ():
                if math.dist(point, self._model.variables[lane].position) < _AMID:
                    self.steps_in_jams[self._last_readings.get((name, lane), False)] += 1
