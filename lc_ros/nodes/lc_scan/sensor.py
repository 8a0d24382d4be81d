"""From scans and poses to readings: all that lc_scan does, without ROS."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from lc_ros.nodes.lc_scan.pairing import Pairing, Posed
from lc_ros.onboard.geometry import Points, Pose
from lc_ros.onboard.lidar import Scan
from lc_ros.onboard.localisation import CLOCK_JUMP, Located

if TYPE_CHECKING:
    from lc_ros.nodes.lc_scan.matching import Match, Walls

REPEAT = 2.0  # seconds after which an unchanged reading is given again

_PERIOD = 0.18  # seconds between the scans of one lidar that are used, at least
_MOST_BEAMS = 720  # a denser scan is thinned out
_TURN_RATES = {False: 0.5, True: 1.5}  # radians a second, beyond which walls smear: without a map, and with one
_ROBOT_MARGIN = 0.3  # metres by which another robot may be wrong about where it is
_FIRST_TRUST, _MOST_DOUBT = 0.5, 3.0  # seconds for which scans must fit: at the start, and after being lost for long
_DOUBT_PER_MISFIT = 0.6
_UNPINNED_WORTH = 0.1  # of a fit in a bare corridor, which says little of a robot that was lost
_LARGEST_PLACE = 1e7  # metres from the origin


class Look(NamedTuple):
    time: float
    scan: Scan
    pose: Pose
    echoes: Points  # that neither the map nor another robot explains, in the order of their beams


class Judge(Protocol):
    def see(self, look: Look) -> dict[str, bool]:
        """Whether each place is blocked. One that cannot be told is left out."""


class Sensor:
    """Each scan and pose returns the readings that are due: those that have changed, or are `repeat` seconds old.

    `make_judge` is told whether there is a map. When time or the frame starts anew, all is forgotten.
    """

    def __init__(
        self, make_judge: Callable[[bool], Judge], radius: float, walls: Walls | None = None, repeat: float = REPEAT
    ) -> None:
        self._make_judge, self._radius, self._walls, self._repeat = make_judge, radius, walls, repeat
        self.robots: list[complex] = []  # where the fleet's others are
        self.looks = 0  # scans that have had a pose
        self._forget()

    def _forget(self) -> None:
        has_map = self._walls is not None
        self._pairing, self._judge = Pairing(_TURN_RATES[has_map]), self._make_judge(has_map)
        self._scanned: dict[str, float] = {}  # when last, by lidar
        self._told: dict[str, tuple[float, bool]] = {}
        self._doubt, self._looked_at = _FIRST_TRUST, math.inf
        self.misfit = ""  # why it is silent, if the robot is lost or the map is out of date
        self.is_lost = False  # that is more than a passing misfit

    def use(self, walls: Walls) -> None:
        """In place of the last map, or of none."""
        last, self._walls = self._walls, walls
        if last is None:
            self._forget()

    def scan(self, time: float, scan: Scan, lidar: str = "") -> dict[str, bool]:
        last = self._scanned.get(lidar, -math.inf)
        if time < last - CLOCK_JUMP:
            self._forget()
        elif time < last + _PERIOD:
            return {}
        self._scanned = {name: at for name, at in self._scanned.items() if at > time - 60} | {lidar: time}
        return self._read(self._pairing.scan(time, scan.thinned(_MOST_BEAMS)))

    def pose(self, located: Located) -> dict[str, bool]:
        if located.anew:
            self._forget()
        return self._read(self._pairing.pose(located))

    def _read(self, pairs: list[Posed]) -> dict[str, bool]:
        due = {}
        for look in filter(None, map(self._look, pairs)):
            for place, blocked in self._judge.see(look).items():
                when, before = self._told.get(place, (-math.inf, None))
                if blocked != before or look.time - when >= self._repeat:
                    self._told[place], due[place] = (look.time, blocked), blocked
        return due

    def _look(self, posed: Posed) -> Look | None:
        time, scan, pose = posed
        if math.hypot(pose.x, pose.y) > _LARGEST_PLACE:
            return None
        self.looks += 1
        if self._walls:
            match = self._walls.match(scan, pose)
            if not self._trusts(time, match):
                return None
            pose, echoes = match.pose, match.unexplained
        else:
            echoes = scan.echoes(pose)
        centres = np.array([pose.place(0), *self.robots])
        reaches = self._radius + _ROBOT_MARGIN * (np.arange(len(centres)) > 0)
        return Look(time, scan, pose, echoes[(abs(echoes[:, None] - centres) >= reaches).all(axis=1)])

    def _trusts(self, time: float, match: Match) -> bool:
        """A lost robot's scans fit now and then by chance, so each misfit has to be made up for by a time of fits."""
        seconds, self._looked_at = min(max(time - self._looked_at, 0.0), 1.0), time
        if match.misfit:
            self._doubt, self.misfit = min(self._doubt + _DOUBT_PER_MISFIT, _MOST_DOUBT), match.misfit
        else:
            worth = _UNPINNED_WORTH if self.is_lost and not match.is_pinned else 1.0
            self._doubt = max(self._doubt - worth * seconds, 0.0)
            self.misfit = self.misfit if self._doubt else ""
        self.is_lost = self._doubt >= _MOST_DOUBT or (self.is_lost and self._doubt > 0)
        return not self._doubt
