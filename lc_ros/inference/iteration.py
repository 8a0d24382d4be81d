"""Loose links in one process. A variable takes in each loose message as soon as it is sent, also within a sweep."""

import math
from collections.abc import Mapping

import numpy as np

from lc_ros.inference.blocks import by_variable
from lc_ros.inference.loose import LooseLinks
from lc_ros.inference.passes import Progress, Totals
from lc_ros.inference.plan import Plan
from lc_ros.inference.sweep import TreeSweep
from lc_ros.inference.table import Table
from lc_ros.model.errors import ImpossibleEvidenceError
from lc_ros.model.model import Settings
from lc_ros.model.potentials import Array


class Iteration:
    def __init__(self, plan: Plan, log_tables: Mapping[str, Mapping[str, Array]], settings: Settings) -> None:
        self._plan, self._settings, self._sweep = plan, settings, TreeSweep(plan, log_tables)
        self._loose = {name: LooseLinks(plan, name, log_tables[name]) for name in plan.states}

    def run(self, log_phi: Array, progress: Progress) -> Totals:
        """Sweep until the loose messages converge. Raises ImpossibleEvidenceError."""
        plan, settings, own = self._plan, self._settings, by_variable(self._plan.states, log_phi)
        received: dict[str, dict[str, Array]] = {name: {} for name in plan.states}
        beliefs: dict[str, tuple[list[float], float]] = {}

        def phi(name: str) -> Table:
            return self._loose[name].self_potential(own[name], received[name])

        iterations, converged = 0, False
        while not converged and iterations < settings.max_iterations:
            iterations += 1
            residual = 0.0
            for done, (name, _, belief) in enumerate(self._sweep.outward(phi, self._sweep.inward(phi)), 1):
                progress(done / len(own))
                beliefs[name] = belief.normalised()
                if beliefs[name][1] == -math.inf:
                    raise ImpossibleEvidenceError(name)
                if self._loose[name].weights:
                    last = {other: received[other][name] for other in plan.roles[name] if name in received[other]}
                    messages, change = self._loose[name].messages(belief, received[name], last, settings.damping)
                    residual = max(residual, change)
                    for other, message in messages.items():
                        received[other][name] = message
            converged = residual < settings.tolerance
        return Totals(
            weights=np.concatenate([beliefs[name][0] for name in plan.states]),
            log_z=math.fsum(beliefs[root][1] for root in set(plan.roots.values())),
            converged=converged,
            iterations=iterations,
        )
