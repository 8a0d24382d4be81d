"""From one robot's poses to its attempts at a floor's edges. Points are complex numbers, x + iy.

Robots turn, wait and work at nodes. So an edge is timed between two gates, one a little way in from each end, and that
time is scaled to its whole length. Every edge whose first gate the robot crosses is followed, and counts only if no
other edge has kept closer to the robot all the way.
"""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lc_ros.model.floor import Floor, project

ARRIVED, FAILED = "arrived", "failed"  # the outcomes that a log has
TURNED_BACK = "turned back"  # with the same goal, for a cause that may lie further on
STUCK = "stuck"  # so far: the attempt goes on

PATIENCE = 10.0  # the default: seconds without headway, after which a robot is stuck

_GATE = 1.0  # metres from a node, but a short edge keeps its middle half
_AHEAD = 0.6  # metres from a robot that is held up to what holds it up
_PAST_A_NODE = 0.3  # metres, from which a point is on one edge and not on the others
_HEADWAY = 0.5  # metres, well above a localiser's errors
_RETREAT = 1.0  # metres, well above a recovery's backing up
_FINEST_STEP, _LONGEST_STEP = 0.25, 4.0  # metres between poses: a longer way is filled in, or is not known at all
_OVERSPEED = 3.0  # times the robot's speed, beyond which a pose has jumped
_TIE = 1e-6  # metres; some graphs have several lanes on the same floor, and each of them counts
_PERIOD = 0.09  # seconds between the poses that are used, at least


class Attempt(NamedTuple):
    """A row of a log headed time, robot, from, to, seconds, outcome."""

    time: float  # at which it began
    robot: str
    start: str
    end: str
    seconds: float
    outcome: str

    @property
    def ends(self) -> tuple[str, str]:
        return self.start, self.end


class _Beside(NamedTuple):
    """Where a point is, in metres, as seen from an edge."""

    along: float
    off: float


class _Course:
    """A floor's edges, by their index in `edges`."""

    def __init__(self, floor: Floor, reach: float) -> None:
        self.edges = [edge for lane in floor.lanes.values() for edge in lane.edges]
        self.lengths = [edge.length for edge in self.edges]
        pieces: list[tuple[int, float, complex, complex]] = []
        for index, edge in enumerate(self.edges):
            points = np.array([complex(*point) for point in edge.path])
            steps = np.diff(points)
            pieces += zip([index] * len(steps), abs(steps).cumsum() - abs(steps), points, steps)
        self._owners, self._before, self._starts, self._steps = map(np.array, zip(*pieces))
        self._reach = reach

    def gates(self, edge: int) -> tuple[float, float]:
        margin = min(_GATE, self.lengths[edge] / 4)
        return margin, self.lengths[edge] - margin

    def near(self, point: complex) -> dict[int, _Beside]:
        """The edges within reach."""
        shares, distances = project(point - self._starts, self._steps)
        pieces = np.flatnonzero(distances <= self._reach)
        pieces = pieces[np.argsort(-distances[pieces])]  # so that an edge's nearest piece stands
        alongs = self._before[pieces] + shares[pieces] * abs(self._steps[pieces])
        return dict(zip(self._owners[pieces].tolist(), map(_Beside, alongs.tolist(), distances[pieces].tolist())))

    def between_gates(self, near: dict[int, _Beside]) -> list[int]:
        """An edge of each of the nearest lanes, unless the point is in its junction."""
        lanes: dict[frozenset[str], int] = {}
        for edge, (along, off) in sorted(near.items()):
            first, second = self.gates(edge)
            if first < along < second and off <= min(other.off for other in near.values()) + _TIE:
                lanes.setdefault(frozenset((self.edges[edge].start, self.edges[edge].end)), edge)
        return list(lanes.values())

    def faced(self, point: complex, heading: float) -> list[int]:
        """The edges by which a robot in a junction is about to leave it."""
        here, ahead = self.near(point), self.near(point + cmath.rect(_AHEAD, heading))
        nearest = min((beside.off for beside in ahead.values()), default=0.0)
        return [
            edge
            for edge, (along, off) in sorted(ahead.items())
            if edge in here and here[edge].along <= self.gates(edge)[0]
            if along > max(here[edge].along, _PAST_A_NODE) and off <= nearest + _TIE
        ]


class _Fix(NamedTuple):
    time: float
    point: complex
    near: dict[int, _Beside]


@dataclass
class _Passage:
    """An edge that the robot has entered by its first gate."""

    edge: int
    entered: float
    offs: dict[int, float]  # how far the robot has been, at most, from each edge that has stayed within reach
    furthest: float = 0.0
    has_same_goal: bool = True

    def follow(self, near: dict[int, _Beside]) -> None:
        self.offs = {edge: max(off, near[edge].off) for edge, off in self.offs.items() if edge in near}
        self.furthest = max(self.furthest, near[self.edge].along)

    @property
    def fits_best(self) -> bool:
        return self.offs[self.edge] <= min(self.offs.values()) + _TIE


