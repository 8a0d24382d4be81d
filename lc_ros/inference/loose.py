"""Belief propagation over the links that a plan leaves out of the exact computation.

Each end of a loose link folds the other's message into its self-potential. With weight 1 this is loopy BP between the
exact parts, as in Choi and Darwiche's edge deletion; with edge appearance probabilities it is Wainwright, Jaakkola and
Willsky's tree-reweighted BP. Messages are vectors of logarithms.
"""

import math
from collections.abc import Mapping

import numpy as np

from lc_ros.inference.plan import Plan, pair
from lc_ros.inference.table import Table
from lc_ros.model.potentials import Array

Vectors = Mapping[str, Array]  # by neighbour

_FLOOR = -1e6  # a loop of hard constraints drives an entry down without end; this is zero for every purpose


class LooseLinks:
    """One variable's loose links. It keeps no state, and a message not yet received counts as uniform."""

    def __init__(self, plan: Plan, name: str, log_tables: Mapping[str, Array]) -> None:
        self.name = name
        self.weights = {
            other: plan.loose[pair(name, other)] for other, role in plan.roles[name].items() if role == "loose"
        }
        self._psi = {other: log_tables[other] / weight for other, weight in self.weights.items()}

    def self_potential(self, log_phi: Array, inbox: Vectors) -> Table:
        for other, message in inbox.items():
            log_phi = log_phi + self.weights[other] * message
        return Table.from_logs((self.name,), log_phi)

    def messages(self, belief: Table, inbox: Vectors, last: Vectors, damping: float) -> tuple[dict[str, Array], float]:
        """The next message on each loose link, and the largest change in a logarithm that it would make undamped.

        One end scales its message to sum to one, and the other divides by its own normaliser. The Bethe correction of
        the link then vanishes, so each variable's normaliser is the method's estimate of Z: for trw, its upper bound.
        """
        logs = belief.logs().ravel()
        messages, residual = {}, 0.0
        for other, psi in self._psi.items():
            # Where the neighbour's message is zero so is the belief, and leaving the state out changes no belief.
            cavity = logs - np.nan_to_num(inbox[other], neginf=0.0) if other in inbox else logs
            new = np.logaddexp.reduce(psi + cavity[:, None], axis=0)
            scale = np.logaddexp.reduce(new if self.name < other else logs)
            if scale > -math.inf:
                new -= scale
            possible = new > -math.inf
            new[possible] = new[possible].clip(_FLOOR, -_FLOOR)
            old = last.get(other)
            if old is None or ((old > -math.inf) != possible).any():
                residual = math.inf
            else:
                step = new[possible] - old[possible]
                residual = max(residual, float(np.abs(step).max(initial=0.0)))
                new[possible] -= damping * step
            messages[other] = new
        return messages, residual
