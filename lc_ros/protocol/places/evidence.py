"""From all the observations of one place to one likelihood."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lc_ros.model.memory import Fading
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


def combine(place: Variable, tracks: Sequence[Sightings]) -> Combined:
    """`tracks` are by observer, and then the earliest life first."""
    fading = place.fading
    by_observer = {name: list(own) for name, own in itertools.groupby(tracks, key=lambda track: track.observer)}
    if fading is None:
        latest = [own[-1].rows[-1, LIKELIHOOD] for own in by_observer.values()]
        return Combined(log_of(np.array([row for row in latest if row.any()]).reshape(-1, len(place.states))))
    series = [_readings(fading, own) for own in by_observer.values()]
    if not any(len(times) for times, _ in series):
        return Combined(np.zeros((1, len(place.states))))
    times, readings = map(np.concatenate, zip(*series))
    observers = np.repeat(np.arange(len(series)), [len(own) for own, _ in series])
    order = times.argsort(kind="stable")
    times, disputed_by = times[order], []
    if len(sure := np.flatnonzero(readings.min(axis=1)[order] == 0)) > 1:
        last = sure[times[sure] >= times[sure[-1]] - AT_ONCE]
        order[last] = np.sort(order[last])  # by name, so that all robots let the same one stand
        a, b = order[sure[-2:]]
        sudden = times[sure[-1]] - times[sure[-2]] < _IN_DISPUTE
        if sudden and observers[a] != observers[b] and not (readings[a] * readings[b]).any():
            disputed_by = [list(by_observer)[observers[row]] for row in (a, b)]
    readings, gaps = readings[order], np.diff(times, prepend=times[0])
    earlier = replace(fading, independent_after=0.0).before_each(gaps, readings)[-1]
    logs = log_of(earlier) + log_of(readings[-1])
    return Combined(logs[None] - logs.max(), float(times[-1]), disputed_by)


def _readings(fading: Fading, tracks: Sequence[Sightings]) -> tuple[Array, Array]:
    """The times and likelihoods that count of one observer, whose sensor's errors are its own."""
    rows = tracks[0].rows[:0]
    for track in tracks:
        new = track.rows.copy()
        new[:, TIME] += track.offset
        if len(rows) and (repeats := np.flatnonzero((new[:, ID] > 0) & np.isin(new[:, ID], rows[:, ID]))).size:
            told = set(map(tuple, rows[:, ID:].tolist()))  # to an earlier life, which could not tell this one
            new = np.delete(new, [row for row in repeats if tuple(new[row, ID:].tolist()) in told], axis=0)
        rows = np.concatenate([rows, new])
    withdrawals = np.flatnonzero(~rows[:, LIKELIHOOD].any(axis=1))
    rows = rows[withdrawals[-1] + 1 :] if withdrawals.size else rows
    times, readings = np.maximum.accumulate(rows[:, TIME]), rows[:, LIKELIHOOD]
    if fading.independent_after:
        readings[:-1] = fading.discounted(readings[:-1], np.diff(times))
    return times, readings
