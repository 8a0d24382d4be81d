"""Pairs each scan with the pose from which it was taken, though either may come late and at its own rate."""

from collections import deque
from typing import NamedTuple

from lc_ros.onboard.geometry import Pose
from lc_ros.onboard.lidar import Scan
from lc_ros.onboard.localisation import Located, Track

_LONGEST_LEAD = 3.0  # seconds that a scan may be ahead of the poses; one further on is from before a reset
_TOP_SPEED = 3.0  # metres a second; a faster step between two poses is a localiser's jump
_STANDING_AFTER = 0.5  # seconds without a pose from a source that is silent while the robot stands


class Posed(NamedTuple):
    time: float
    scan: Scan
    pose: Pose


class Pairing:
    """A scan waits for the pose that follows it. One taken at more than `turn_rate` radians a second is dropped."""

    def __init__(self, turn_rate: float) -> None:
        self._turn_rate = turn_rate
        self._track = Track()
        self._last: Located | None = None
        self._waiting: deque[tuple[float, Scan]] = deque(maxlen=64)

    def scan(self, time: float, scan: Scan) -> list[Posed]:
        self._waiting.append((time, scan))
        pairs = self._pair()
        if self._last and self._last.held:
            while self._waiting and time - self._waiting[0][0] > _STANDING_AFTER:
                pairs.append(Posed(*self._waiting.popleft(), self._last.pose))
        return pairs

    def pose(self, located: Located) -> list[Posed]:
        self._track.add(located.time, located.pose)
        self._last = located
        return self._pair()

    def _pair(self) -> list[Posed]:
        if self._last is None:
            return []
        pairs, waiting = [], list(self._waiting)
        self._waiting.clear()
        for time, scan in waiting:
            if time <= self._last.time:
                pose = self._track.at(time, self._turn_rate, _TOP_SPEED)
                pairs += [Posed(time, scan, pose)] if pose else []
            elif self._last.held or time - self._last.time <= _LONGEST_LEAD:
                self._waiting.append((time, scan))
        return pairs
