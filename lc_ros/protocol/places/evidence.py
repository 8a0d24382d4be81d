"""From all the observations of one place to one likelihood."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lc_ros.model.observers import Observations, after_all
from lc_ros.model.potentials import Array, log_of
from lc_ros.model.variable import Variable
from lc_ros.protocol.places.lives import ID, LIKELIHOOD, TIME

AT_ONCE = 0.03  # seconds within which robots may differ on which of two observations came first
_IN_DISPUTE = 5.0  # seconds within which a change of a state that two observers were sure of is worth a warning


class Sightings(NamedTuple):
    """One life's observations of a place."""

    observer: str
    offset: float
    rows: Array


class Combined(NamedTuple):
    logs: Array  # of the likelihood, at `time`. A row for each observer if there is no persistence
    time: float = 0.0
    disputed_by: Sequence[str] = ()


def combine(place: Variable, sightings: Sequence[Sightings]) -> Combined:
    """`sightings` are by observer, and then the earliest life first."""
    fading, by_observer = place.fading, itertools.groupby(sightings, key=lambda life: life.observer)
    told = {name: list(lives) for name, lives in by_observer}
    if fading is None:
        latest = [_timed(lives, drop_repeats=False)[-1, LIKELIHOOD] for lives in told.values()]
        return Combined(log_of(np.array([row for row in latest if row.any()]).reshape(-1, len(place.states))))
    if not told or not (counted := _merged(list(told.values())).counted(fading)):
        return Combined(np.zeros((1, len(place.states))))
    counted, disputants = _settle_certainties(counted)
    names = list(told)
    return Combined(log_of(after_all(fading, counted))[None], float(counted.times[-1]), [names[k] for k in disputants])


def _timed(lives: Iterable[Sightings], drop_repeats: bool) -> Array:
    """One observer's rows in the order of their times, on this robot's clock."""
    parts: list[Array] = []
    for life in lives:
        rows = _by_time(life.rows)
        if parts and drop_repeats:
            rows = _without_repeats(rows, np.concatenate(parts))
        # A life's clock starts at 0. What it has seen since then follows the earlier lives, whatever the delays.
        end_of_earlier = max((part[-1, TIME] for part in parts if len(part)), default=-math.inf)
        earliest = np.where(rows[:, TIME] >= 0, end_of_earlier, -math.inf)
        rows[:, TIME] = np.maximum(rows[:, TIME] + life.offset, earliest)
        parts.append(rows)
    return _by_time(np.concatenate(parts)) if len(parts) > 1 else parts[0]


def _by_time(rows: Array) -> Array:
    return np.asarray(rows[rows[:, TIME].argsort(kind="stable")])


def _without_repeats(rows: Array, earlier: Array) -> Array:
    """Less what had already been told to an earlier life, which could not tell this one."""
    suspects = np.flatnonzero((rows[:, ID] > 0) & np.isin(rows[:, ID], earlier[:, ID]))
    told = set(map(tuple, earlier[:, ID:].tolist())) if suspects.size else set()
    return np.delete(rows, [row for row in suspects if tuple(rows[row, ID:].tolist()) in told], axis=0)


def _merged(by_observer: Sequence[Sequence[Sightings]]) -> Observations:
    """A lone life needs only its offset, and those are added all at once, since there may be hundreds of observers."""
    parts = [lives[0].rows if len(lives) == 1 else _timed(lives, drop_repeats=True) for lives in by_observer]
    rows, observers = np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))
    rows[:, TIME] += np.array([lives[0].offset if len(lives) == 1 else 0.0 for lives in by_observer])[observers]
    order = rows[:, TIME].argsort(kind="stable")
    return Observations(rows[order, TIME], rows[order, LIKELIHOOD], observers[order])


def _settle_certainties(counted: Observations) -> tuple[Observations, list[int]]:
    """Put the last certainties by observer if they came at once, so that all robots let the same one stand.

    Also returns the observers of the last two, if they contradict each other within a short time.
    """
    times, sure = counted.times, np.flatnonzero(counted.likelihoods.min(axis=1) == 0)
    if len(sure) < 2:
        return counted, []
    order, at_once = np.arange(len(times)), sure[times[sure] >= times[sure[-1]] - AT_ONCE]
    order[at_once] = at_once[counted.observers[at_once].argsort(kind="stable")]
    settled = Observations(times, counted.likelihoods[order], counted.observers[order])
    last_two = settled[sure[-2:]]
    sudden = np.ptp(last_two.times) < _IN_DISPUTE
    disputed = sudden and np.ptp(last_two.observers) > 0 and not last_two.likelihoods.prod(axis=0).any()
    return settled, last_two.observers.tolist() if disputed else []
