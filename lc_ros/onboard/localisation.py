"""A robot's pose in the map's frame, from odometry and a localiser's occasional fixes."""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from lc_ros.onboard.geometry import Pose, wrap

LONGEST_GAP = 1.5  # seconds between two poses, beyond which nothing is known of the way from one to the other
CLOCK_JUMP = 0.5  # seconds by which stamps must go back to be a reset, and not messages out of order

_WOBBLE = 0.25  # metres by which a localiser may correct itself without it being a jump
_SWEEP = 0.1  # seconds for which a rate of turn is allowed, however far apart two poses are


class Located(NamedTuple):
    time: float
    pose: Pose
    held: bool = False  # it holds until the next, because its source is silent while the robot stands still
    anew: bool = False  # earlier poses belong to another frame, or to the time before the clock was set back


class Track:
    """The latest poses, to find the one of a given time."""

    def __init__(self) -> None:
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=1024)

    def add(self, time: float, pose: Pose) -> None:
        """A pose that a later one has overtaken is left out."""
        last = self._poses[-1][0] if self._poses else -math.inf
        if time < last - CLOCK_JUMP:
            self._poses.clear()
        elif time < last:
            return
        elif time == last:
            self._poses.pop()
        self._poses.append((time, pose))

    def at(self, time: float, turn_rate: float = math.inf, speed: float = math.inf) -> Pose | None:
        """None unless poses just before and after are known, with no faster turn or motion between them."""
        for (end, b), (start, a) in pairwise(reversed(self._poses)):
            if end < time:
                break
            if start <= time:
                gap, turn, share = end - start, wrap(b.heading - a.heading), (time - start) / (end - start)
                has_jumped = math.dist(a[:2], b[:2]) > speed * gap + _WOBBLE
                if gap > LONGEST_GAP or has_jumped or abs(turn) > turn_rate * min(gap, _SWEEP):
                    return None
                return Pose(x=a.x + share * (b.x - a.x), y=a.y + share * (b.y - a.y), heading=a.heading + share * turn)
        return None

    def nearest(self, time: float) -> Pose:
        return self.at(time) or min(self._poses, key=lambda known: abs(known[0] - time))[1]


def _follow(odometry: Pose, then: Pose, fix: Pose) -> Pose:
    """Where the robot is, if it was at `fix` when its odometry read `then`."""
    turn, dx, dy = fix.heading - then.heading, odometry.x - then.x, odometry.y - then.y
    cosine, sine = math.cos(turn), math.sin(turn)
    return Pose(
        x=fix.x + cosine * dx - sine * dy, y=fix.y + sine * dx + cosine * dy, heading=wrap(odometry.heading + turn)
    )


class Locator:
    """Either source will do alone. With both, odometry carries the last fix forward, as in tf."""

    def __init__(self) -> None:
        self._odometry = Track()
        self._odometry_frame: str | None = None
        self._fix: Pose | None = None
        self._fix_time, self._fix_frame = 0.0, ""
        self._odometry_at_fix: Pose | None = None
        self._last_time, self._last_from_fix = -math.inf, False

    def fix(self, time: float, pose: Pose, frame: str) -> Located | None:
        self._fix, self._fix_time, self._fix_frame, self._odometry_at_fix = pose, time, frame, None
        return self._located(time, pose, from_fix=True, held=True) if self._odometry_frame is None else None

    def odometry(self, time: float, pose: Pose, frame: str, *, expect_fix: bool = False) -> Located | None:
        """With `expect_fix`, the odometry's frame is not the map's, and there is no pose before the first fix."""
        self._odometry.add(time, pose)
        self._odometry_frame = frame
        if self._fix is None and expect_fix:
            return None
        if self._fix is None or (frame and frame == self._fix_frame):
            return self._located(time, pose, from_fix=False)
        then = self._odometry_at_fix or self._odometry.nearest(self._fix_time)
        if not 0 < self._fix_time - time <= LONGEST_GAP:  # or the odometry of the fix's time is still to come
            self._odometry_at_fix = then
        return self._located(time, _follow(pose, then, self._fix), from_fix=True)

    def _located(self, time: float, pose: Pose, *, from_fix: bool, held: bool = False) -> Located:
        anew = time < self._last_time - CLOCK_JUMP or from_fix != self._last_from_fix
        self._last_time, self._last_from_fix = time, from_fix
        return Located(time=time, pose=pose, held=held, anew=anew)
