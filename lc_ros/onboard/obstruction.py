"""Whether something stands in a stretch of aisle, from scans and poses."""

from __future__ import annotations

from collections import deque
from itertools import pairwise

import numpy as np

from lc_ros.onboard.geometry import Pose, Scan, Stretch, wrap

_CELL = 0.05  # echoes are remembered on a grid this fine
_MARGIN = 0.15  # echoes this close to the edge of the stretch belong to the racks
_LONGEST_GAP = 0.5  # seconds between two poses that a scan may fall between
_LARGEST_TURN = 0.05  # and radians: a scan taken while turning would smear the racks into the aisle


class Track:
    """The latest poses, to find the one from which a scan was taken."""

    def __init__(self) -> None:
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=256)

    def add(self, time: float, pose: Pose) -> None:
        if self._poses and time <= self._poses[-1][0]:  # the clock was set back
            self._poses.clear()
        self._poses.append((time, pose))

    def at(self, time: float) -> Pose | None:
        for (end, b), (start, a) in pairwise(reversed(self._poses)):
            if start <= time <= end:
                turn, share = wrap(b.heading - a.heading), (time - start) / (end - start)
                if end - start > _LONGEST_GAP or abs(turn) > _LARGEST_TURN:
                    return None
                return Pose(a.x + share * (b.x - a.x), a.y + share * (b.y - a.y), a.heading + share * turn)
        return None


class ObstructionDetector:
    """Remembers an echo until a beam passes through its place, so looking away does not clear the aisle."""

    def __init__(self, stretch: Stretch, min_echoes: int) -> None:
        self._stretch, self._min_echoes = stretch, min_echoes
        self._half = np.array([stretch.length, stretch.width]) / 2
        self._echoes = np.empty((0, 2))  # from the centre of the stretch
        self._entered = False

    def see(self, scan: Scan, pose: Pose) -> bool | None:
        """Whether the stretch is blocked. None until the robot has seen an obstruction or has been in the stretch."""
        pose = Pose(pose.x - self._stretch.x, pose.y - self._stretch.y, pose.heading)
        dx, dy = (self._echoes - pose[:2]).T
        gone = scan.towards(np.arctan2(dy, dx) - pose.heading) > np.hypot(dx, dy) + _MARGIN
        new = scan.echoes(pose)
        new = new[(np.abs(new) < self._half - _MARGIN).all(axis=1)]
        self._echoes = np.unique(np.vstack([self._echoes[~gone], np.round(new / _CELL) * _CELL]), axis=0)
        self._entered |= bool((np.abs(pose[:2]) < self._half).all())
        if len(self._echoes) >= self._min_echoes:
            return True
        return False if self._entered else None
