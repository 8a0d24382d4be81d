"""Poses, and a robot's stretch of aisle. Lengths are in metres and angles in radians."""

from __future__ import annotations

import cmath
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lc_ros.model.errors import ModelError
from lc_ros.model.model import DEFAULT_SPACING, Model

Points = NDArray[np.complex128]  # x + iy

RADIUS = 0.2  # the default: of the circle that holds the robot
CLEARANCE = 0.15  # that a robot keeps free around that circle
SHORTEST_STRETCH = 2.0
_WIDEST_AISLE = 1.6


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

    def place(self, points: Any) -> Any:
        """From the robot's frame into the pose's, for a complex number or an array of them."""
        return complex(self.x, self.y) + cmath.rect(1, self.heading) * points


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
