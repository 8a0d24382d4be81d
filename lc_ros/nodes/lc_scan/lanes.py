"""Which of the lanes in view are free and which blocked."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from lc_ros.model.floor import AISLE_WIDTH, Floor
from lc_ros.model.potentials import Mask
from lc_ros.nodes.lc_scan.ground import Tracks, WholeAisles, is_near
from lc_ros.nodes.lc_scan.matching import FURTHEST
from lc_ros.nodes.lc_scan.sensor import Look
from lc_ros.onboard.aisles import Aisles
from lc_ros.onboard.geometry import CLEARANCE, Points

_WINDOWS = ((0.3, 0.8), (0.8, 2.0))  # ages in seconds; what stands still gave an echo in each
_FINEST = 0.04
_SAME_PLACE = 0.15
_APART = 0.25  # between the echoes of separate things
_PALLET = 0.75  # a little less than its short side
_CROWD = 3  # small things that block a lane
_SEEN_FOR = 5.0  # seconds for which a mark counts as seen, so that partial views add up
_HIDDEN_BEHIND = 1.0  # metres from a large thing's face, within which it may cover a mark


class _Thing(NamedTuple):
    """Echoes that lie together."""

    echoes: Points
    standing: Points  # those of them that were there a while ago too
    lanes: set[int]  # that it touches
    stands_on: set[int]  # that its standing echoes touch


class LaneJudge:
    """Says of lanes whether they are blocked, and nothing of those that it cannot see.

    A lane is blocked if a thing over `size` across stands still on it, or three smaller ones do. It is free if beams
    have passed through most of its marks, nothing large is on it, and whatever blocked it has been seen to be gone.
    """

    def __init__(self, ground: Tracks | WholeAisles, size: float) -> None:
        self._ground, self._marks, self._size = ground, ground.marks, size
        self._earlier: deque[tuple[float, Points]] = deque(maxlen=64)
        self._seen_at = np.full(len(self._marks.points), -math.inf)
        self._clutter: dict[int, Points] = {}  # that blocked each lane

    def see(self, look: Look) -> dict[str, bool]:
        things = self._things(look)
        blocked = self._cluttered([(thing.standing, thing.stands_on) for thing in things])
        in_doubt = self._cluttered([(thing.echoes, thing.lanes) for thing in things])
        self._clutter |= blocked
        large = [thing.echoes for thing in things if self._is_large(thing.echoes)]
        seen = self._seen_lanes(look, np.concatenate([[], *large])) - in_doubt.keys() - blocked.keys()
        readings = {lane: False for lane in sorted(seen) if self._is_cleared(lane, look)} | dict.fromkeys(blocked, True)
        return {self._ground.lanes[lane]: reading for lane, reading in readings.items()}

    def _things(self, look: Look) -> list[_Thing]:
        echoes = self._ground.relevant(_sparse(look.echoes))
        standing = self._stand_still(look.time, echoes)
        self._earlier.append((look.time, echoes))
        if not len(echoes):
            return []
        begins = abs(echoes - np.roll(echoes, 1)) > _APART
        numbers = begins.cumsum() % max(begins.sum(), 1)  # the last thing goes on into the first
        touching, lanes = self._ground.touches(echoes)
        things = []
        for own in (numbers == number for number in range(numbers.max() + 1)):
            still = own & standing
            touched, stood_on = set(lanes[own[touching]].tolist()), set(lanes[still[touching]].tolist())
            things.append(_Thing(echoes=echoes[own], standing=echoes[still], lanes=touched, stands_on=stood_on))
        return things

    def _stand_still(self, time: float, echoes: Points) -> Mask:
        """A slow lidar may have no scan in the first window."""
        standing = np.ones(len(echoes), dtype=bool)
        for window in _WINDOWS if len(echoes) else ():
            earlier = [old for when, old in self._earlier if window[0] < time - when <= window[1]]
            if earlier or window is _WINDOWS[-1]:
                standing &= is_near(echoes, np.concatenate([[], *earlier]), _SAME_PLACE)
        return standing

    def _is_large(self, points: Points) -> bool:
        if len(points) < 2:
            return False
        end = points[abs(points - points[0]).argmax()]
        return bool(abs(points - end).max() > self._size)

    def _cluttered(self, things: list[tuple[Points, set[int]]]) -> dict[int, Points]:
        """From each thing's echoes and lanes, the lanes that would be blocked, with the echoes that block them."""
        on_lane = defaultdict(list)
        for echoes, lanes in things:
            for lane in lanes:
                on_lane[lane].append(echoes)
        return {
            lane: np.concatenate(parts)
            for lane, parts in on_lane.items()
            if any(map(self._is_large, [np.concatenate(parts)] if len(parts) >= _CROWD else parts))
        }

    def _seen_lanes(self, look: Look, large: Points) -> set[int]:
        """Those in view of which enough has been seen lately, with nothing hidden just behind something large."""
        near = self._marks.around(look.pose.place(0), FURTHEST)
        points, lanes = self._marks.points[near], self._marks.lanes[near]
        in_view = look.scan.passes(points, look.pose, _SAME_PLACE)
        self._seen_at[near[in_view]] = look.time
        seen = self._seen_at[near] >= look.time - _SEEN_FOR
        counted, counts = np.unique(lanes[seen], return_counts=True)
        hidden = lanes[~seen][is_near(points[~seen], large, _HIDDEN_BEHIND)]
        enough = counted[counts >= self._marks.needed[counted]]
        return (set(enough.tolist()) & set(lanes[in_view].tolist())) - set(hidden.tolist())

    def _is_cleared(self, lane: int, look: Look) -> bool:
        if lane in self._clutter:
            left = self._clutter[lane][~look.scan.passes(self._clutter[lane], look.pose, _SAME_PLACE)]
            self._clutter[lane] = left
            if not self._is_large(left):
                del self._clutter[lane]
        return lane not in self._clutter


def _sparse(echoes: Points) -> Points:
    """Of successive echoes in one small square, the first. Something close by may have hundreds."""
    return echoes[np.diff(np.round(echoes / _FINEST), prepend=np.nan) != 0]


def lane_judges(floor: Floor, radius: float, aisle_width: float = AISLE_WIDTH) -> Callable[[bool], LaneJudge]:
    """For a Sensor. What is no larger than a robot may be one, with more slack where only the pose places echoes.

    With a map a pallet counts even so, and a robot that is as large is known by its beacons.
    """

    sizes = {False: 2 * radius + 0.25, True: min(2 * radius + 0.1, _PALLET)}

    @cache
    def ground(has_map: bool) -> Tracks | WholeAisles:
        return Tracks(floor, 2 * (radius + CLEARANCE)) if has_map else WholeAisles(Aisles(floor, aisle_width))

    return lambda has_map: LaneJudge(ground(has_map), size=sizes[has_map])
