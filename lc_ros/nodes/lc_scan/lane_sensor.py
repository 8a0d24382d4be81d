"""Which of the lanes in view are free and which blocked, from scans and poses."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from lc_ros.nodes.lc_scan.posed_sensor import PosedSensor
from lc_ros.onboard.aisles import MARK_SPACING, Aisles, Points
from lc_ros.onboard.geometry import Pose, Scan

_PERIOD = 0.18  # seconds between the scans that are used, at least
_REPEAT = 2.0  # seconds after which an unchanged reading is given again
_WINDOWS = ((0.3, 0.8), (0.8, 2.0))  # ages in seconds; what stands still gave an echo in each
_MOST_ECHOES = 720  # a denser scan is thinned out
_SAME_PLACE = 0.15
_APART = 0.25  # between the echoes of separate things
_SLACK = 0.25  # by which one robot's echoes may seem further apart than it is wide
_MOST_OF_A_LANE = 0.7  # of its marks, which must be in view for it to be free
_ENOUGH_OF_A_LANE = 4.0  # metres, which do for a long one


class LaneSensor(PosedSensor[dict[str, bool]]):
    """Says of lanes whether they are blocked, and nothing of those that it cannot see.

    A lane is blocked if three things stand still in it, or one that is larger than a robot. It is free if beams pass
    through most of its marks, no more than one robot is in it, and whatever blocked it has been seen to be gone.
    """

    def __init__(self, aisles: Aisles, radius: float) -> None:
        self._aisles, self._robot_size = aisles, 2 * radius + _SLACK
        marks = list(aisles.marks().values())
        self._marks, counts = np.concatenate(marks), np.array(list(map(len, marks)))
        self._lane_of_mark = np.repeat(np.arange(len(counts)), counts)
        self._marks_needed = np.clip(_MOST_OF_A_LANE * counts, 1, _ENOUGH_OF_A_LANE / MARK_SPACING)
        super().__init__()

    def _forget(self) -> None:
        super()._forget()
        self._earlier: deque[tuple[float, Points]] = deque(maxlen=math.ceil(_WINDOWS[-1][1] / _PERIOD))
        self._clutter: dict[int, Points] = {}  # by lane
        self._told: dict[int, tuple[float, bool]] = {}

    def _see(self, time: float, scan: Scan, pose: Pose) -> dict[str, bool] | None:
        if self._earlier and time - self._earlier[-1][0] < _PERIOD:
            return None
        news = {}
        for lane, blocked in self._judge(time, scan, pose).items():
            when, before = self._told.get(lane, (-math.inf, None))
            if blocked != before or time - when >= _REPEAT:
                self._told[lane] = time, blocked
                news[self._aisles.lanes[lane]] = blocked
        return news

    def _judge(self, time: float, scan: Scan, pose: Pose) -> dict[int, bool]:
        echoes = scan.echoes(pose) @ np.array([1, 1j])
        echoes = echoes[:: len(echoes) // _MOST_ECHOES + 1]
        lanes = self._aisles.lanes_at(echoes)
        echoes, lanes = echoes[lanes >= 0], lanes[lanes >= 0]
        standing = self._stand_still(time, echoes)
        self._earlier.append((time, echoes))

        in_view = np.bincount(
            self._lane_of_mark[_seen_through(self._marks, scan, pose)], minlength=len(self._aisles.lanes)
        )
        readings = {}
        for lane in {*lanes.tolist(), *np.flatnonzero(in_view).tolist()}:
            if self._is_clutter(clutter := echoes[standing & (lanes == lane)]):
                self._clutter[lane], readings[lane] = clutter, True
                continue
            clutter = self._clutter.get(lane, clutter[:0])
            self._clutter[lane] = clutter = clutter[~_seen_through(clutter, scan, pose)]
            in_doubt = self._is_large(clutter) or self._is_large(echoes[lanes == lane])
            if in_view[lane] >= self._marks_needed[lane] and not in_doubt:
                readings[lane] = False
        return readings

    def _stand_still(self, time: float, echoes: Points) -> NDArray[np.bool_]:
        standing = np.ones(len(echoes), dtype=bool)
        for newest, oldest in _WINDOWS:
            earlier = np.concatenate([[], *(old for when, old in self._earlier if newest < time - when <= oldest)])
            standing &= (abs(echoes[:, None] - earlier) < _SAME_PLACE).any(axis=1)
        return standing

    def _is_clutter(self, echoes: Points) -> bool:
        """Whether these, in the order of their beams, are more than a robot that edges past another."""
        if not self._is_large(echoes):
            return False
        begins = abs(echoes - np.roll(echoes, 1)) > _APART
        things = begins.cumsum() % max(begins.sum(), 1)  # the last goes on into the first
        return bool(begins.sum() > 2) or any(self._is_large(echoes[things == thing]) for thing in (0, 1))

    def _is_large(self, points: Points) -> bool:
        return len(points) > 1 and bool(abs(points[:, None] - points).max() > self._robot_size)


def _seen_through(points: Points, scan: Scan, pose: Pose) -> NDArray[np.bool_]:
    """By the beams on both sides of a point, since one alone may slip past the edge of something."""
    offsets = points - complex(pose.x, pose.y)
    bearings = np.angle(offsets) - pose.heading + np.array([[-0.5], [0.5]]) * scan.step
    return np.asarray(scan.towards(bearings).min(axis=0) > abs(offsets) + _SAME_PLACE)
