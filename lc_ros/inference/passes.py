"""Running a schedule: inward for Z, and then outward for every belief or for a best assignment.

Z is linear in each message, and its derivative by one is the message that comes the other way. So the outward pass is
the inward one with each product transposed, and needs no equations of its own.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lc_ros.inference.algebra import argmax
from lc_ros.inference.schedule import Operand, Schedule
from lc_ros.inference.table import Table
from lc_ros.model.model import Link
from lc_ros.model.potentials import Array, log_of

Progress = Callable[[float], None]  # called with the share of the work that is done
_Found = tuple[
    Array, Callable[[Operand], Array], float
]  # the weights of the blocks' entries, of a large link's, and log Z

_MAX_SPAN = 600.0  # of an inward message; what then underflows on the way out is a probability below exp(600 - 708)
_TERMS_AT_ONCE = 2**16  # within the cache
_HUGE = 1e300
_TINY = 1e-280  # a sum above this has lost nothing that matters to terms that underflowed


class Totals(NamedTuple):
    """Where evidence is impossible, log Z is -inf and the weights of that component are zero."""

    weights: Array  # each variable's unnormalised belief, laid out as the self-potentials are
    log_z: float
    pairs: Callable[[], dict[Link, Array]] = dict  # the same for each link, named in one of its two orders
    converged: bool = True
    iterations: int = 1

    def pair_beliefs(self) -> dict[Link, Array]:
        """The joint belief of each link, under both orders of its names."""
        beliefs = {link: weights / (weights.sum() or 1.0) for link, weights in self.pairs().items()}
        return beliefs | {(b, a): belief.T for (a, b), belief in beliefs.items()}


class _TooWideError(Exception):
    """The range of a product may exceed a double's."""


