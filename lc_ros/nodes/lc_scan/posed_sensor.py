"""Pairs each scan with the pose from which it was taken."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from lc_ros.onboard.geometry import Pose, Scan
from lc_ros.onboard.localisation import CLOCK_JUMP, LONGEST_GAP, Located, Track

Seen = TypeVar("Seen")

_LARGEST_TURN = 0.05  # radians between the poses around a scan: turning would smear the racks into the aisle
_LONGEST_LEAD = 1.0  # seconds that a scan may be ahead of the poses; one further on is from before a reset


class PosedSensor(ABC, Generic[Seen]):
    """Either a scan or a pose may complete a pair. When time or the frame starts anew, it forgets all."""

    def __init__(self) -> None:
        self._held: Pose | None = None
        self._scan_time = -math.inf
        self._forget()

    @abstractmethod
    def _see(self, time: float, scan: Scan, pose: Pose) -> Seen | None: ...

    def _forget(self) -> None:
        self._track = Track()
        self._waiting: tuple[float, Scan] | None = None  # for the pose that follows it

    def scan(self, time: float, scan: Scan) -> Seen | None:
        if time < self._scan_time - CLOCK_JUMP:
            self._forget()
        self._scan_time, seen = time, None
        patience = LONGEST_GAP if self._held else _LONGEST_LEAD
        if self._waiting and time - self._waiting[0] > patience:  # no pose follows
            seen = self._read(*self._waiting, self._held)
        self._waiting = self._waiting or (time, scan)
        return seen

    def pose(self, located: Located) -> Seen | None:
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

    def _read(self, time: float, scan: Scan, viewpoint: Pose | None) -> Seen | None:
        self._waiting = None
        return self._see(time, scan, viewpoint) if viewpoint else None
