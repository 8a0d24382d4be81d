"""What a robot's own rows tell: its sensor, a first base rate, and its persistence.

Robots that are alike are fitted together. Each function returns the group's numbers and then each robot's own, which
are drawn towards the group's, so that a robot with few rows borrows from the others.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from lc_ros.model.errors import warn
from lc_ros.model.log import EMPTY, Log, Series, typical_gap
from lc_ros.model.memory import Fading
from lc_ros.model.potentials import Array
from lc_ros.model.variable import Variable

_SENSOR_ROWS = 20.0  # the group's sensor counts as this many rows of each state, and the model's as a tenth of that
_PERSISTENCE_SPREAD = 0.5  # the standard deviation of a robot's log persistence about its group's
_BASE_RATE_ROWS = 2.0
_BASE_RATE_ROUNDS = 200


def fit_sensors(variables: Sequence[Variable], log: Log) -> list[Array] | None:
    """P(reading | state), with a row per reading; None if no reading has a true state beside it.

    Zeros stay, and so does each state's total, which is below 1 for a sensor that does not always report.
    """
    given = np.array([list(variable.sensor.values()) for variable in variables])
    counts = np.array([_confusions(variable, log) for variable in variables])
    if not counts.any():
        return None
    for variable, impossible in zip(variables, counts * (given == 0)):
        if impossible.any():
            reading, state = np.argwhere(impossible)[0]
            warn(
                f"the sensor of {variable.name} never reads {list(variable.sensor)[reading]!r} in the state "
                f"{variable.states[state]!r}, but in the log it does. The zero stays; to have it fitted, make it small"
            )
            break

    def estimate(seen: Array, guess: Array, rows: float) -> Array:
        totals = guess.sum(axis=0)
        weights = np.where(guess > 0, seen + rows * guess, 0.0)
        return np.asarray(totals * weights / np.maximum(weights.sum(axis=0), 1e-300))

    group = estimate(counts.sum(axis=0), given.mean(axis=0), _SENSOR_ROWS / 10)
    alike = (given == given[0]).all()  # if not, the group says little about a sensor that has no rows
    own = (estimate(seen, group, _SENSOR_ROWS) if alike or seen.any() else old for seen, old in zip(counts, given))
    return [group, *own]


def _confusions(variable: Variable, log: Log) -> Array:
    """How often each reading came with each state. A reading goes with the nearest state, if that is one row away."""
    readings, states = log.evidence.get(variable.name, EMPTY), log.truth.get(variable.name, EMPTY)
    counts = np.zeros((len(variable.sensor), len(variable.states)))
    if readings and states:
        nearest = states.nearest(readings.times)
        close = np.abs(states.times[nearest] - readings.times) < min(typical_gap([readings]), typical_gap([states]))
        true, readings = states.likelihoods(variable)[nearest[close]], readings[close]
        for row, reading in enumerate(variable.sensor):
            named = {code for code, told in enumerate(readings.values) if told.evidence.reading == reading}
            counts[row] = np.isin(readings.codes, list(named)) @ true
    return counts


def fit_base_rates(variables: Sequence[Variable], rows: Sequence[Series]) -> list[Array]:
    """The mixture of states that best explains the rows, by expectation-maximisation."""

    def estimate(likelihoods: Array, counts: Array, guess: Array) -> Array:
        rate = guess
        for _ in range(_BASE_RATE_ROUNDS):
            rate = rate * (counts / (likelihoods @ rate) @ likelihoods) + _BASE_RATE_ROWS * guess
            rate /= rate.sum()
        return rate

    tallies = []
    for variable, series in zip(variables, rows):
        _, first, counts = np.unique(series.codes, return_index=True, return_counts=True)
        tallies.append((series[first].likelihoods(variable), counts.astype(float)))
    possible = variables[0].long_run > 0
    pooled = [np.concatenate(parts) for parts in zip(*tallies)]
    group = estimate(pooled[0], pooled[1], possible / possible.sum())
    return [group, *(estimate(*tally, group) for tally in tallies)]


def fit_persistences(variables: Sequence[Variable], rows: Sequence[Series]) -> list[float] | None:
    """By the likelihood of each robot's own chain; None if no robot has rows at two times.

    It is flat where rows are far apart, which misleads a local search, so it is sampled on a ladder and interpolated.
    """
    gap = typical_gap(rows)
    if gap == math.inf:
        return None
    span = max(float(np.ptp(series.times)) for series in rows if series)
    ladder = np.arange(math.log(gap / 20), math.log(span) + 1, 0.7)
    curves = []
    for variable, series in zip(variables, rows):
        gaps, likelihoods = series.gaps, series.likelihoods(variable)
        fadings = [Fading(base_rate=variable.long_run, persistence=math.exp(step)) for step in ladder]
        curves.append([chain_log_likelihood(fading, gaps, likelihoods) for fading in fadings])
    steps = np.arange(ladder[0], ladder[-1], 0.005)
    fine = CubicSpline(ladder, curves, axis=1)(steps)
    group = steps[fine.sum(axis=0).argmax()]
    own = steps[(fine - ((steps - group) / _PERSISTENCE_SPREAD) ** 2 / 2).argmax(axis=1)]
    return [math.exp(step) for step in (group, *own)]


def chain_log_likelihood(fading: Fading, gaps: Array, likelihoods: Array) -> float:
    """The sum, over one robot's rows, of the log probability of each given those before it."""
    before = fading.before_each(gaps, likelihoods)
    return float(np.log((before * likelihoods) @ fading.base_rate / (before @ fading.base_rate)).sum())
