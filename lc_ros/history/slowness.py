"""From one robot's attempts at edges to observations of their lanes, by each lane's `slowdown`."""

import math
from collections.abc import Collection, Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from lc_ros.history.attempts import ARRIVED, TURNED_BACK, Attempt
from lc_ros.model.errors import warn
from lc_ros.model.floor import Floor
from lc_ros.model.model import Link, Model
from lc_ros.model.potentials import Array
from lc_ros.model.variable import Evidence

DEFAULT_SLOWDOWN = 5.0  # of every state but the first
FLUKE = 0.05  # how likely any outcome is in the wrong state, beside the right one
HELD_UP = 2.0  # times its usual seconds, beyond which an edge has held a robot up

_SPREAD = 0.35  # of the logarithm of a time, in one state
_SLACK = 2.0  # seconds that a turn or a start may add, which is why a short lane says little
_CHANGE_OF_MIND = 0.3  # the same for turning back
_GREATEST_SLOWNESS = 20.0  # so that one robot left standing overnight does not set a mean
_RETRY_SECONDS = 30.0  # within which being held up in one lane counts once
_PACE_LANES = 15  # the latest, from which the robot's pace is taken
_SUSPECT_LANES = 4  # slow ones in a row, which put the fault with the robot


class Usual(NamedTuple):
    """What to expect of an edge."""

    lane: str
    seconds: float  # with no slowdown
    slowdown: Array
    held_up: tuple[float, ...] = ()  # the chance of that in each state, if it has been learnt


def slowdowns_of(model: Model) -> dict[str, Array]:
    """Each place's own, or else the default, with a warning."""
    places = model.variables.values()
    if guessed := next((place for place in places if place.slowdown is None), None):
        warn(
            f"{guessed.name} has no `slowdown`, so it is taken to be {DEFAULT_SLOWDOWN:g} times slower in every "
            f"state but {guessed.states[0]!r}; give `slowdown` under `defaults`"
        )
    return {
        place.name: np.where(place.certain(0), 1.0, DEFAULT_SLOWDOWN) if place.slowdown is None else place.slowdown
        for place in places
    }


def usual_at(speed: float, floor: Floor, slowdowns: Mapping[str, Array]) -> dict[Link, Usual]:
    """For a floor whose lanes are the model's places."""
    return {
        (edge.start, edge.end): Usual(name, edge.length / speed, slowdown)
        for name, slowdown in slowdowns.items()
        for edge in floor.lanes[name].edges
    }


def as_learnt(usual: Mapping[Link, Usual], model: Model) -> dict[Link, Usual]:
    """With what the model's `edges` say. The times of the others are scaled as those are, at the median."""
    scales = [
        model.edges[ends].seconds / own.seconds for ends, own in usual.items() if ends in model.edges and own.seconds
    ]
    scale = median(scales or [1.0])
    return {
        ends: own._replace(seconds=edge.seconds, held_up=() if edge.held_up is None else tuple(edge.held_up.tolist()))
        if (edge := model.edges.get(ends))
        else own._replace(seconds=scale * own.seconds)
        for ends, own in usual.items()
    }


def unhindered(times: Collection[float]) -> float:
    """Jams only add time, so this is the lower tercile."""
    return sorted(times)[(len(times) - 1) // 3]


def slowness_of(attempt: Attempt, seconds: float) -> float:
    """How many times the usual `seconds` an attempt has cost. After a failure the edge has still to be driven."""
    ratio = attempt.seconds / seconds
    return min(ratio if attempt.outcome == ARRIVED else max(ratio + 1, HELD_UP), _GREATEST_SLOWNESS)


def likelihood_of(attempt: Attempt, expected: Sequence[float]) -> list[float]:
    """Of an attempt at an edge that is `expected` to take so many seconds in each state, not all alike.

    Times are log-normal, but for flukes. One beyond the expected times says no more than the nearest of them.
    """
    quickest, slowest = min(expected), max(expected)
    if attempt.outcome == ARRIVED:
        spread, seconds = math.hypot(_SPREAD, _SLACK / quickest), min(max(attempt.seconds, quickest), slowest)
        return [FLUKE + (1 - FLUKE) * math.exp(-((math.log(seconds / own) / spread) ** 2) / 2) for own in expected]
    least = _CHANGE_OF_MIND if attempt.outcome == TURNED_BACK else FLUKE
    return [least ** (math.log(slowest / own) / math.log(slowest / quickest)) for own in expected]


class TimeSensor:
    """Judges one robot's attempts by its own pace, so that a robot which is slow everywhere blames no lane."""

    def __init__(self, usual: Mapping[Link, Usual]) -> None:
        self._usual = usual
        self._paces: dict[object, float] = {0: 1.0, 1: 1.0}  # by lane, oldest first, after two that trust `usual`
        self._slow_lanes: set[str] = set()  # since the last that was not
        self._held_up_at: dict[str, float] = {}
        self.was_slow = False  # in the last attempt that it judged

    @property
    def pace(self) -> float:
        """How many times longer than usual this robot takes."""
        return unhindered(self._paces.values())

    @property
    def is_suspect(self) -> bool:
        """It is then silent, until it has recovered or its pace has become the slower one."""
        return len(self._slow_lanes) >= _SUSPECT_LANES

    def observe(self, attempt: Attempt) -> dict[str, Evidence]:
        """By lane. Empty evidence withdraws what this robot has said of the lane."""
        lane, seconds, slowdown, held_up = self._usual[attempt.ends]
        times = [seconds] if held_up else [seconds * factor for factor in slowdown.tolist()]
        if not (held_up or min(times) < max(times)) or self._is_retry(lane, attempt):
            return {}
        if held_up:
            self.was_slow = attempt.outcome != ARRIVED or attempt.seconds > HELD_UP * self.pace * seconds
            weight = math.log(_CHANGE_OF_MIND, FLUKE) if attempt.outcome == TURNED_BACK else 1.0
            likelihood = [chance**weight if self.was_slow else 1 - chance for chance in held_up]
        else:
            pace = self.pace
            likelihood = likelihood_of(attempt, [pace * own for own in times])
            self.was_slow = likelihood[times.index(min(times))] < max(likelihood)
        if attempt.outcome == ARRIVED:
            self._learn_pace(lane, attempt.seconds / min(times))

        blamed = [] if self.is_suspect else sorted(self._slow_lanes)
        if not self.was_slow:
            self._slow_lanes.clear()
        elif attempt.outcome != TURNED_BACK:
            self._slow_lanes.add(lane)
        if self.is_suspect:
            return dict.fromkeys(blamed, Evidence())
        return {lane: Evidence(likelihood=likelihood)}

    def _is_retry(self, lane: str, attempt: Attempt) -> bool:
        if attempt.outcome == ARRIVED:
            self._held_up_at.pop(lane, None)
            return False
        now = attempt.time + attempt.seconds
        if 0 <= now - self._held_up_at.get(lane, -math.inf) < _RETRY_SECONDS:
            return True
        if attempt.outcome != TURNED_BACK:  # which must not silence the stronger word that may follow
            self._held_up_at[lane] = now
        return False

    def _learn_pace(self, lane: str, pace: float) -> None:
        self._paces.pop(lane, None)
        self._paces[lane] = max(pace, 1e-3)
        if len(self._paces) > _PACE_LANES:
            del self._paces[next(iter(self._paces))]
