"""Loose links in one process: the variables' equations, called in the order that their messages would arrive."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from lc_ros.inference.blocks import slices
from lc_ros.inference.equations import Equations
from lc_ros.inference.loose import LooseLinks
from lc_ros.inference.passes import Progress, Totals
from lc_ros.inference.plan import Plan
from lc_ros.inference.table import Table
from lc_ros.model.errors import ImpossibleEvidenceError
from lc_ros.model.model import Settings
from lc_ros.model.potentials import Array


class Iteration:
    def __init__(self, plan: Plan, log_tables: Mapping[str, Mapping[str, Array]], settings: Settings) -> None:
        self._plan, self._settings = plan, settings
        self._equations = {name: Equations(plan, name, log_tables[name]) for name in plan.states}
        self._loose = {name: LooseLinks(plan, name, log_tables[name]) for name in plan.states}

    def run(self, log_phi: Array, progress: Progress) -> Totals:
        """Sweep until the loose messages converge. Raises ImpossibleEvidenceError."""
        plan, settings = self._plan, self._settings
        own = {name: log_phi[part] for name, part in zip(plan.states, slices([*plan.states.values()]), strict=True)}
        received: dict[str, dict[str, Array]] = {name: {} for name in plan.states}
        beliefs: dict[str, tuple[list[float], float]] = {}
        iterations, converged = 0, False
        while not converged and iterations < settings.max_iterations:
            iterations += 1
            residual = 0.0
            for name, belief in self._sweep(own, received, progress):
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

    def _sweep(
        self, log_phi: Mapping[str, Array], received: dict[str, dict[str, Array]], progress: Progress
    ) -> Iterator[tuple[str, Table]]:
        """Messages up to the roots and back down, yielding beliefs. A downward message is freed once it is used."""
        plan = self._plan
        upward: dict[str, Table] = {}
        phi: dict[str, Table] = {}
        done, work = 0, 3 * sum(plan.tables.values())
        for name, parent in reversed(plan.parents.items()):
            phi[name] = self._loose[name].self_potential(log_phi[name], received[name])
            if parent is not None:
                upward[name] = self._equations[name].message(parent, phi[name], upward)
            done += plan.tables[name]
            progress(done / work)
        downward: dict[str, Table] = {}
        for name, parent in plan.parents.items():
            equations, children = self._equations[name], plan.children(name)
            if received[name]:  # take in the loose messages of this sweep too
                phi[name] = self._loose[name].self_potential(log_phi[name], received[name])
            inbox = {child: upward[child] for child in children}
            outbox = {}
            if parent is not None:
                inbox[parent] = downward.pop(name)
                outbox = {} if received[name] else {parent: upward[name]}
            sent = equations.messages(children, phi[name], inbox)
            downward |= sent
            yield name, equations.belief(phi[name], inbox, {**outbox, **sent})
            done += 2 * plan.tables[name]
            progress(done / work)
