"""Readings that accumulate and fade.

Over a time d a variable keeps its state with probability k = exp(-d / persistence), and is otherwise drawn afresh from
its base rate pi. Its past hangs off its present state as a chain, which sums to one likelihood:

    time passes:        lambda <- k lambda + (1 - k) (pi . lambda)
    a reading arrives:  lambda <- lambda P(reading | state)

Only a variable's own readings enter lambda. A posterior fed back would count the neighbours again at every step.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lc_ros.model.errors import ModelError
from lc_ros.model.potentials import Array, log_of

LEAST_CHANGE = 1e-100  # a state can change in no time, so that of two readings that contradict, the later stands
NEGLIGIBLE = 1e-3  # a relative change in a likelihood that is not worth a message or a solve
FADED = 25  # times persistence, after which a reading changes no belief by 1e-9

_IDS_KEPT = 1024
_READINGS_KEPT = 256


def fade(likelihood: Array, mean: Array, persistences_passed: Array, least_change: float) -> Array:
    """Time passes, entry by entry. `mean` is that of the likelihood under the base rate."""
    changed = np.maximum(-np.expm1(-persistences_passed), least_change)
    return np.asarray(np.exp(-persistences_passed) * likelihood + changed * mean)


def share_kept(seconds: ArrayLike, independent_after: ArrayLike) -> Array:
    """The share of its weight that a reading keeps, if its sensor follows it with another after so long."""
    with np.errstate(divide="ignore", invalid="ignore"):  # where errors do not last, all of it
        return np.asarray(np.fmin(np.divide(seconds, independent_after), 1.0))


def discount(reading: Array, share: Array) -> Array:
    """A likelihood with a share of its weight, entry by entry. Its zeros stay, however small the share."""
    return np.asarray(np.exp(log_of(reading) * np.maximum(share, 1e-300)))


@dataclass(frozen=True, eq=False)
class Fading:
    """How one variable's readings add up. Arrays have the state as their last axis, and any axes before it."""

    base_rate: Array
    persistence: float  # seconds
    independent_after: float = 0.0  # seconds for which a sensor's errors last

    def fade(self, likelihood: Array, seconds: ArrayLike, least_change: float = 0.0) -> Array:
        passed = np.asarray(seconds)[..., None] / self.persistence
        return fade(likelihood, (likelihood @ self.base_rate)[..., None], passed, least_change)

    def carry(self, earlier: Array, reading: Array, seconds: float) -> Array:
        """From the likelihood just before one reading to that just before the next, which comes `seconds` later."""
        if seconds < self.independent_after:
            reading = discount(reading, share_kept(seconds, self.independent_after))
        return self.fade(earlier * reading, seconds, LEAST_CHANGE)


def scaled(likelihood: Array) -> Array:
    return np.asarray(likelihood / likelihood.max(axis=-1, keepdims=True))


class SeenIds:
    """The latest ids of one variable's messages. 0 is no id."""

    def __init__(self, kept: int = _IDS_KEPT) -> None:
        self._kept = kept
        self._ids: dict[int, None] = {}  # oldest first

    def repeats(self, message_id: int) -> bool:
        """Whether this id has been seen. From now on it has."""
        seen = message_id in self._ids
        if message_id:
            self._ids[message_id] = None
            if len(self._ids) > self._kept:
                del self._ids[next(iter(self._ids))]
        return seen


class _Remembered(NamedTuple):
    gap: float  # seconds since the reading before
    earlier: Array  # the likelihood just before it
    reading: Array


class Memory:
    """One sensor's readings of one variable so far. It has no clock: its owner says how much time passes.

    The latest `kept` stay apart, so that a late one can be put among them.
    """

    def __init__(self, fading: Fading, kept: int = _READINGS_KEPT) -> None:
        self._fading = fading
        self._counted = SeenIds()
        self._readings: deque[_Remembered] = deque(maxlen=kept)
        self._latest_age = math.inf  # seconds
        self._append(None, self._latest_age)

    def advance(self, seconds: float) -> None:
        """Let time pass. A clock that jumps back passes none."""
        self._latest_age += max(seconds, 0.0)

    def add(self, reading: Array | None, reading_id: int = 0, age: float = 0.0) -> None:
        """Take in a reading's likelihood, or for None forget those before. An id, which is optional, counts only once.

        It counts as of `age` seconds ago. If that is before a withdrawal, or before all that are kept, it is left out.
        """
        if reading is not None and not reading[self._fading.base_rate > 0].any():
            raise ModelError("the evidence rules out every state that can occur, so it cannot be remembered")
        if self._counted.repeats(reading_id):
            return
        later = []
        while age > self._latest_age and len(self._readings) > 1:
            taken_back = self._readings.pop()
            later.append((taken_back.reading, self._latest_age))
            self._latest_age += taken_back.gap
        if age <= self._latest_age:
            self._append(reading, age)
        for again in reversed(later):
            self._append(*again)

    def _append(self, reading: Array | None, age: float) -> None:
        if reading is None:
            nothing = np.ones(len(self._fading.base_rate))
            self._readings.clear()
            self._readings.append(_Remembered(math.inf, nothing, nothing))
        else:
            last, gap = self._readings[-1], self._latest_age - age
            earlier = scaled(self._fading.carry(last.earlier, last.reading, gap))
            self._readings.append(_Remembered(gap, earlier, scaled(reading)))
        self._latest_age = age

    @property
    def readings(self) -> list[tuple[float, Array]]:
        """The age and the likelihood of those that are kept, the newest first. A withdrawal is all ones."""
        ages = accumulate((kept.gap for kept in reversed(self._readings)), initial=self._latest_age)
        return [(age, kept.reading) for age, kept in zip(ages, reversed(self._readings)) if age < math.inf]

    @property
    def likelihood(self) -> Array:
        """Of all the readings, given each present state. The largest is 1."""
        last = self._readings[-1]
        return scaled(self._fading.fade(last.earlier * last.reading, self._latest_age))
