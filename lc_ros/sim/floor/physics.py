"""The built-in simulator's physics: round robots among rectangles, and their lidars."""

import cmath
import math
from functools import lru_cache

import numpy as np

from lc_ros.model.potentials import Array
from lc_ros.nodes.lc_drive.patrol import STOP, Velocity
from lc_ros.onboard.geometry import Points, Pose, wrap
from lc_ros.onboard.lidar import Mount
from lc_ros.sim.floor import vehicle
from lc_ros.sim.floor.solids import Rectangle, Solids
from lc_ros.sim.floor.warehouse import Warehouse

ANGLES = np.linspace(-math.pi, math.pi, vehicle.BEAMS, endpoint=False)

_FAULTY_BEAMS = 0.01
_TOP_SPEED, _TOP_TURN_RATE = 1.5, 4.0
_TILE = 2.0  # metres; what is near is looked up once for all points of such a square
_CENTRED = Mount()


class Physics:
    """As in Gazebo, a velocity holds until the next command."""

    def __init__(self, warehouse: Warehouse, seed: int, lidar: Mount = _CENTRED) -> None:
        centres = {name: stretch.centre for name, stretch in warehouse.stretches.items()}
        self.poses = {name: Pose(x=x, y=y, heading=0.0) for name, (x, y) in centres.items()}
        self.velocities = dict.fromkeys(self.poses, STOP)
        self._lidar = lidar
        self._solids = self._fixed = Solids.of([*warehouse.walls, *warehouse.racks, *warehouse.obstructions.values()])
        self._crates: list[Rectangle] = []
        self._around_tile = lru_cache(4096)(lambda tile, metres: self._solids.within(metres + _TILE, tile))
        self._index = {name: index for index, name in enumerate(self.poses)}
        self._centres = np.array([pose.place(0) for pose in self.poses.values()])
        self._noise = np.random.default_rng(abs(seed))

    def put_down(self, crates: list[Rectangle]) -> None:
        """In place of the last ones."""
        if crates != self._crates:
            self._crates, self._solids = list(crates), self._fixed.joined(Solids.of(crates))
            self._around_tile.cache_clear()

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
            at = complex(x, y) + cmath.rect(way, course)
            if way and self._touches(name, at):
                bumped.append(name)
            else:
                self.move(name, Pose(x=at.real, y=at.imag, heading=wrap(heading + turn * seconds)))
        return bumped

    def move(self, name: str, pose: Pose) -> None:
        self.poses[name], self._centres[self._index[name]] = pose, pose.place(0)

    def scan(self, name: str) -> Array:
        """A range for each of ANGLES: inf for no echo, -inf for one too close and NaN for a faulty beam."""
        pose, lidar = self.poses[name], self._lidar
        at, angles = pose.place(complex(lidar.x, lidar.y)), ANGLES + pose.heading + lidar.yaw
        ranges = self._around(at, vehicle.RANGE_MAX).ranges(at, angles)

        others = self._others(name) - at
        if len(others := others[abs(others) < vehicle.RANGE_MAX]):
            seen = others[:, None] * np.exp(-1j * angles)
            inside = vehicle.TURRET_RADIUS**2 - seen.imag**2
            to_robots = np.where((seen.real > 0) & (inside > 0), seen.real - np.sqrt(abs(inside)), np.inf)
            ranges = np.minimum(ranges, to_robots.min(axis=0))

        ranges += self._noise.normal(0, vehicle.RANGE_NOISE, len(ranges))
        ranges[ranges > vehicle.RANGE_MAX] = np.inf
        ranges[ranges < vehicle.RANGE_MIN] = -np.inf
        ranges[self._noise.random(len(ranges)) < _FAULTY_BEAMS] = np.nan
        return ranges

    def _others(self, name: str) -> Points:
        return np.delete(self._centres, self._index[name])

    def _around(self, at: complex, metres: float) -> Solids:
        """At least those that are so near."""
        return self._around_tile(_TILE * complex(round(at.real / _TILE), round(at.imag / _TILE)), metres)

    def _touches(self, name: str, at: complex) -> bool:
        to_solids, to_robots = self._around(at, vehicle.BODY_RADIUS).gaps(at), abs(self._others(name) - at)
        return bool((to_solids < vehicle.BODY_RADIUS).any() or (to_robots < 2 * vehicle.BODY_RADIUS).any())