class Sums:
    """Sum-product. Inward messages are kept until evidence behind them changes."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self._shares = schedule, _shares(schedule)
        self._logs: Array | None = None  # of the blocks, if the rest is up to date with them
        self._values: dict[Operand, Array] = {}
        self._spans: dict[Operand, float] = {}  # as a table's
        self._halvings: dict[Operand, int] = {}  # of a node since it was formed; a power of two changes no digit
        self._large = {node: Table.from_logs(*link) for node, link in schedule.large_links.items()}
        self._large_zeros = not all(table.values.all() for table in self._large.values())

    def run(self, log_phi: Array, progress: Progress) -> Totals:
        schedule, logs = self.schedule, self.schedule.blocks.logs(log_phi)
        try:
            weights, weights_of, log_z = self._in_numbers(logs, progress)
        except _TooWideError:
            self.forget()
            weights, weights_of, log_z = _in_logs(schedule, logs, self._shares, progress)

        def pairs() -> dict[Link, Array]:
            large = {link: weights_of(node).reshape(own.shape) for node, (link, own) in schedule.large_links.items()}
            return schedule.blocks.pairs(weights) | large

        return Totals(weights=schedule.blocks.marginals(weights), log_z=log_z + schedule.log_scale, pairs=pairs)

    def forget(self) -> None:
        self._logs, self._values, self._halvings = None, {}, {}

    def _in_numbers(self, logs: Array, progress: Progress) -> _Found:
        schedule, blocks = self.schedule, self.schedule.blocks
        high, low = blocks.entries.peaks(logs), blocks.entries.reduce(np.minimum, logs)
        if zeros := bool(low.min() == -math.inf):
            low = np.minimum(blocks.entries.reduce(np.minimum, np.where(logs > -math.inf, logs, math.inf)), high)
        middle, spans = (high + low) / 2, (high - low) / 2 + np.log(blocks.entries.lengths)
        if max([spans.max(), *(table.span for table in self._large.values())]) > _MAX_SPAN:
            raise _TooWideError
        weights = np.exp(logs - blocks.entries.spread(middle))
        self._inward(logs, blocks.terms.reduce(np.add, weights), spans.tolist(), progress)

        outward, log_z = {}, [*middle.tolist(), *(table.log_scale for table in self._large.values())]
        log_z.append(math.log(2) * sum(self._halvings.values()))
        for root in schedule.roots:
            total = float(self._values[root].sum())
            outward[root] = ((self._values[root] > 0) / (total or 1.0)).reshape(root.formed)
            log_z.append(math.log(total) if total else -math.inf)
        with np.errstate(over="ignore"):
            self._outward(outward, zeros or self._large_zeros, progress)
        weights *= blocks.terms.spread(np.concatenate([outward[leaf] for leaf in schedule.leaves]))
        return weights, lambda node: self._large[node].values.ravel() * outward[node], math.fsum(log_z)

    def _inward(self, logs: Array, sums: Array, block_spans: list[float], progress: Progress) -> None:
        schedule, values, spans = self.schedule, self._values, self._spans
        last, self._logs, stale = self._logs, None, set()
        for node, table in self._large.items() if last is None else ():
            values[node], spans[node] = node.laid_out(table.values), table.span
            self._halvings.pop(node, None)
        changed = schedule.blocks.entries.reduce(np.logical_or, logs != (math.nan if last is None else last))
        for index in changed.nonzero()[0].tolist():
            stale.add(leaf := schedule.leaves[index])
            values[leaf], spans[leaf] = leaf.laid_out(sums[schedule.blocks.parts[index]].copy()), block_spans[index]
            self._halvings.pop(leaf, None)
        for node, share in zip(schedule.products, self._shares, strict=True):
            left, right = node.operands
            if last is None or left in stale or right in stale:
                growth = math.log(left.used[-1])
                if spans[left] + spans[right] + growth > _MAX_SPAN and (
                    self._centre(left) + self._centre(right) + growth > _MAX_SPAN
                ):
                    raise _TooWideError
                values[node] = node.laid_out(_multiply(self._take(left), self._take(right)))
                spans[node] = spans[left] + spans[right] + growth
                self._halvings.pop(node, None)
                stale.add(node)
            progress(share / 3)
        self._logs = logs

    def _take(self, node: Operand) -> Array:
        """A node's values, which are dropped from memory unless it is one to keep."""
        if node in self._values:
            return self._values[node] if node.kept else self._values.pop(node)
        values = node.laid_out(_multiply(*map(self._take, node.operands)))
        values *= 2.0 ** -self._halvings.get(node, 0)
        return values

    def _centre(self, node: Operand) -> float:
        """Scale a node so that its entries lie around 1, and return its span."""
        values = self._take(node)
        high, low = float(values.max()) or 1.0, float(values.min())
        top, bottom = math.log2(high), math.log2(low or float(values.min(where=values > 0, initial=high)))
        halvings = round((top + bottom) / 2)
        self._values[node] = values * 2.0**-halvings
        self._halvings[node] = self._halvings.get(node, 0) + halvings
        self._spans[node] = math.log(2) * (top - bottom + 1) / 2
        return self._spans[node]

    def _outward(self, outward: dict[Operand, Array], zeros: bool, progress: Progress) -> None:
        """A message out times the message in is a probability, so it needs no scaling.

        Where the message in is zero, that out may grow without end. It counts for nothing as long as it stays finite.
        """

        def send(to: Operand, message: Array) -> None:
            if to in self._halvings:
                message *= 2.0 ** -self._halvings[to]
            if zeros:
                np.minimum(message, _HUGE, out=message)
            outward[to] = to.laid_back(message)

        for node, share in zip(reversed(self.schedule.products), reversed(self._shares), strict=True):
            left, right = node.operands
            send(left, _sum_outer(_multiply(outward[node], self._take(right).swapaxes(2, 3))))
            send(right, _multiply(self._take(left).swapaxes(1, 2), outward.pop(node)))
            progress(1 - share * 2 / 3)
        progress(1.0)


def _shares(schedule: Schedule) -> list[float]:
    """The share of a pass that is done after each product."""
    done = np.cumsum([math.prod(node.formed) + 4096.0 for node in schedule.products])
    return list((done / done[-1:]).tolist())


def _multiply(left: Array, right: Array) -> Array:
    return left * right if left.shape[-1] == 1 else left @ right


def _sum_outer(stacks: Array) -> Array:
    return np.asarray(stacks.sum(axis=0) if len(stacks) > 1 else stacks[0])


