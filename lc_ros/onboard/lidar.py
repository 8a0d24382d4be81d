"""Laser scans as real drivers send them, brought into the robot's frame. Points are complex numbers, x + iy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lc_ros.model.potentials import Array, Mask
from lc_ros.onboard.geometry import Points, Pose

_MOST_BEAMS = 2**16
_TOUCHING = 0.01
_FEWEST_ECHOES, _LEAST_SHARE = 3, 0.01  # by which a lidar that has no word for a fault shows that it is alive
_LEVEL = 0.95  # the cosine of the greatest tilt
_AHEAD = 0.5  # radians to either side, in which nothing is taken for the robot's own body
_ALL_ROUND = np.radians(np.arange(-180, 180))


class Mount(NamedTuple):
    """Where a lidar is on its robot."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    upside_down: bool = False

    @classmethod
    def of(cls, at: Any, q: Any) -> Mount | None:
        """From a geometry_msgs translation and rotation. None unless the lidar is level, either way up."""
        pose, up = Pose.of(at, q), q.w * q.w - q.x * q.x - q.y * q.y + q.z * q.z
        return cls(*pose, upside_down=up < 0) if pose and abs(up) >= _LEVEL else None


class Scan(NamedTuple):
    """Evenly spaced beams from `origin`, at angles from straight ahead.

    A range is inf where the beam met nothing within `reach`, and NaN where it tells nothing.
    """

    angles: Array
    ranges: Array
    reach: float
    origin: complex = 0j

    @classmethod
    def of(cls, message: Any, *, rep_117: bool = False) -> Scan | None:
        """From a sensor_msgs/LaserScan. None if it is malformed, or its lidar seems dead.

        Under REP 117 no echo is inf, and 0 and NaN are faults. Many drivers send 0 or NaN for no echo instead, so
        they are read as that, unless the scan holds an inf or the driver is known to follow `rep_117`.
        """
        near, far, step = message.range_min, message.range_max, message.angle_increment
        has_beams = 0 < len(message.ranges) <= _MOST_BEAMS and 1e-6 < abs(step) < math.pi
        if not (has_beams and 0 <= near < far and abs(message.angle_min) < 2 * math.tau):
            return None
        with np.errstate(invalid="ignore"):
            given = np.array(message.ranges, dtype=np.float64)
        too_close, measured = given == -np.inf, (given >= near) & (given > 0)
        ranges = np.select([too_close, given >= far, measured], [max(near, _TOUCHING), np.inf, given], np.nan)
        is_alive = measured.sum() >= max(_FEWEST_ECHOES, _LEAST_SHARE * len(given))
        if is_alive and not (rep_117 or np.isposinf(given).any()):
            ranges[(given == 0) | np.isnan(given)] = np.inf
        if np.isnan(ranges).mean() > 0.5:
            return None
        return cls(angles=message.angle_min + step * np.arange(len(ranges)), ranges=ranges, reach=far)

    def mounted(self, mount: Mount) -> Scan:
        """From the lidar's frame into the robot's."""
        angles = mount.yaw + (-self.angles if mount.upside_down else self.angles)
        return self._replace(angles=angles, origin=complex(mount.x, mount.y))

    def without_body(self, radius: float) -> Scan:
        """Beams that end inside the robot's circle tell nothing. Straight ahead, they may have met something else."""
        ends = self.origin + np.minimum(self.ranges, 1e6) * np.exp(1j * self.angles)
        on_body = (abs(ends) < radius - 1e-6) & (abs(np.angle(ends)) > _AHEAD)
        return self._replace(ranges=np.where(on_body, np.nan, self.ranges))

    def thinned(self, most: int) -> Scan:
        every = math.ceil(len(self.ranges) / most)
        return self._replace(angles=self.angles[::every], ranges=self.ranges[::every])

    @property
    def step(self) -> float:
        """Radians between beams."""
        return float(abs(self.angles[1] - self.angles[0])) if len(self.angles) > 1 else math.tau

    def echoes(self, pose: Pose) -> Points:
        """The points that were hit, in the order of their beams and in the frame in which the robot has `pose`."""
        hit = np.isfinite(self.ranges)
        return np.asarray(pose.place(self.origin + self.ranges[hit] * np.exp(1j * self.angles[hit])))

    def towards(self, bearings: Array) -> Array:
        """How far the view is known to be free in each direction; NaN where the lidar does not look."""
        step, order = self.step, 1 if self.angles[0] <= self.angles[-1] else -1
        beams = ((order * (bearings - self.angles[0]) + step / 2) % math.tau // step).astype(int)
        return np.append(np.minimum(self.ranges, self.reach), np.nan)[np.minimum(beams, len(self.ranges))]

    def passes(self, points: Points, pose: Pose, margin: float) -> Mask:
        """Whether the beams on both sides of each point go on beyond it. One alone may slip past an edge."""
        offsets = points - pose.place(self.origin)
        bearings = np.angle(offsets) - pose.heading + np.array([[-0.5], [0.5]]) * self.step
        return np.asarray(self.towards(bearings).min(axis=0) > abs(offsets) + margin)


def centred(scans: Sequence[Scan]) -> Scan:
    """What a robot's lidars see together, as one scan from its centre with the nearest echo of each degree."""
    if len(scans) == 1 and not scans[0].origin:
        return scans[0]
    is_watched = np.any([~np.isnan(scan.towards(_ALL_ROUND)) for scan in scans], axis=0)
    ranges = np.where(is_watched, np.inf, np.nan)
    echoes = np.concatenate([scan.echoes(Pose(0.0, 0.0, 0.0)) for scan in scans])
    np.fmin.at(ranges, (np.degrees(np.angle(echoes)).round().astype(int) + 180) % 360, abs(echoes))
    return Scan(angles=_ALL_ROUND, ranges=ranges, reach=min(scan.reach - abs(scan.origin) for scan in scans))
