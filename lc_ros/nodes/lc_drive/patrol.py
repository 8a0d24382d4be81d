"""Driving up and down a stretch of aisle or its cross aisle, short of whatever is in the way."""

import math
from typing import NamedTuple

import numpy as np

from lc_ros.onboard.geometry import Pose, Stretch, wrap
from lc_ros.onboard.lidar import Scan

_CLEARANCE = 0.25  # kept free ahead of the circle that holds the robot
_SIDE_CLEARANCE = 0.1
_ARRIVED = 0.12
_ALIGNED = 0.35  # radians off course, beyond which the robot turns on the spot
_TURN_GAIN, _TURN_RATE = 2.0, 1.5
_AHEAD = np.linspace(-0.5, 0.5, 21)  # bearings, most of which must have a working beam


class Velocity(NamedTuple):
    forward: float
    turn: float


STOP = Velocity(forward=0.0, turn=0.0)


def turn_rate(error: float) -> float:
    """For a robot that is `error` radians off course."""
    return max(-_TURN_RATE, min(_TURN_GAIN * error, _TURN_RATE))


def is_blind_ahead(scan: Scan) -> bool:
    return bool(np.isnan(scan.towards(_AHEAD)).mean() > 0.5)


class Duty(NamedTuple):
    """What an action means."""

    speed: float
    cross_aisle: bool = False


class Patrol:
    """The robot never leaves its own cell, and never moves so fast that `horizon` seconds would use up the free way."""

    def __init__(self, stretch: Stretch, radius: float, horizon: float) -> None:
        self._stretch, self._radius, self._horizon = stretch, radius, horizon
        self._end = stretch.length / 2 - radius - _CLEARANCE - _ARRIVED
        self.start_again()

    def start_again(self) -> None:
        """For a robot that may have been put somewhere else."""
        self._in_cross_aisle: bool | None = None
        self._direction = 1

    def steer(self, duty: Duty, pose: Pose, scan: Scan) -> Velocity:
        x, y = pose.x - self._stretch.x, pose.y - self._stretch.y
        if math.hypot(x, y) < _ARRIVED:
            self._in_cross_aisle = duty.cross_aisle
        elif self._in_cross_aisle is None:
            self._in_cross_aisle = abs(y) > abs(x)
        in_lane = self._in_cross_aisle == duty.cross_aisle  # otherwise the way there leads through the junction

        along = self._direction * self._end if in_lane else 0.0
        dx, dy = (-x, along - y) if duty.cross_aisle else (along - x, -y)
        distance, error = math.hypot(dx, dy), wrap(math.atan2(dy, dx) - pose.heading)
        turn = turn_rate(error)
        if is_blind_ahead(scan):
            return STOP
        if distance >= _ARRIVED and abs(error) > _ALIGNED:
            return Velocity(forward=0.0, turn=turn)
        way = min(distance, self._free_way(scan))
        if way >= _ARRIVED:
            return Velocity(forward=min(duty.speed, way / self._horizon), turn=turn)
        if in_lane:
            self._direction = -self._direction
        return STOP

    def _free_way(self, scan: Scan) -> float:
        echoes = scan.echoes(Pose(x=0.0, y=0.0, heading=0.0))
        x, y = echoes.real, echoes.imag
        in_path = (x > 0) & (np.abs(y) < self._radius + _SIDE_CLEARANCE)
        return float(x[in_path].min(initial=scan.reach)) - self._radius - _CLEARANCE
