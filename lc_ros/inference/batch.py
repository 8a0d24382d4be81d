"""Many cases of evidence at once, as fitting and replaying need them.

The case is one more variable, which every self-potential has and no message sums out. The equations stay as they are,
and Python's overhead is paid once for all the cases. Where that overhead is not what counts, because the cases are few
or the tables large, a schedule is run for each.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lc_ros.inference.algebra import REMEASURE_SPAN, Contraction, all_but_one, few, sum_product
from lc_ros.inference.blocks import Runs, slices
from lc_ros.inference.budget import entries_in_memory
from lc_ros.inference.equations import Equations, Messages
from lc_ros.inference.passes import Sums
from lc_ros.inference.plan import Plan
from lc_ros.inference.schedule import Schedule
from lc_ros.inference.table import Table
from lc_ros.model.model import Link
from lc_ros.model.potentials import Array

_CASE = "(case)"  # no variable can have this name
_ENTRIES_AT_ONCE = 2**22  # in all messages: 32 MiB
_FEWEST_AT_ONCE = 16  # fewer make the inner loops so short that one at a time is faster
_LARGEST_MEAN_TABLE = 512  # entries; beyond it, so do a schedule's matrix products


@dataclass(frozen=True)
class Marginals:
    """The first axis of every array is the case. Impossible evidence has a log Z of -inf, and beliefs of zero."""

    beliefs: dict[str, Array]
    pairs: dict[Link, Array]  # of the links asked for: then a state of the first variable, and one of the second
    log_z: Array


def solve_cases(
    plan: Plan,
    log_tables: Mapping[str, Mapping[str, Array]],
    log_phi: Mapping[str, Array],
    links: Sequence[Link] = (),
) -> Marginals:
    """Exact beliefs for self-potentials with a row per case. The plan must have no loose links.

    Beyond the arguments and the result, memory does not grow with the number of cases.
    """
    count = len(next(iter(log_phi.values())))
    result = Marginals(
        beliefs={name: np.empty((count, plan.states[name])) for name in log_phi},
        pairs={(a, b): np.empty((count, plan.states[a], plan.states[b])) for a, b in links},
        log_z=np.zeros(count),
    )
    at_once = min(_ENTRIES_AT_ONCE // entries_in_memory(plan), count)
    if at_once < _FEWEST_AT_ONCE or sum(plan.tables.values()) > _LARGEST_MEAN_TABLE * len(plan.states):
        _one_at_a_time(plan, Sums(Schedule(plan, log_tables)), log_phi, result)
        return result
    equations = {name: _PairEquations(plan, name, log_tables[name]) for name in plan.states}
    for cases in slices([len(part) for part in np.array_split(result.log_z, math.ceil(count / at_once))]):
        phi = {name: Table.from_logs((name, _CASE), logs[cases].T.copy()) for name, logs in log_phi.items()}
        _sweep(plan, equations, phi, cases, result)
    return result


def _one_at_a_time(plan: Plan, sums: Sums, log_phi: Mapping[str, Array], result: Marginals) -> None:
    states = Runs([*plan.states.values()])
    parts = dict(zip(plan.states, slices([*plan.states.values()]), strict=True))
    for case in range(len(result.log_z)):
        totals = sums.run(np.concatenate([log_phi[name][case] for name in parts]), lambda share: None)
        total = states.spread(states.reduce(np.add, totals.weights))
        beliefs, pairs = totals.weights / np.where(total, total, 1.0), totals.pair_beliefs() if result.pairs else {}
        result.log_z[case] = totals.log_z
        for name, part in parts.items():
            result.beliefs[name][case] = beliefs[part]
        for link, rows in result.pairs.items():
            rows[case] = pairs[link]


def _sweep(
    plan: Plan, equations: dict[str, _PairEquations], phi: dict[str, Table], cases: slice, result: Marginals
) -> None:
    """Messages up to the roots and back down, filling in these cases of the result."""
    count = cases.stop - cases.start
    inward, outward = _ByCase(count), _ByCase(count)
    upward: dict[str, Table] = {}
    for name, parent in reversed(plan.parents.items()):
        if parent is not None:
            upward[name] = equations[name].message(parent, phi[name], upward, inward)
        else:
            result.log_z[cases] += _normalised(equations[name].belief(phi[name], upward, {}, inward), count)[1]
    result.log_z[cases] += inward.log_scale

    def unpropagated_from(child: str) -> Table:
        return equations[child].unpropagated(str(plan.parents[child]), phi[child], upward, outward)

    downward: dict[str, Table] = {}
    for name, parent in plan.parents.items():
        own, children = equations[name], plan.children(name)
        inbox = {child: upward[child] for child in children} | ({parent: downward.pop(name)} if parent else {})
        outbox = own.messages(children, phi[name], inbox, outward)
        downward |= outbox
        result.beliefs[name][cases] = _normalised(own.belief(phi[name], inbox, outbox, outward), count)[0]
        for other, belief in own.pair_beliefs(phi[name], inbox, unpropagated_from, outward) if result.pairs else ():
            pair = _normalised(belief, count)[0].reshape(count, plan.states[name], plan.states[other])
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
