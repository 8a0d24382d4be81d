"""The filter of model/observers.py for all variables at once, since a fit runs it some hundreds of times.

All rows form one chain, variable after variable, with an endless gap before each variable's first. The state is the
first axis of every array here, which suits numpy far better than the last.
"""

from __future__ import annotations

import numpy as np

from lc_ros.history.log import EMPTY, Rows
from lc_ros.learning.unknowns import Numbers, Unknowns
from lc_ros.model.memory import LEAST_CHANGE, fade
from lc_ros.model.observers import Indices
from lc_ros.model.potentials import Array, log_of

_ENTRIES_AT_ONCE = 2**17  # within the cache


class Chains:
    """Rows without withdrawals. `owners` has each row's variable, by its place in the model."""

    def __init__(self, unknowns: Unknowns, rows: Rows) -> None:
        self.rows, variables = rows, unknowns.model.variables
        parts = [rows.get(name, EMPTY) for name in variables]
        self.starts = np.cumsum([0, *map(len, parts)])
        self.owners = np.repeat(np.arange(len(parts)), np.diff(self.starts))
        self.times = np.concatenate([series.times for series in parts])
        observations = [series.observations(variable) for series, variable in zip(parts, variables.values())]
        self.waits = np.concatenate([own.waits for own in observations])
        self._followed_by = np.concatenate([own.followed_by + at for own, at in zip(observations, self.starts)])
        self._gaps = np.concatenate([series.gaps for series in parts])

        # A row's likelihood is a column of a table, which has the sensors' readings and then what no number changes.
        _, readings, states = unknowns.start.sensors.shape
        fixed: list[Array] = []
        columns = []
        for index, (series, variable) in enumerate(zip(parts, variables.values())):
            own = []
            for told in series.values:
                if told.evidence.reading in variable.sensor:
                    own.append(index * readings + list(variable.sensor).index(str(told.evidence.reading)))
                else:
                    own.append(len(unknowns.variables) * readings + len(fixed))
                    fixed.append(variable.likelihood(told.evidence))
            columns.append(np.array(own, dtype=np.intp)[series.codes])
        self._columns, self._fixed = np.concatenate(columns), np.zeros((len(fixed), states))
        for padded, weights in zip(self._fixed, fixed):
            padded[: len(weights)] = weights / (weights.sum() or 1.0)

    def likelihoods(self, numbers: Numbers, rows: Indices | slice = slice(None)) -> Array:
        table = np.concatenate([*numbers.sensors, self._fixed]).T
        return table.take(self._columns[rows], axis=1)

    def latest(self, owners: Indices, times: Array) -> Indices:
        """For sorted variables, each with a time: its last row until then, or -1."""
        found, by_variable = [], np.split(times, owners.searchsorted(np.arange(1, len(self.starts) - 1)))
        for start, end, own in zip(self.starts, self.starts[1:], by_variable):
            count = self.times[start:end].searchsorted(own, "right")
            found.append(np.where(count > 0, start + count - 1, -1))
        return np.concatenate(found)

    def after_each(self, numbers: Numbers) -> Array:
        """Each variable's likelihood just after each of its rows, up to a factor."""
        rates, whole = numbers.rates.T.take(self.owners, axis=1), self.likelihoods(numbers)
        passed = self._gaps / numbers.persistences[self.owners]
        shares = np.clip(self.waits / numbers.independent_after[self.owners], 1e-300, 1.0)
        discounted = np.exp(log_of(whole) * shares)
        before = _before_each(discounted, rates, passed)
        after = before * whole

        # A reading counts in full until its own observer's next. Rows of others in between start again from it.
        rows = np.arange(len(shares))
        first_whole = np.maximum.accumulate(np.where(shares < 1, self._followed_by, 0)).searchsorted(rows, "right")
        ends = rows[first_whole < rows]
        at = first_whole[ends]
        likelihood = before.take(at, axis=1)
        while len(ends):
            likelihood *= np.where(self._followed_by[at] > ends, whole.take(at, axis=1), discounted.take(at, axis=1))
            going = at < ends
            after[:, ends[~going]] = likelihood[:, ~going]
            ends, at = ends[going], at[going] + 1
            likelihood = faded(likelihood.compress(going, axis=1), rates.take(at, axis=1), passed[at])
        return np.asarray(after)


def faded(likelihoods: Array, rates: Array, persistences_passed: Array) -> Array:
    """Each has a mean of 1 under the base rates."""
    return fade(likelihoods / (likelihoods * rates).sum(axis=0), np.ones(1), persistences_passed, LEAST_CHANGE)


def _before_each(readings: Array, rates: Array, passed: Array) -> Array:
    states, count = readings.shape
    before, at_once = np.ones((states, count)), max(_ENTRIES_AT_ONCE // states**2, 2)
    for start in range(1, count, at_once):
        rows, earlier = slice(start, start + at_once), slice(start - 1, min(start + at_once, count) - 1)
        steps = fade(np.eye(states)[..., None], rates[:, None, earlier], passed[rows], LEAST_CHANGE)
        before[:, rows] = _running_products(before[None, :, start - 1, None], steps * readings[:, None, earlier])[0]
    return before


def _running_products(first: Array, matrices: Array) -> Array:
    """As in model/memory.py, with the matrices along the last axis."""

    def product(a: Array, b: Array) -> Array:
        result = np.einsum("ijn,jkn->ikn", a, b)
        return np.asarray(result / result.sum(axis=(0, 1)))

    if matrices.shape[2] == 1:
        return product(first, matrices)
    products = np.empty((*first.shape[:2], matrices.shape[2]))
    products[..., 1::2] = _running_products(first, product(matrices[..., :-1:2], matrices[..., 1::2]))
    products[..., ::2] = product(np.concatenate([first, products[..., 1:-1:2]], axis=2), matrices[..., ::2])
    return products
