"""A log in memory: for each variable, what was observed and when."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from lc_ros.history.attempts import Attempt
from lc_ros.model.cycle import is_credible
from lc_ros.model.errors import warn
from lc_ros.model.model import Model
from lc_ros.model.observers import Observations
from lc_ros.model.potentials import Array, Indices, Mask
from lc_ros.model.variable import Evidence, Variable

Group = TypeVar("Group", bound=Hashable)

_SAMPLES_PER_CHANGE = 10
_MOST_SAMPLES = 10**6


class Told(NamedTuple):
    """What a row says."""

    evidence: Evidence
    lifetime: float = math.inf  # seconds
    repeat: bool = False  # of a message with the same id
    observer: str = ""  # the member of a fleet that tells it


@dataclass(frozen=True, eq=False)
class Series:
    """One variable's rows, in the order of time and then of the file."""

    times: Array
    codes: NDArray[np.int32]  # each row's place in `values`
    values: Sequence[Told]

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: Mask | Indices) -> Series:
        return replace(self, times=self.times[rows], codes=self.codes[rows])

    def __add__(self, other: Series) -> Series:
        times = np.concatenate([self.times, other.times])
        codes = np.concatenate([self.codes, other.codes + len(self.values)])
        return Series(times=times, codes=codes, values=[*self.values, *other.values])[times.argsort(kind="stable")]

    @property
    def gaps(self) -> Array:
        """The seconds before each row; infinite for the first."""
        return np.diff(self.times, prepend=-np.inf)

    def nearest(self, times: Array) -> Indices:
        """The row that is nearest to each time; of several at one time, the last."""
        rows = ((self.times[1:] + self.times[:-1]) / 2).searchsorted(times)
        return np.asarray(self.times.searchsorted(self.times[rows], "right") - 1)

    def test(self, condition: Callable[[Told], bool]) -> Mask:
        return np.array(list(map(condition, self.values)), dtype=bool)[self.codes]

    @property
    def observers(self) -> Indices:
        """A number for the observer of each row."""
        return np.asarray(np.unique([told.observer for told in self.values], return_inverse=True)[1][self.codes])

    def by_observer(self) -> list[Series]:
        observers = self.observers
        return [self[observers == number] for number in np.unique(observers)]

    def observations(self, variable: Variable) -> Observations:
        withdraws = self.test(lambda told: told.evidence == Evidence())
        return Observations(self.times, self.likelihoods(variable) * ~withdraws[:, None], self.observers)

    def likelihoods(self, variable: Variable) -> Array:
        """A row per row, and a column per state."""
        table = [variable.likelihood(value.evidence) for value in self.values]
        return np.reshape(table, (-1, len(variable.states)))[self.codes]


EMPTY = Series(times=np.empty(0), codes=np.empty(0, dtype=np.int32), values=())
Rows = Mapping[str, Series]  # by variable; one with no rows is left out


@dataclass(frozen=True)
class Log:
    times: Array  # distinct and sorted, also of rows that say nothing
    evidence: Rows  # what the fleet was told
    truth: Rows  # states that it was not told
    attempts: Sequence[Attempt] = ()  # in the order of time; the evidence is then what they show
    zoneless: bool = False  # its dates have no zone, so the times are those of the site's clock, counted as UTC
    accounts: tuple[str, ...] = ()  # a line for each file, on what was used and what left out

    @property
    def dated(self) -> bool:
        """Whether the times are dates that a daily cycle may follow."""
        return is_credible(self.times[0]) and is_credible(self.times[-1])

    @property
    def days(self) -> int:
        """How many its dates span. One that lacks only an hour or two counts."""
        return int(np.ptp(self.times) / 86400 + 0.1) if self.dated else 0


def select(rows: Rows, chosen: Callable[[Series], Mask]) -> Rows:
    kept = {name: series[chosen(series)] for name, series in rows.items()}
    return {name: series for name, series in kept.items() if series}


def distinct(times: Iterable[Array]) -> Array:
    return np.unique(np.concatenate([EMPTY.times, *times]))


def filled_in(rows: Rows, model: Model, end: float) -> Rows:
    """A log that has a state only when it changes, sampled evenly until `end`. Any other log stays as it is."""
    by_chance = 0.0  # the logarithm of the chance that no sample would repeat the last
    for name, series in rows.items():
        if not series.test(lambda told: told.evidence.state is not None).all():
            return rows
        states = series.likelihoods(model.variables[name]).argmax(axis=1)
        if (states[1:] == states[:-1]).any():
            return rows
        by_chance += (len(series) - 1) * math.log1p(-1 / max(len(model.variables[name].states), 2))
    gap = typical_gap(rows.values())
    if by_chance > math.log(1e-6) or gap == math.inf:
        return rows
    warn("no state in the log repeats the one before it, so it is taken for a log of changes, with each state lasting")
    start = min(series.times[0] for series in rows.values())
    times = np.arange(start, end, max(gap / _SAMPLES_PER_CHANGE, (end - start) * len(rows) / _MOST_SAMPLES))
    own = {name: times[times >= series.times[0]] for name, series in rows.items()}
    return {
        name: replace(series[series.times.searchsorted(own[name], "right") - 1], times=own[name])
        for name, series in rows.items()
        if len(own[name])
    }


def typical_gap(rows: Iterable[Series]) -> float:
    """The median time between a variable's rows, or infinity if none has rows at two times."""
    gaps = np.concatenate([np.diff(series.times) for series in [EMPTY, *rows]])
    return float(np.median(gaps[gaps > 0])) if gaps.any() else math.inf


class Collector(Generic[Group]):
    """Takes rows in any order, at 12 bytes each: append a time to `times` and a `key` to `keys`."""

    def __init__(self) -> None:
        self.times, self.keys = array("d"), array("i")
        self._keys: dict[tuple[Group, Told], int] = {}

    def key(self, group: Group, value: Told) -> int:
        return self._keys.setdefault((group, value), len(self._keys))

    def series(self) -> dict[Group, Series]:
        values: dict[Group, list[Told]] = {group: [] for group, _ in self._keys}
        numbers = {group: number for number, group in enumerate(values)}
        groups, codes = np.empty((2, len(self._keys)), dtype=np.int32)
        for key, (group, value) in enumerate(self._keys):
            groups[key], codes[key] = numbers[group], len(values[group])
            values[group].append(value)
        times, keys = np.asarray(self.times), np.asarray(self.keys)
        parts = np.split(np.lexsort((times, groups[keys])), np.bincount(groups[keys]).cumsum())
        return {
            group: Series(times=times[rows], codes=codes[keys[rows]], values=values[group])
            for group, rows in zip(values, parts)
            if len(rows)
        }
