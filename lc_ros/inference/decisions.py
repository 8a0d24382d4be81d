"""`Variable.decide` for a whole model at once."""

from collections.abc import Mapping

import numpy as np

from lc_ros.inference.blocks import Runs
from lc_ros.model.potentials import Array, Indices
from lc_ros.model.variable import ROUNDING, Variable


class Decisions:
    """Remembers each variable's last decision, which costs nothing to keep.

    An option is an action or, for a variable that has none, a state. Its expected utility is a sum of terms, and the
    terms of all options of all variables are laid end to end.
    """

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        options: list[tuple[str, range, Array]] = []  # a name, and the states and utilities of its terms
        start = 0
        for variable in variables.values():
            own = range(start, start := start + len(variable.states))
            actions = [(name, own, utilities) for name, utilities in variable.actions.items()]
            options += actions or [(name, own[k : k + 1], np.ones(1)) for k, name in enumerate(variable.states)]
        names, states, utilities = zip(*options, strict=True)
        self._variables, self._names = list(variables), np.array(names, dtype=object)
        self._states, self._utilities = np.array([k for own in states for k in own]), np.concatenate(utilities)
        self._terms = Runs([len(own) for own in states])
        self._options = Runs([len(variable.actions or variable.states) for variable in variables.values()])
        self._costs = np.array([variable.switching_cost for variable in variables.values()])
        self._current: Indices | None = None

    def update(self, beliefs: Array) -> dict[str, str]:
        """From all the probabilities, variable after variable."""
        terms = self._utilities * beliefs[self._states]
        expected, doubt = self._terms.reduce(np.add, terms), ROUNDING * self._terms.reduce(np.add, abs(terms))
        if self._current is not None:
            expected[self._current] += self._costs
        best = np.flatnonzero(expected + doubt >= self._options.spread(self._options.peaks(expected - doubt)))
        self._current = best[best.searchsorted(self._options.starts)]  # each variable's first
        return dict(zip(self._variables, self._names[self._current].tolist(), strict=True))
