"""`Variable.decide` for a whole model at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from lc_ros.model.potentials import Array
from lc_ros.model.variable import ROUNDING, Variable


class Decisions:
    """Remembers each variable's last decision, which costs nothing to keep."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self._order = dict.fromkeys(variables, "")
        alike: dict[tuple[int, int], dict[str, int]] = {}
        start = 0
        for name, variable in variables.items():
            alike.setdefault((len(variable.states), len(variable.actions)), {})[name] = start
            start += len(variable.states)
        self._groups = [_SameShape([variables[name] for name in starts], starts) for starts in alike.values()]

    def update(self, beliefs: Array) -> dict[str, str]:
        """From all the probabilities, variable after variable."""
        decisions = self._order.copy()
        for group in self._groups:
            decisions.update(zip(group.names, group.update(beliefs), strict=True))
        return decisions


class _SameShape:
    """Variables with as many states and actions as each other, a row for each."""

    def __init__(self, variables: Sequence[Variable], starts: Mapping[str, int]) -> None:
        self.names = list(starts)
        self._rows = np.arange(len(variables))
        self._states = np.add.outer([*starts.values()], np.arange(len(variables[0].states)))
        self._choices = np.array([tuple(variable.actions) or variable.states for variable in variables], dtype=object)
        self._utilities = (
            np.array([[*variable.actions.values()] for variable in variables]) if variables[0].actions else None
        )
        self._costs = np.array([variable.switching_cost for variable in variables])
        self._current: np.ndarray | None = None

    def update(self, beliefs: Array) -> list[str]:
        expected = sizes = beliefs[self._states]
        if self._utilities is not None:
            terms = self._utilities * expected[:, None]
            expected, sizes = terms.sum(axis=2), abs(terms).sum(axis=2)
        if self._current is not None:
            expected[self._rows, self._current] += self._costs
        doubt = ROUNDING * sizes
        self._current = (expected + doubt >= (expected - doubt).max(axis=1, keepdims=True)).argmax(axis=1)
        return list(self._choices[self._rows, self._current].tolist())