class EdgeTimer:
    """Tell it of poses and goals. It returns attempts only between `set_off` and `stop` or `give_up`.

    `speed` is roughly the robot's, in metres a second. `reach` is how far from an edge the robot may drive along it.
    """

    def __init__(self, floor: Floor, robot: str, speed: float, reach: float, patience: float = PATIENCE) -> None:
        self._course, self._robot, self._speed, self._patience = _Course(floor, reach), robot, speed, patience
        self.is_driving = False
        self.heading: float | None = None  # the robot's latest, if its owner knows it
        self.jumps = 0
        self.forget()

    def forget(self) -> None:
        """The next pose has nothing to do with the last."""
        self._last: _Fix | None = None
        self._passages: dict[int, _Passage] = {}
        self._now = self._gave_up_at = -math.inf
        self._mark, self._marked_at, self._alarm = 0j, 0.0, 0.0  # the last headway, and when the robot will be stuck

    def set_off(self) -> None:
        """An edge on which the robot has stopped is not timed, unless it tries again soon after giving up."""
        if self.is_driving:
            return
        self.is_driving = True
        if self._now - self._gave_up_at > self._patience:
            self.excuse()
        if self._last:
            self._last = self._last._replace(time=self._now)
            self._make_headway(self._last)

    def stop(self) -> None:
        self.is_driving = False

    def give_up(self) -> list[Attempt]:
        failed = self._held_up(FAILED) if self.is_driving else []
        self.is_driving, self._gave_up_at = False, self._now
        return failed

    def change_goal(self) -> None:
        for passage in self._passages.values():
            passage.has_same_goal = False

    def excuse(self) -> None:
        """Do not time the edge that the robot is on."""
        self._passages = {}

    def move(self, time: float, point: complex) -> list[Attempt]:
        """Poses that come out of order are left out."""
        if time - self._now > self._patience:
            self.forget()
        last = self._last
        if last and time < last.time + _PERIOD:
            return []
        if last and abs(point - last.point) <= self._longest_way(time - last.time):
            return self._travel(last, time, point) + self.wait(time)
        self.jumps += last is not None
        self.forget()
        self._now, self._last = time, _Fix(time, point, self._course.near(point))
        self._make_headway(self._last)
        return []

    def wait(self, time: float) -> list[Attempt]:
        """The last pose still holds. Call this often for a source that is silent while the robot stands."""
        if self._last and time - self._now > self._patience:  # the clock has leapt
            self.excuse()
            self._make_headway(self._last._replace(time=time))
        self._now = max(self._now, time)
        if not self.is_driving or self._now < self._alarm:
            return []
        self._alarm = self._now + self._patience
        return self._held_up(STUCK)

    def _longest_way(self, seconds: float) -> float:
        return min(_HEADWAY + _OVERSPEED * self._speed * seconds, _LONGEST_STEP)

    def _make_headway(self, fix: _Fix) -> None:
        self._mark, self._marked_at, self._alarm = fix.point, fix.time, fix.time + self._patience

    def _travel(self, start: _Fix, time: float, point: complex) -> list[Attempt]:
        steps = max(math.ceil(abs(point - start.point) / _FINEST_STEP), 1)
        ended, before = [], start
        for share in (step / steps for step in range(1, steps + 1)):
            at = start.point + share * (point - start.point)
            after = _Fix(start.time + share * (time - start.time), at, self._course.near(at))
            self._enter(before, after)
            ended += self._advance(before, after)
            if abs(at - self._mark) > _HEADWAY:
                self._make_headway(after)
            self._last = before = after
        return ended if self.is_driving else []

    def _enter(self, before: _Fix, after: _Fix) -> None:
        for edge in before.near.keys() & after.near.keys():
            gate = self._course.gates(edge)[0]
            if before.near[edge].along < gate <= after.near[edge].along:
                offs = dict.fromkeys(after.near, 0.0)
                self._passages[edge] = _Passage(edge, _crossing(edge, gate, before, after), offs)

    def _advance(self, before: _Fix, after: _Fix) -> list[Attempt]:
        passages, self._passages, ended = self._passages, {}, []
        for edge in sorted(passages.keys() & after.near.keys()):
            passage, along, (first, second) = passages[edge], after.near[edge].along, self._course.gates(edge)
            passage.follow(after.near)
            if along >= second:
                left = _crossing(edge, second, before, after)
                seconds = (left - passage.entered) * self._course.lengths[edge] / (second - first)
                if passage.fits_best:
                    ended.append(self._attempt(edge, left - seconds, left, ARRIVED))
            elif along <= passage.furthest - _RETREAT:
                if passage.fits_best and passage.has_same_goal:
                    ended.append(self._attempt(edge, passage.entered, after.time, TURNED_BACK))
            elif along >= first:
                self._passages[edge] = passage
        return ended

    def _held_up(self, outcome: str) -> list[Attempt]:
        """At the edge that the robot has followed, or else the nearest. In a junction, at the one that it faces."""
        began = {edge: passage.entered for edge, passage in self._passages.items() if passage.fits_best}
        if not began and self._last:
            edges = self._course.between_gates(self._last.near)
            if not edges and self.heading is not None:
                edges = self._course.faced(self._last.point, self.heading)
            began = dict.fromkeys(edges, self._marked_at)
        return [self._attempt(edge, time, self._now, outcome) for edge, time in began.items()]

    def _attempt(self, index: int, began: float, ended: float, outcome: str) -> Attempt:
        edge = self._course.edges[index]
        return Attempt(began, self._robot, edge.start, edge.end, ended - began, outcome)


def _crossing(edge: int, gate: float, before: _Fix, after: _Fix) -> float:
    """When the robot passed a gate that lies between two fixes."""
    start, end = before.near[edge].along, after.near[edge].along
    return before.time + (after.time - before.time) * (gate - start) / (end - start)
