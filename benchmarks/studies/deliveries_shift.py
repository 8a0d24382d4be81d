"""One shift of deliveries, lane by lane: robots read lanes and choose routes at nodes, and never meet."""

from __future__ import annotations

import heapq
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lc_ros.model.model import Model
from lc_ros.nodes.lc_drive.stations import destinations, spread_out
from lc_ros.onboard.routing import Chances, Router
from lc_ros.sim.floor.jams import Jams

SPEED = 0.8  # metres a second
JAMS = {"share": 0.15, "duration": 240.0, "sizes": (3, 6)}
ERRORS_LAST = 30.0  # seconds for which one robot's luck with one lane holds
FAULTS = ("stuck", "blind", "random", "misplaced")


class Sensor(NamedTuple):
    right: float  # the share of its readings
    sees_junctions: bool  # every lane that meets at a node; if not, only the lane just driven


class Reading(NamedTuple):
    time: float
    robot: int
    lane: int
    blocked: bool


class Choice(NamedTuple):
    """A robot is at a node with more than one way on."""

    time: float
    robot: int


@dataclass(eq=False)
class Shift:
    """The seed fixes the jams, each robot's loads and its sensor's luck, whichever routes are taken."""

    model: Model
    router: Router
    sensor: Sensor
    seed: int
    seconds: int
    fault: str = ""  # one of FAULTS, which one robot has throughout
    deliveries: int = 0
    readings: list[Reading] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._numbers = {name: number for number, name in enumerate(self.model.variables)}
        self._slowdowns = [place.slowdown.tolist() for place in self.model.variables.values()]
        self.jammed = np.zeros((self.seconds, len(self._numbers)), dtype=bool)  # by second and lane
        for jam in Jams(self.router.floor, self.seed, **JAMS).between(0, self.seconds):
            during = slice(max(math.ceil(jam.start), 0), math.ceil(jam.end))
            self.jammed[during, [self._numbers[lane] for lane in jam.lanes]] = True
        shape = len(self.model.fleet), len(self._numbers), math.ceil(self.seconds / ERRORS_LAST)
        self._wrong = np.random.default_rng(self.seed).random(shape) > self.sensor.right
        self.faulty, self._chance = self.seed % len(self.model.fleet), random.Random(self.seed)
        self._mistaken_for = self._chance.sample(range(len(self._numbers)), len(self._numbers))

    def reads_blocked(self, time: float, robot: int, lane: int) -> bool:
        match self.fault if robot == self.faulty else "":
            case "stuck" | "blind":
                return self.fault == "stuck"
            case "random":
                return self._chance.random() < 0.5
            case "misplaced":
                lane = self._mistaken_for[lane]
        return bool(self.jammed[int(time), lane] != self._wrong[robot, lane, int(time / ERRORS_LAST)])

    def work(self, believe: Callable[[Choice], Chances]) -> None:
        router, floor = self.router, self.router.floor
        meeting: dict[str, list[int]] = {node: [] for node in floor.nodes}
        for name, lane in floor.lanes.items():
            for node in lane.ends:
                meeting[node].append(self._numbers[name])
        stations, starts = spread_out(floor), spread_out(floor, len(self.model.fleet))
        loads = [destinations(floor, stations, start, f"{self.seed} {robot}") for robot, start in enumerate(starts)]
        goals = list(map(next, loads))
        arrivals: list[tuple[float, int, str, list[int]]] = [(0.0, robot, at, []) for robot, at in enumerate(starts)]
        while arrivals[0][0] < self.seconds:
            time, robot, node, driven = arrivals[0]
            for lane in meeting[node] if self.sensor.sees_junctions else driven:
                self.readings.append(Reading(time, robot, lane, self.reads_blocked(time, robot, lane)))
            if node == goals[robot]:
                self.deliveries += 1
                goals[robot] = next(loads[robot])
            edge = router.exits[node][0]
            if len({way.end for way in router.exits[node]}) > 1:
                beliefs = believe(Choice(time=time, robot=robot))
                edge = router.route(node, goals[robot], router.times(beliefs))[0]
            lane = self._numbers[router.lane_of[edge]]
            heapq.heapreplace(arrivals, (self.arrival(time, lane, router.clear_times[edge]), robot, edge.end, [lane]))

    def arrival(self, time: float, lane: int, clear_time: float) -> float:
        """A jam that comes or goes while a robot is in the lane changes its speed from then on."""
        while (second := int(time)) < self.seconds:
            slowdown = self._slowdowns[lane][self.jammed.item(second, lane)]
            if clear_time * slowdown <= second + 1 - time:
                return time + clear_time * slowdown
            time, clear_time = second + 1.0, clear_time - (second + 1 - time) / slowdown
        return math.inf
