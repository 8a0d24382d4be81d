"""Why a robot believes what it does of one place, for a person to read.

A belief is the product of a base rate, the likelihood of the place's own readings, and what its neighbours send. So it
is told in three steps, of which each multiplies the odds of the one before.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lc_ros.model.potentials import Array, log_of
from lc_ros.model.variable import Variable

NEWEST = 40  # readings that are told


class OneReading(NamedTuple):
    age: float  # seconds
    observer: str
    likelihood: Array
    counts: bool = True


def why(
    place: Variable, hour: float | None, log_own: Array, belief: Sequence[float], readings: Sequence[OneReading]
) -> dict[str, Any]:
    """`log_own` is all that has been added to the place's log prior: its daily cycle and its own readings."""
    usual, alone = (log_of(place.long_run) + logs for logs in (place.log_cycle(hour), log_own))
    if place.persistence is None:  # each observer's latest replaces its earlier ones
        readings = list({one.observer: one for one in sorted(readings, key=lambda one: -one.age)}.values())
    newest = sorted(readings, key=lambda one: one.age)[:NEWEST]
    return {
        "place": place.name,
        "usual": np.exp(usual - np.logaddexp.reduce(usual)).tolist(),
        "alone": np.exp(alone - np.logaddexp.reduce(alone)).tolist(),
        "belief": list(belief),
        "readings": [[age, who, _in_words(place, given), bool(counts)] for age, who, given, counts in newest],
    }


def _in_words(place: Variable, likelihood: Array) -> str:
    """Only a likelihood is passed on, so this finds the reading that gives it."""
    if np.ptp(likelihood) == 0:
        return "no evidence"
    if np.count_nonzero(likelihood) == 1:
        return f"{place.states[likelihood.argmax()]} for certain"
    shares = likelihood / likelihood.sum()
    named = (name for name, given in place.sensor.items() if abs(shares * given.sum() - given).max() < 1e-9)
    return next(named, ", ".join(f"{state} {share:.0%}" for state, share in zip(place.states, shares)))
