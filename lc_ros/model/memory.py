"""Readings that accumulate and fade.

Over a time d a variable keeps its state with probability k = exp(-d / persistence), and is otherwise drawn afresh from
its base rate pi. Its past hangs off its present state as a chain, which sums to one likelihood:

    time passes:        lambda <- k lambda + (1 - k) (pi . lambda)
    a reading arrives:  lambda <- lambda P(reading | state)

Only a variable's own readings enter lambda. A posterior fed back would count the neighbours again at every step.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lc_ros.model.errors import ModelError
from lc_ros.model.potentials import Array

_IDS_KEPT = 1024
LEAST_CHANGE = 1e-100  # a state can change in no time, so that of two readings that contradict, the later stands
_ENTRIES_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class Fading:
    """How one variable's readings add up. Arrays have the state as their last axis, and any axes before it."""

    base_rate: Array
    persistence: float  # seconds
    independent_after: float = 0.0  # seconds; a reading that is followed sooner keeps only that share of its weight

    def fade(self, likelihood: Array, seconds: ArrayLike, least_change: float = 0.0) -> Array:
        exponent = -np.asarray(seconds)[..., None] / self.persistence
        changed = np.maximum(-np.expm1(exponent), least_change)
        return np.asarray(np.exp(exponent) * likelihood + changed * (likelihood @ self.base_rate)[..., None])

    def carry(self, earlier: Array, reading: Array, seconds: ArrayLike) -> Array:
        """From the likelihood just before one reading to that just before the next, which comes `seconds` later."""
        if self.independent_after:
            reading = self.discounted(reading, seconds)
        return self.fade(earlier * reading, seconds, LEAST_CHANGE)

    def discounted(self, reading: Array, seconds: ArrayLike) -> Array:
        """What is left of a reading that its sensor follows with another after so long."""
        share = np.minimum(np.asarray(seconds)[..., None] / self.independent_after, 1.0)
        return np.where(reading > 0, reading**share, 0.0)

    def before_each(self, gaps: Array, readings: Array) -> Array:
        """The likelihood just before each of a series of readings, each `gaps` seconds after the last.

        This is `carry` in a loop, only faster: it is linear, so it is a matrix, and matrices multiply in pairs.
        """
        states = len(self.base_rate)
        result, gaps, readings = np.ones(readings.shape), gaps[1:], _scaled(readings[:-1])
        at_once = max(_ENTRIES_AT_ONCE // states**2, 1)
        for start in range(0, len(gaps), at_once):
            rows = slice(start, start + at_once)
            matrices = self.carry(np.eye(states), readings[rows, None], gaps[rows, None])
            result[1:][rows] = _running_products(result[None, None, start], matrices)[:, 0]
        return result


def _scaled(likelihood: Array) -> Array:
    return np.asarray(likelihood / likelihood.max(axis=-1, keepdims=True))


def _running_products(first: Array, matrices: Array) -> Array:
    """`first` times the first matrix, times the first two, and so on, each up to a factor."""

    def times(a: Array, b: Array) -> Array:
        product = a @ b
        return np.asarray(product / np.einsum("nij->n", product)[:, None, None])

    if len(matrices) == 1:
        return times(first, matrices)
    products = np.empty((len(matrices), *first.shape[1:]))
    products[1::2] = _running_products(first, times(matrices[:-1:2], matrices[1::2]))
    products[::2] = times(np.concatenate([first, products[1:-1:2]]), matrices[::2])
    return products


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


class Memory:
    """One variable's readings so far. It has no clock: its owner says how much time passes."""

    def __init__(self, fading: Fading) -> None:
        self._fading = fading
        self._counted = SeenIds()
        self._forget()

    def _forget(self) -> None:
        self._earlier = self._latest = np.ones(len(self._fading.base_rate))
        self._seconds_since = math.inf

    def advance(self, seconds: float) -> None:
        """Let time pass. A clock that jumps back passes none."""
        self._seconds_since += max(seconds, 0.0)

    def add(self, reading: Array | None, reading_id: int = 0, age: float = 0.0) -> None:
        """Take in a reading's likelihood, or for None forget them all. An id, which is optional, counts only once.

        A reading that is `age` seconds old is put that far back, but not before the last one.
        """
        if reading is not None and not reading[self._fading.base_rate > 0].any():
            raise ModelError("the evidence rules out every state that can occur, so it cannot be remembered")
        if self._counted.repeats(reading_id):
            return
        if reading is None:
            self._forget()
            return
        age = min(age, self._seconds_since)
        self._earlier = _scaled(self._fading.carry(self._earlier, self._latest, self._seconds_since - age))
        self._latest, self._seconds_since = _scaled(reading), age

    @property
    def likelihood(self) -> Array:
        """Of all the readings, given each present state. The largest is 1."""
        return _scaled(self._fading.fade(self._earlier * self._latest, self._seconds_since))
