"""Poses, laser scans and a robot's stretch of aisle. Lengths are in metres and angles in radians."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from lc_ros.model.errors import ModelError
from lc_ros.model.model import DEFAULT_SPACING, Model
from lc_ros.model.potentials import Array

RADIUS = 0.2  # the default: of the circle that holds the robot
CLEARANCE = 0.15  # that a robot keeps free around that circle
SHORTEST_STRETCH = 2.0
_WIDEST_AISLE = 1.6
_MOST_BEAMS = 2**16
_TOUCHING = 0.01


def wrap(angle: float) -> float:
    return math.remainder(angle, math.tau)


def seconds(stamp: Any) -> float:
    """Of a builtin_interfaces/Time."""
    return float(stamp.sec + stamp.nanosec / 1e9)


class Pose(NamedTuple):
    x: float
    y: float
    heading: float

    @classmethod
    def of(cls, at: Any, q: Any = None) -> Pose | None:
        """From a geometry_msgs point and, for a heading other than 0, a quaternion. None if they are no pose."""
        sine, cosine = (2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z) if q else (0, 1)
        if not (math.isfinite(at.x + at.y + sine + cosine) and (sine or cosine)):
            return None
        return cls(x=at.x, y=at.y, heading=math.atan2(sine, cosine))


class Scan(NamedTuple):
    """Beams from the robot's centre, anticlockwise from ahead. A range is inf for no echo and NaN for a fault."""

    angles: Array
    ranges: Array
    reach: float

    @classmethod
    def of(cls, message: Any) -> Scan | None:
        """From a sensor_msgs/LaserScan, read as REP 117 says; None unless at least half of its beams work."""
        near, far, step = message.range_min, message.range_max, message.angle_increment
        if not (0 < len(message.ranges) <= _MOST_BEAMS and 0 <= near < far and 1e-6 < abs(step) < math.pi):
            return None
        with np.errstate(invalid="ignore"):
            given = np.array(message.ranges, dtype=np.float64)
        too_close, measured = given == -np.inf, (given >= near) & (given > 0)
        ranges = np.select([too_close, given >= far, measured], [max(near, _TOUCHING), np.inf, given], np.nan)
        if not abs(message.angle_min) < 2 * math.tau or np.isnan(ranges).mean() > 0.5:
            return None
        return cls(angles=message.angle_min + step * np.arange(len(ranges)), ranges=ranges, reach=far)

    @property
    def step(self) -> float:
        """Radians between beams."""
        return float(abs(self.angles[1] - self.angles[0])) if len(self.angles) > 1 else math.tau

    def echoes(self, pose: Pose) -> Array:
        """The points that were hit, a row each, in the frame in which the robot has `pose`."""
        hit = np.isfinite(self.ranges)
        angles, ranges = self.angles[hit] + pose.heading, self.ranges[hit]
        return np.column_stack([pose.x + ranges * np.cos(angles), pose.y + ranges * np.sin(angles)])

    def towards(self, bearings: Array) -> Array:
        """How far the view is known to be free in each direction; NaN where the scanner does not look."""
        step, order = self.step, 1 if self.angles[0] <= self.angles[-1] else -1
        beams = ((order * (bearings - self.angles[0]) + step / 2) % math.tau // step).astype(int)
        return np.append(np.minimum(self.ranges, self.reach), np.nan)[np.minimum(beams, len(self.ranges))]


class Stretch(NamedTuple):
    """A piece of an aisle that runs along x. A cross aisle of the same size meets it at its centre."""

    x: float
    y: float
    length: float
    width: float


def stretch_of(model: Model, name: str) -> Stretch:
    """Centred on the robot's position, and as long as the grid's spacing."""
    position = model.entry(name).variable.position
    if position is None:
        raise ModelError(f"{name} has no stretch of aisle; give it a `position`, or give the model a `grid`")
    length = model.grid.spacing if model.grid else DEFAULT_SPACING
    return Stretch(x=position[0], y=position[1], length=length, width=min(_WIDEST_AISLE, length / 2))
