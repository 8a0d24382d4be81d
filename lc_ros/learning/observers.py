"""One place's likelihood from the readings of several robots, as each member of a fleet adds them up."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lc_ros.model.log import Series
from lc_ros.model.memory import Fading
from lc_ros.model.potentials import Array
from lc_ros.model.variable import Evidence

_FADED = 40  # times persistence, after which it no longer matters how a reading counted


def after_each(fading: Fading, series: Series, readings: Array) -> Array:
    """The likelihood just after each row, from the rows until then.

    All go through one filter. But an observer discounts and withdraws only its own earlier readings, which may lie
    behind those of others. So each row starts from before the first reading that a later row is still to change.
    """
    times, count = series.times, len(series)
    rows, withdraws = np.arange(count), series.test(lambda told: told.evidence == Evidence())
    followed, withdrawn = np.full((2, count), count)  # by which row of the same observer
    for own in map(np.flatnonzero, series.by_observer()):
        followed[own[:-1]] = own[1:]
        ends = np.append(own[withdraws[own]], count)
        withdrawn[own] = ends[ends.searchsorted(own)]
    waits = np.append(times, np.inf)[followed] - times
    discounted = fading.discounted(readings, waits) if fading.independent_after else readings
    last_change = np.where(withdrawn < count, withdrawn, np.where(waits < fading.independent_after, followed, 0))
    first = np.minimum(np.maximum.accumulate(last_change).searchsorted(rows, "right"), rows)
    first = np.maximum(first, times.searchsorted(times - _FADED * fading.persistence))

    fading, gaps = replace(fading, independent_after=0.0), series.gaps
    result = fading.before_each(gaps, np.where((withdrawn < count)[:, None], 1.0, discounted))[first]
    at = first
    while len(rows := rows[at < rows]):
        at = first[rows]
        weights = np.where((followed[at] <= rows)[:, None], discounted[at], readings[at])
        carried = fading.carry(result[rows], np.where((withdrawn[at] <= rows)[:, None], 1.0, weights), gaps[at + 1])
        result[rows] = carried / carried.max(axis=1, keepdims=True)
        first[rows] = at = at + 1
    return np.asarray(result * readings)
