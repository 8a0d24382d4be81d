"""The beliefs of a linked model at many moments, and their slopes, all by Local Conditioning.

Let g be the slope of a loss by the beliefs. Add a little of g to the log self-potentials and solve again: the beliefs
then change by the slopes of the loss by those potentials, and the beliefs over linked pairs by its slopes by the links
(Domke, *Implicit Differentiation by Perturbation*, 2010). The priors follow the base rates and the links, so the same
is done once more with them: matching slightly other base rates gives the slopes by those.
"""

from collections.abc import Sequence

import numpy as np

from lc_ros.inference.batch import Marginals, solve_cases
from lc_ros.inference.blocks import Runs
from lc_ros.inference.calibration import match_rates
from lc_ros.inference.passes import Sums, Totals
from lc_ros.inference.plan import Plan
from lc_ros.inference.schedule import Schedule
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array, log_of

_NUDGE = 1e-5  # to a logarithm
_RATE_NUDGE = 1e-3  # relative
_TOLERANCE = 1e-10
_GIVE = 0.01  # of base rates to a logarithm of a prior, where zeros in links may rule them out


class LinkedModel:
    """Arrays have the axes state, variable and moment, and are padded to the most states."""

    def __init__(self, model: Model, plan: Plan, rates: Array, log_tables: Sequence[Array] = ()) -> None:
        self._model, self._plan, self._links = model, plan, list(model.links)
        self._tables = model.log_tables(log_tables)
        self._sums, self._states = Sums(Schedule(plan, self._tables)), Runs([*plan.states.values()])
        self._real = np.arange(rates.shape[1]) < self._states.lengths[:, None]
        has_zero_links = any(np.isinf(table).any() for own in self._tables.values() for table in own.values())
        self._rates, self._give = rates[self._real], _GIVE * has_zero_links
        self._shift = self._matching(self._rates, np.zeros(len(self._rates)))
        self.log_priors = log_of(rates)
        self.log_priors[self._real] += self._shift

    def _alone(self, shift: Array) -> Totals:
        """With no evidence, and priors that are shifted from the base rates."""
        return self._sums.run(log_of(self._rates) + shift, lambda share: None)

    def _matching(self, rates: Array, start: Array) -> Array:
        def solve(step: Array) -> tuple[float, Array]:
            totals = self._alone(shift := start + step)
            beliefs = totals.weights / self._states.spread(self._states.reduce(np.add, totals.weights))
            return totals.log_z + self._give * float(shift @ shift) / 2, beliefs + self._give * shift

        return start + match_rates(solve, rates, _TOLERANCE)[0]

    def solve(self, log_evidence: Array, with_pairs: bool, log_tables: Sequence[Array] = ()) -> tuple[Array, Marginals]:
        """Other `log_tables` leave the priors as they are."""
        tables = self._model.log_tables(log_tables) if log_tables else self._tables
        log_phi = log_evidence + self.log_priors.T[..., None]
        by_name = {name: log_phi[:size, index].T for index, (name, size) in enumerate(self._plan.states.items())}
        solved = solve_cases(self._plan, tables, by_name, self._links if with_pairs else ())
        beliefs = np.zeros(log_phi.shape)
        for index, own in enumerate(solved.beliefs.values()):
            beliefs[: own.shape[1], index] = own.T
        return beliefs, solved

    def slopes(
        self, log_evidence: Array, solution: tuple[Array, Marginals], by_beliefs: Array
    ) -> tuple[Array, Array, list[Array]]:
        """From the slopes of a loss by the beliefs, those by the log evidence, log base rates and log tables.

        If the `solution` has no pairs, the last are only of how the tables move the priors.
        """
        beliefs, solved = solution
        nudges = _NUDGE / np.maximum(np.abs(by_beliefs).max(axis=(0, 1)), 1.0)
        nudged, again = self.solve(log_evidence + nudges * by_beliefs, with_pairs=bool(solved.pairs))
        by_evidence = (nudged - beliefs) / nudges
        by_tables = {link: np.tensordot(1 / nudges, again.pairs[link] - own, 1) for link, own in solved.pairs.items()}

        by_priors = by_evidence.sum(axis=2).T[self._real]
        by_priors -= self._rates * self._states.spread(self._states.reduce(np.add, by_priors))  # only rounding
        nudge = _RATE_NUDGE / max(np.abs(by_priors / np.maximum(self._rates, 1e-300)).max(), 1.0)
        shift = self._matching(self._rates + nudge * by_priors, self._shift)
        before, after = self._alone(self._shift).pair_beliefs(), self._alone(shift).pair_beliefs()
        by_rates = np.zeros(self._real.shape)
        by_rates[self._real] = (self._rates + self._give) * (shift - self._shift) / nudge
        return by_evidence, by_rates, [by_tables.get(k, 0.0) - (after[k] - before[k]) / nudge for k in self._links]
