"""The built-in simulator's physics: round robots among rectangles, and their lidars."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from lc_ros.model.potentials import Array
from lc_ros.nodes.lc_drive.patrol import STOP, Velocity
from lc_ros.onboard.geometry import Pose, wrap
from lc_ros.sim.floor import vehicle
from lc_ros.sim.floor.warehouse import Rectangle, Warehouse

ANGLES = np.linspace(-math.pi, math.pi, vehicle.BEAMS, endpoint=False)

_FAULTY_BEAMS = 0.01
_TOP_SPEED, _TOP_TURN_RATE = 1.5, 4.0


class Physics:
    """As in Gazebo, a velocity holds until the next command."""

    def __init__(self, warehouse: Warehouse, seed: int) -> None:
        centres = {name: stretch.centre for name, stretch in warehouse.stretches.items()}
        self.poses = {name: Pose(x=x, y=y, heading=0.0) for name, (x, y) in centres.items()}
        self.velocities = dict.fromkeys(self.poses, STOP)
        self._fixed = [*warehouse.walls, *warehouse.racks, *warehouse.obstructions.values()]
        self.put_down([])
        self._index = {name: index for index, name in enumerate(self.poses)}
        self._centres = np.array([pose[:2] for pose in self.poses.values()])
        self._noise = np.random.default_rng(abs(seed))

    def put_down(self, crates: Iterable[Rectangle]) -> None:
        """In place of the last ones."""
        self._boxes = np.array([*self._fixed, *crates])

    def command(self, name: str, forward: float, turn: float) -> None:
        limited = Velocity(
            forward=max(-_TOP_SPEED, min(forward, _TOP_SPEED)), turn=max(-_TOP_TURN_RATE, min(turn, _TOP_TURN_RATE))
        )
        self.velocities[name] = limited if math.isfinite(forward + turn) else STOP

    def advance(self, seconds: float) -> list[str]:
        """Move every robot. Those that would hit something stay where they are, and are returned."""
        bumped = []
        for name, (forward, turn) in self.velocities.items():
            x, y, heading = self.poses[name]
            course, way = heading + turn * seconds / 2, forward * seconds
            at = np.array([x + way * math.cos(course), y + way * math.sin(course)])
            if way and self._touches(name, at):
                bumped.append(name)
            else:
                self.move(name, Pose(x=float(at[0]), y=float(at[1]), heading=wrap(heading + turn * seconds)))
        return bumped

    def move(self, name: str, pose: Pose) -> None:
        self.poses[name], self._centres[self._index[name]] = pose, pose[:2]

    def scan(self, name: str) -> Array:
        """A range for each of ANGLES: inf for no echo, -inf for one too close and NaN for a faulty beam."""
        at, angles = self._centres[self._index[name]], ANGLES + self.poses[name].heading
        cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]

        left, bottom, right, top = (self._boxes[self._gaps(at) < vehicle.RANGE_MAX] - np.tile(at, 2)).T
        with np.errstate(divide="ignore", invalid="ignore"):
            x0, x1, y0, y1 = left / cos, right / cos, bottom / sin, top / sin
        enter = np.maximum(np.minimum(x0, x1), np.minimum(y0, y1))
        leave = np.minimum(np.maximum(x0, x1), np.maximum(y0, y1))
        to_boxes = np.where((enter > 0) & (enter <= leave), enter, np.inf)

        others = self._others(name) - at
        x, y = others[np.hypot(*others.T) < vehicle.RANGE_MAX].T
        along, inside = cos * x + sin * y, vehicle.TURRET_RADIUS**2 - (cos * y - sin * x) ** 2
        to_robots = np.where((along > 0) & (inside > 0), along - np.sqrt(np.abs(inside)), np.inf)

        ranges: Array = np.hstack([to_boxes, to_robots]).min(axis=1, initial=np.inf)
        ranges += self._noise.normal(0, vehicle.RANGE_NOISE, len(ranges))
        ranges[ranges > vehicle.RANGE_MAX] = np.inf
        ranges[ranges < vehicle.RANGE_MIN] = -np.inf
        ranges[self._noise.random(len(ranges)) < _FAULTY_BEAMS] = np.nan
        return ranges

    def _others(self, name: str) -> Array:
        return np.delete(self._centres, self._index[name], axis=0)

    def _gaps(self, at: Array) -> Array:
        """From a point to each rectangle."""
        return np.hypot(*(np.clip(at, self._boxes[:, :2], self._boxes[:, 2:]) - at).T)

    def _touches(self, name: str, at: Array) -> bool:
        to_robots = np.hypot(*(self._others(name) - at).T)
        return bool((self._gaps(at) < vehicle.BODY_RADIUS).any() or (to_robots < 2 * vehicle.BODY_RADIUS).any())
