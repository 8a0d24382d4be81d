"""The rule against collisions: slow down near whatever is not a rack, and swerve round it, by choice to the right."""

import cmath
from dataclasses import dataclass

import numpy as np

from lc_ros.model.potentials import Array
from lc_ros.nodes.lc_drive.patrol import STOP, Velocity, is_blind_ahead, turn_rate
from lc_ros.nodes.lc_drive.room import Room
from lc_ros.onboard.geometry import CLEARANCE, RADIUS, Points, Pose, wrap
from lc_ros.onboard.lidar import Scan

SPEED, CREEP_SPEED = 0.8, 0.12  # the defaults, in metres a second

_CREEP_WITHIN = 0.35  # of the robot's circle
_FREE_WAY = 0.6  # that a course needs
_SWERVES = np.radians(np.arange(-130, 131, 10))
_RELUCTANCE = abs(_SWERVES) + 0.6 * (_SWERVES > 0)  # two robots that both go right pass each other
_STEADINESS = 0.8  # reluctance for each radian away from the heading, so that noise cannot make a robot dither
_ON_THE_SPOT = 0.6  # radians off course, at which the robot only turns


@dataclass(frozen=True)
class Steering:
    """The robot never moves so fast that `horizon` seconds would use up the free way."""

    room: Room
    horizon: float
    speed: float = SPEED
    creep_speed: float = CREEP_SPEED
    radius: float = RADIUS

    def towards(self, aim: complex, pose: Pose, scan: Scan) -> Velocity:
        if is_blind_ahead(scan):
            return STOP
        at, facing = complex(pose.x, pose.y), cmath.rect(1, pose.heading)
        near = scan.ranges < self.radius + _CREEP_WITHIN + max(self.speed * self.horizon, _FREE_WAY)
        echoes = scan.ranges[near] * np.exp(1j * scan.angles[near])  # x is ahead

        bearing = cmath.phase((aim - at) / facing)
        courses = np.angle(np.exp(1j * (bearing + _SWERVES)))
        costs = np.where(
            self._free_ways(echoes, courses) >= _FREE_WAY, _RELUCTANCE + _STEADINESS * abs(courses), np.inf
        )
        course = wrap(courses[costs.argmin()]) if costs.min() < np.inf else bearing

        ahead = echoes[echoes.real > 0]
        gap = abs(ahead[self.room.is_loose(at + facing * ahead)]).min(initial=np.inf) - self.radius
        forward = min(
            self.speed * (1 - (course / _ON_THE_SPOT) ** 2),
            self.creep_speed + max(gap - _CREEP_WITHIN, 0) / self.horizon,
            min(self._free_ways(echoes, np.zeros(1))[0], scan.reach - self.radius - CLEARANCE) / self.horizon,
        )
        return Velocity(forward=max(float(forward), 0.0), turn=turn_rate(course))

    def _free_ways(self, echoes: Points, courses: Array) -> Array:
        """How far the robot can go on each course before an echo is within its clearance."""
        seen = echoes * np.exp(-1j * courses)[:, None]
        inside = (self.radius + CLEARANCE) ** 2 - seen.imag**2
        ways = np.where((inside > 0) & (seen.real > 0), seen.real - np.sqrt(abs(inside)), np.inf)
        return np.asarray(ways.min(axis=1, initial=np.inf))
