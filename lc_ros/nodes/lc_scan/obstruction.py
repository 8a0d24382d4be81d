"""Whether something stands in a stretch of aisle, from scans and poses."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lc_ros.nodes.lc_scan.posed_sensor import PosedSensor
from lc_ros.onboard.geometry import Pose, Scan, Stretch

_CELL = 0.05  # echoes are remembered on a grid this fine
_MARGIN = 0.15  # echoes this close to the edge of the stretch belong to the racks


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


class StretchSensor(PosedSensor[Reading]):
    def __init__(self, stretch: Stretch, min_echoes: int) -> None:
        self._stretch, self._min_echoes = stretch, min_echoes
        super().__init__()

    def _forget(self) -> None:
        super()._forget()
        self._detector = ObstructionDetector(self._stretch, self._min_echoes)

    def _see(self, time: float, scan: Scan, pose: Pose) -> Reading | None:
        blocked = self._detector.see(scan, pose)
        return None if blocked is None else Reading(time=time, blocked=blocked)