def _in_logs(schedule: Schedule, logs: Array, shares: list[float], progress: Progress) -> _Found:
    """The slow, safe form of both passes."""
    blocks = schedule.blocks
    peaks = blocks.terms.peaks(logs)
    sums = peaks + log_of(blocks.terms.reduce(np.add, np.exp(logs - blocks.terms.spread(peaks))))
    values, log_z = _inward_in_logs(schedule, sums, _log_sum_product)
    outward = {}
    for root in schedule.roots:
        outward[root] = np.zeros(len(values[root])).reshape(root.formed)
        log_z.append(float(np.logaddexp.reduce(values[root])))
    for node, share in zip(reversed(schedule.products), reversed(shares), strict=True):
        (left, right), message = node.operands, outward.pop(node)
        message -= _peak(message)
        outward[left] = left.laid_back(_log_sum(_log_sum_product(message, values.pop(right).swapaxes(2, 3)), 0))
        outward[right] = right.laid_back(_log_sum_product(values.pop(left).swapaxes(1, 2), message))
        progress(1 - share * 2 / 3)
    progress(1.0)
    logs = logs + blocks.terms.spread(np.concatenate([outward[leaf] for leaf in schedule.leaves]))

    def weights_of(node: Operand) -> Array:
        own = schedule.large_links[node][1].ravel() + outward[node]
        return np.asarray(np.exp(own - _peak(own)))

    return np.exp(logs - blocks.entries.spread(blocks.entries.peaks(logs))), weights_of, math.fsum(log_z)


def best_assignment(schedule: Schedule, log_phi: Array) -> dict[str, int]:
    """Max-product inward, and choices outward. The evidence must be possible. Variables with one state are left out."""
    blocks, chosen = schedule.blocks, dict[str, int]()
    logs = blocks.logs(log_phi)
    values, _ = _inward_in_logs(schedule, blocks.terms.reduce(np.maximum, logs), _log_max_product)

    def table(node: Operand) -> Table:
        axes = [*node.axes.items()]
        return _as_table(dict(axes[index] for index in node.order) if node.order else node.axes, values.pop(node))

    def choose(*tables: Table) -> None:
        given = {name: chosen[name] for table in tables for name in table.names if name in chosen}
        chosen.update(argmax(tables, given) or {})

    for root in schedule.roots:
        choose(table(root))
    for node in reversed(schedule.products):
        choose(*map(table, node.operands))
    for block, own in zip(blocks.blocks, blocks.split(logs), strict=True):
        choose(_as_table(block.axes, own))
    return chosen


def _as_table(axes: dict[str, int], logs: Array) -> Table:
    return Table(names=tuple(axes), values=logs.reshape([*axes.values()]), log_scale=0.0, span=math.inf)


def _inward_in_logs(
    schedule: Schedule, blocks: Array, multiply: Callable[[Array, Array], Array]
) -> tuple[dict[Operand, Array], list[float]]:
    """Every node, and the terms that were taken out to keep the logarithms small and so precise."""
    values = {leaf: leaf.laid_out(blocks[part]) for leaf, part in zip(schedule.leaves, schedule.blocks.parts)}
    values |= {node: node.laid_out(logs) for node, (_, logs) in schedule.large_links.items()}
    taken = []
    for node in schedule.products:
        product = multiply(*(values[operand] for operand in node.operands))
        taken.append(float(_peak(product).item()))
        product -= taken[-1]
        values[node] = node.laid_out(product)
    return values, taken


def _peak(logs: Array, axis: int | None = None) -> Array:
    peak = np.asarray(logs.max(axis=axis, keepdims=True))
    peak[peak == -math.inf] = 0.0
    return peak


def _log_sum(logs: Array, axis: int) -> Array:
    peak = _peak(logs, axis)
    return np.asarray(log_of(np.exp(logs - peak).sum(axis=axis)) + peak.squeeze(axis))


def _log_sum_product(left: Array, right: Array) -> Array:
    """Scaling each row and column by itself mostly lets BLAS do the work."""
    rows, columns = _peak(left, -1), _peak(right, -2)
    sums = _multiply(np.exp(left - rows), np.exp(right - columns))
    return np.log(sums) + rows + columns if sums.min() > _TINY else _term_by_term(left, right, _log_sum)


def _log_max_product(left: Array, right: Array) -> Array:
    return _term_by_term(left, right, np.maximum.reduce)


def _term_by_term(left: Array, right: Array, combine: Callable[[Array, int], Array]) -> Array:
    """A matrix product in logarithms, a few of the stack at a time."""
    result = np.empty((*right.shape[:2], left.shape[-2], right.shape[-1]))
    left = np.broadcast_to(left, (len(right), *left.shape[-3:]))
    at_once = max(_TERMS_AT_ONCE // (left.shape[-1] * result[0, 0].size), 1)
    for outer, start in itertools.product(range(len(right)), range(0, right.shape[1], at_once)):
        some = outer, slice(start, start + at_once)
        result[some] = combine(left[some][..., None] + right[some][:, None], 2)
    return result
