"""The equations of every variable, called in the order in which their messages would arrive: in to the roots, and out.

Many cases of evidence can share a sweep. The case is then one more variable, which every self-potential has and no
message sums out, so the equations stay as they are.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lc_ros.inference.algebra import REMEASURE_SPAN, Contraction, all_but_one, few, max_product, sum_product
from lc_ros.inference.equations import Equations, Messages
from lc_ros.inference.plan import Plan
from lc_ros.inference.table import Table
from lc_ros.model.model import Link
from lc_ros.model.potentials import Array

Phi = Callable[[str], Table]  # the self-potential of a variable

_CASE = "(case)"  # no variable can have this name


class Marginals(NamedTuple):
    """The first axis of every array is the case. Impossible evidence has a log Z of -inf, and beliefs of zero."""

    beliefs: dict[str, Array]
    pairs: dict[Link, Array]  # of the links asked for: then a state of the first variable, and one of the second
    log_z: Array

    @classmethod
    def empty(cls, plan: Plan, links: Sequence[Link], count: int) -> Marginals:
        beliefs = {name: np.empty((count, states)) for name, states in plan.states.items()}
        pairs = {(a, b): np.empty((count, plan.states[a], plan.states[b])) for a, b in links}
        return cls(beliefs=beliefs, pairs=pairs, log_z=np.zeros(count))


class TreeSweep:
    def __init__(self, plan: Plan, log_tables: Mapping[str, Mapping[str, Array]]) -> None:
        self._plan = plan
        self._equations = {name: _PairEquations(plan, name, log_tables[name]) for name in plan.states}

    def inward(self, phi: Phi, contract: Contraction = sum_product) -> Messages:
        """Each variable's message to its parent."""
        upward: dict[str, Table] = {}
        for name, parent in reversed(self._plan.parents.items()):
            if parent is not None:
                upward[name] = self._equations[name].message(parent, phi(name), upward, contract)
        return upward

    def outward(
        self, phi: Phi, upward: Messages, contract: Contraction = sum_product
    ) -> Iterator[tuple[str, Messages, Table]]:
        """Each variable with its inbox and unnormalised belief. A message to a child is freed once it is used."""
        downward: dict[str, Table] = {}
        for name, parent in self._plan.parents.items():
            equations, children, own = self._equations[name], self._plan.children(name), phi(name)
            inbox = {child: upward[child] for child in children} | ({parent: downward.pop(name)} if parent else {})
            outbox = equations.messages(children, own, inbox, contract)
            downward |= outbox
            yield name, inbox, equations.belief(own, inbox, outbox, contract)

    def best_assignment(self, phi: Phi) -> dict[str, int]:
        """Max-product inward, and choices outward. The evidence must be possible."""
        best, chosen = self.inward(phi, max_product), dict[str, int]()
        for name, parent in self._plan.parents.items():
            equations = self._equations[name]
            given = {other: chosen[other] for other in equations.chosen_for(parent, name)} if parent else {}
            chosen |= equations.choose(phi(name), best, given) or {}
        return chosen

    def solve(self, log_phi: Mapping[str, Array], cases: slice, result: Marginals) -> None:
        """Fill in these cases of the result, from self-potentials that have a row for each case."""
        plan, equations, count = self._plan, self._equations, cases.stop - cases.start
        phi = {name: Table.from_logs((name, _CASE), logs[cases].T.copy()) for name, logs in log_phi.items()}
        inward, outward = _ByCase(count), _ByCase(count)
        upward = self.inward(phi.__getitem__, inward)
        for root in dict.fromkeys(plan.roots.values()):
            result.log_z[cases] += _normalised(equations[root].belief(phi[root], upward, {}, inward), count)[1]
        result.log_z[cases] += inward.log_scale

        def unpropagated_from(child: str) -> Table:
            return equations[child].unpropagated(str(plan.parents[child]), phi[child], upward, outward)

        for name, inbox, belief in self.outward(phi.__getitem__, upward, outward):
            result.beliefs[name][cases] = _normalised(belief, count)[0]
            pairs = equations[name].pair_beliefs(phi[name], inbox, unpropagated_from, outward) if result.pairs else ()
            for other, weights in pairs:
                pair = _normalised(weights, count)[0].reshape(count, plan.states[name], plan.states[other])
                for link, oriented in (((name, other), pair), ((other, name), pair.swapaxes(1, 2))):
                    if link in result.pairs:
                        result.pairs[link][cases] = oriented


class _PairEquations(Equations):
    """A variable's equations, with the beliefs over its links, which no robot needs."""

    def unpropagated(self, to: str, phi: Table, inbox: Messages, contract: Contraction) -> Table:
        """A message before its last step, while it is still over the sender's own variable."""
        return contract(self._fusing(phi, inbox, to), self.plan.orderings[to, self.name])

    def pair_beliefs(
        self, phi: Table, inbox: Messages, unpropagated_from: Callable[[str], Table], contract: Contraction
    ) -> Iterator[tuple[str, Table]]:
        """Unnormalised beliefs over this variable and a neighbour, by neighbour. One end serves each link.

        Where a link's potential is fused, both ends are in the table already. Propagating sums the sender out, so
        there the message is taken from just before that step.
        """
        fused = few(self._fusing(phi, inbox), contract) if self._fused_psi else []
        for other in self._fused_psi:
            yield other, contract(fused, self._pair(other))
        children = [other for other in self._propagating_psi if other != self.plan.parents[self.name]]
        for other, tables in all_but_one([phi, *self._constants], inbox, children, contract):
            yield other, contract([*tables, self._propagating_psi[other], unpropagated_from(other)], self._pair(other))

    def _pair(self, other: str) -> tuple[str, ...]:
        return (*self._own, other) if self.plan.states[other] > 1 else self._own


class _ByCase:
    """A contraction that keeps the case, as the last axis.

    A table has one scale, so cases that drift apart would soon force it into logarithms. They are then scaled one by
    one, and `log_scale` collects what has been taken out of each.
    """

    def __init__(self, count: int) -> None:
        self.log_scale = np.zeros(count)

    def __call__(self, tables: Sequence[Table], keep: tuple[str, ...]) -> Table:
        if not any(_CASE in table.names for table in tables):  # a hub's links alone
            return sum_product(tables, keep)
        product = sum_product(tables, (*[name for name in keep if name != _CASE], _CASE))
        if product.span <= REMEASURE_SPAN:
            return product
        top = _peaks(logs := product.logs(), len(self.log_scale))
        self.log_scale += top
        return Table.from_logs(product.names, logs - top, product.log_scale)


def _peaks(logs: Array, count: int) -> Array:
    """The largest logarithm of each case, or 0 where all are -inf."""
    return np.nan_to_num(logs.reshape(-1, count).max(axis=0), neginf=0.0)


def _normalised(table: Table, count: int) -> tuple[Array, Array]:
    """For each case, a flat probability vector and the logarithm of the sum."""
    weights, log_scale = table.values.reshape(-1, count), np.full(count, table.log_scale)
    if table.log_domain:
        top = _peaks(weights, count)
        weights, log_scale = np.exp(weights - top), log_scale + top
    total = weights.sum(axis=0)
    possible = total > 0
    total[~possible] = 1.0
    return (weights / total).T, np.where(possible, log_scale + np.log(total), -math.inf)
