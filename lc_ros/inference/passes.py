"""Running a schedule: inward for Z, and then outward for every belief.

Z is linear in each message, and its derivative by one is the message that comes the other way. So the outward pass is
the inward one with each product transposed, and needs no equations of its own.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lc_ros.inference.blocks import by_variable
from lc_ros.inference.schedule import Operand, Schedule
from lc_ros.inference.sweep import Marginals, TreeSweep
from lc_ros.inference.table import Table
from lc_ros.model.model import Link
from lc_ros.model.potentials import Array

Progress = Callable[[float], None]  # called with the share of the work that is done

_MAX_SPAN = 600.0  # of an inward message; what then underflows on the way out is a probability below exp(600 - 708)
_HUGE = 1e300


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
        self._schedule, self._shares = schedule, _shares(schedule)
        self._logs: Array | None = None  # of the blocks, if the rest is up to date with them
        self._values: dict[Operand, Array] = {}
        self._spans: dict[Operand, float] = {}  # as a table's
        self._halvings: dict[Operand, int] = {}  # of a node since it was formed; a power of two changes no digit
        self._large = {node: Table.from_logs(*link) for node, link in schedule.large_links.items()}
        self._large_zeros = not all(table.values.all() for table in self._large.values())

    def run(self, log_phi: Array, progress: Progress) -> Totals:
        try:
            return self._in_numbers(self._schedule.blocks.logs(log_phi), progress)
        except _TooWideError:
            self.forget()
            return self._in_tables(log_phi)

    def forget(self) -> None:
        self._logs, self._values, self._halvings = None, {}, {}

    def _in_tables(self, log_phi: Array) -> Totals:
        """The slow, safe way: the equations as robots run them, which turn to logarithms where they must."""
        plan, sweep = self._schedule.plan, TreeSweep(self._schedule.plan, self._schedule.log_tables)
        one_case = {name: logs[None] for name, logs in by_variable(plan.states, log_phi.copy()).items()}

        def solve(links: list[Link]) -> Marginals:
            sweep.solve(one_case, slice(0, 1), result := Marginals.empty(plan, links, count=1))
            return result

        beliefs, _, log_z = solve([])
        return Totals(
            weights=np.concatenate([rows[0] for rows in beliefs.values()]),
            log_z=float(log_z[0]),
            pairs=lambda: {link: rows[0] for link, rows in solve(plan.links).pairs.items()},
        )

    def _in_numbers(self, logs: Array, progress: Progress) -> Totals:
        schedule, blocks = self._schedule, self._schedule.blocks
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

        def pairs() -> dict[Link, Array]:
            return blocks.pairs(weights) | {
                link: (self._large[node].values.ravel() * outward[node]).reshape(own.shape)
                for node, (link, own) in schedule.large_links.items()
            }

        return Totals(weights=blocks.marginals(weights), log_z=math.fsum(log_z) + schedule.log_scale, pairs=pairs)

    def _inward(self, logs: Array, sums: Array, block_spans: list[float], progress: Progress) -> None:
        schedule, values, spans = self._schedule, self._values, self._spans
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

        for node, share in zip(reversed(self._schedule.products), reversed(self._shares), strict=True):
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
