"""Whether something stands in a stretch of aisle, from scans and poses."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lc_ros.onboard.geometry import Pose, Scan, Stretch
from lc_ros.onboard.localisation import CLOCK_JUMP, LONGEST_GAP, Located, Track

_CELL = 0.05  # echoes are remembered on a grid this fine
_MARGIN = 0.15  # echoes this close to the edge of the stretch belong to the racks
_LARGEST_TURN = 0.05  # radians between the poses around a scan: turning would smear the racks into the aisle
_LONGEST_LEAD = 1.0  # seconds that a scan may be ahead of the poses; one further on is from before a reset


class ObstructionDetector:
    """Remembers an echo until a beam passes through its place, so looking away does not clear the aisle."""

    def __init__(self, stretch: Stretch, min_echoes: int) -> None:
        self._stretch, self._min_echoes = stretch, min_echoes
        self._half = np.array([stretch.length, stretch.width]) / 2
        self._echoes = np.empty((0, 2))  # from the centre of the stretch
        self._entered = False

    def see(self, scan: Scan, pose: Pose) -> bool | None:
        """Whether the stretch is blocked. None until the robot has seen an obstruction or has been in the stretch."""
        pose = Pose(x=pose.x - self._stretch.x, y=pose.y - self._stretch.y, heading=pose.heading)
        dx, dy = (self._echoes - pose[:2]).T
        gone = scan.towards(np.arctan2(dy, dx) - pose.heading) > np.hypot(dx, dy) + _MARGIN
        new = scan.echoes(pose)
        new = new[(np.abs(new) < self._half - _MARGIN).all(axis=1)]
        self._echoes = np.unique(np.vstack([self._echoes[~gone], np.round(new / _CELL) * _CELL]), axis=0)
        self._entered |= bool((np.abs(pose[:2]) < self._half).all())
        if len(self._echoes) >= self._min_echoes:
            return True
        return False if self._entered else None


class Reading(NamedTuple):
    time: float  # of the scan
    blocked: bool


class StretchSensor:
    """Pairs each scan with the pose from which it was taken. When time or the frame starts anew, it forgets all."""

    def __init__(self, stretch: Stretch, min_echoes: int) -> None:
        self._stretch, self._min_echoes = stretch, min_echoes
        self._held: Pose | None = None
        self._scan_time = -math.inf
        self._forget()

    def _forget(self) -> None:
        self._detector, self._track = ObstructionDetector(self._stretch, self._min_echoes), Track()
        self._waiting: tuple[float, Scan] | None = None  # for the pose that follows it

    def scan(self, time: float, scan: Scan) -> Reading | None:
        if time < self._scan_time - CLOCK_JUMP:
            self._forget()
        self._scan_time, reading = time, None
        patience = LONGEST_GAP if self._held else _LONGEST_LEAD
        if self._waiting and time - self._waiting[0] > patience:  # no pose follows
            reading = self._read(*self._waiting, self._held)
        self._waiting = self._waiting or (time, scan)
        return reading

    def pose(self, located: Located) -> Reading | None:
        if located.anew:
            self._forget()
        self._track.add(located.time, located.pose)
        self._held = located.pose if located.held else None
        if self._waiting is None:
            return None
        time, scan = self._waiting
        if time <= located.time:
            return self._read(time, scan, self._track.at(time, _LARGEST_TURN))
        if time - located.time > _LONGEST_LEAD and not located.held:
            self._waiting = None
        return None

    def _read(self, time: float, scan: Scan, viewpoint: Pose | None) -> Reading | None:
        self._waiting = None
        blocked = self._detector.see(scan, viewpoint) if viewpoint else None
        return None if blocked is None else Reading(time=time, blocked=blocked)
