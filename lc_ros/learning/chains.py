"""All variables' rows as one chain, since a fit runs the nodes' filter over them some hundreds of times."""

import numpy as np

from lc_ros.history.log import EMPTY, Rows
from lc_ros.learning.unknowns import Numbers, Unknowns
from lc_ros.model.observers import Observations, Steps, after_each_step
from lc_ros.model.potentials import Array, Indices


class Chains:
    """Rows without withdrawals. `owners` has each row's variable, by its place in the model."""

    def __init__(self, unknowns: Unknowns, rows: Rows) -> None:
        self.rows, variables = rows, unknowns.model.variables
        parts = [rows.get(name, EMPTY) for name in variables]
        self.starts = np.cumsum([0, *map(len, parts)])
        self.owners = np.repeat(np.arange(len(parts)), np.diff(self.starts))
        self.times = np.concatenate([series.times for series in parts])
        self._gaps = np.concatenate([series.gaps for series in parts])
        self._owners_of_gaps = np.roll(self.owners, 1)
        observers = np.concatenate([series.observers for series in parts]) * len(parts) + self.owners
        self.observations = Observations(self.times, np.ones((len(self.times), 1)), observers)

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
        """A row per state."""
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
        rates = numbers.rates.T.take(self._owners_of_gaps, axis=1)
        steps = Steps(self.likelihoods(numbers), rates, self._gaps / numbers.persistences[self.owners])
        return after_each_step(steps, self.observations, numbers.independent_after[self.owners])
