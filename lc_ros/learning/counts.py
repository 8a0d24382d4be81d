"""Where a fit starts: what can be counted in a log, for each kind of variable."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from lc_ros.history.log import EMPTY, Log, typical_gap
from lc_ros.learning.replay import check_possible
from lc_ros.learning.unknowns import kind_of, rounded
from lc_ros.model.errors import warn
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array
from lc_ros.model.variable import Variable

_ROWS_GIVEN = 2.0  # that the model's own numbers count as
_ROUNDS = 200


def counted(model: Model, log: Log) -> Model:
    """With each kind's sensor and base rate. The time between rows stands for `persistence` and `independent_after`."""
    alike: dict[Hashable, list[Variable]] = {}
    for variable in model.variables.values():
        alike.setdefault(kind_of(variable), []).append(variable)
    found = {kind: (None if log.attempts else _sensor(own, log), _base_rate(own, log)) for kind, own in alike.items()}
    gap = typical_gap([*log.evidence.values()] if typical_gap(log.evidence.values()) < math.inf else log.truth.values())

    def started(variable: Variable) -> Variable:
        sensor, rate = found.get(kind_of(variable), (None, variable.long_run))
        return replace(
            variable, sensor=sensor or variable.sensor, base_rate=rate, persistence=gap, independent_after=gap
        )

    return model.with_each(started)


def _sensor(variables: Sequence[Variable], log: Log) -> dict[str, Array] | None:
    """None if no reading has a true state beside it. Zeros stay, and so does each state's total."""
    first, counts = variables[0], np.sum([_confusions(variable, log) for variable in variables], axis=0)
    if not counts.any():
        return None
    given = np.mean([list(variable.sensor.values()) for variable in variables], axis=0)
    for reading, state in np.argwhere(counts * (given == 0))[:1]:
        warn(
            f"the sensor of {first.name} and its like never reads {list(first.sensor)[reading]!r} in the state "
            f"{first.states[state]!r}, but in the log it does. The zero stays; to have it fitted, make it small"
        )
    weights = np.where(given > 0, counts + _ROWS_GIVEN * given, 0.0)
    return dict(
        zip(
            first.sensor,
            rounded(np.minimum(given.sum(axis=0), 1.0) * weights / np.maximum(weights.sum(axis=0), 1e-300)),
        )
    )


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


def _base_rate(variables: Sequence[Variable], log: Log) -> Array:
    """The mixture of states that best explains the truth, or else the evidence, by expectation-maximisation."""
    rows, tallies = log.truth if any(variable.name in log.truth for variable in variables) else log.evidence, []
    for variable in variables:
        for series in (own.get(variable.name, EMPTY) for own in (log.truth, log.evidence)):
            check_possible({variable.name: series.likelihoods(variable) * variable.long_run}, series.times)
        series = rows.get(variable.name, EMPTY)
        _, first, counts = np.unique(series.codes, return_index=True, return_counts=True)
        tallies.append((series[first].likelihoods(variable), counts))
    likelihoods, counts = map(np.concatenate, zip(*tallies))
    given = np.mean([variable.long_run for variable in variables], axis=0)
    rate, imagined = given, max(_ROWS_GIVEN, counts.sum() / 100) * given  # a poor sensor can put the best rate at 0
    for _ in range(_ROUNDS):
        rate = rate * (counts / (likelihoods @ rate) @ likelihoods) + imagined
        rate /= rate.sum()
    return np.asarray(rate)
