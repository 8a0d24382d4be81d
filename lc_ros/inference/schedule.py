"""A plan's inward messages, recorded once and regrouped into few matrix products.

The variables' equations are run on symbols. One process need not form every message, so the potentials of neighbouring
variables gather in a small *block*, and only a full block is multiplied into the message that it continues. That
divides the calls to numpy, the passes over large tables and the messages kept by the number of variables in a block.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from lc_ros.inference.blocks import Axes, Block, Blocks, Factor
from lc_ros.inference.equations import Equations
from lc_ros.inference.plan import Plan
from lc_ros.model.model import Link
from lc_ros.model.potentials import Array

_SMALL_BLOCK = 2**8  # entries: filling a larger block takes longer than the calls that it saves
_LARGE_BLOCK = 2**10  # beside a large message: from here on, a product is bound by arithmetic and not by memory
_LARGE_LOG = 50.0  # beyond it, a link would round away the digits of the other potentials in its block
_WORTH_DROPPING = 2**18  # entries
_REPEATS = 3  # passes over its own size that forming a dropped product again may take
_SEARCHED = 3  # the largest messages at a variable, of which every order is tried
_PRODUCT = 2**17  # multiplications per BLAS call: within the cache, and too few for threads, which stall when busy


@dataclass(eq=False, slots=True)
class Operand:
    """An array that is formed once and used once: a block, a large link, or the product of two earlier nodes.

    A product is `left @ right`, as stacks of matrices: (shared, new, summed) @ (outer, shared, summed, inner).
    """

    axes: Axes  # as it is formed
    operands: tuple[Operand, ...] = ()  # left and right
    formed: tuple[int, ...] = (-1,)  # its shape as a stack of matrices
    used: tuple[int, ...] = (-1,)  # the same, as an operand
    order: tuple[int, ...] | None = None  # how its axes are permuted in between, if at all
    strided: bool = False  # whether its last axis then runs across the matrices, which BLAS cannot take
    again: int = 0  # entries to compute in forming it again on the way out; 0 if it is kept

    @property
    def kept(self) -> bool:
        return not self.again

    def use_as(self, *groups: Axes) -> None:
        place = {name: index for index, name in enumerate(self.axes)}
        order = [place[name] for group in groups for name in group]
        self.used = tuple([_size(group) for group in groups])
        if order != sorted(order):
            self.order, self.strided = tuple(order), next(reversed(self.axes)) in groups[-3]

    def laid_out(self, values: Array) -> Array:
        """From the layout in which it is formed to that in which it is used."""
        if self.order is None:
            return values.reshape(self.used)
        values = values.reshape([*self.axes.values()]).transpose(self.order).reshape(self.used)
        return np.ascontiguousarray(values) if self.strided else values

    def laid_back(self, values: Array) -> Array:
        if self.order is None:
            return values.reshape(self.formed)
        result = np.empty([*self.axes.values()])
        view = result.transpose(self.order)
        view[...] = values.reshape(view.shape)
        return result.reshape(self.formed)


class _Symbol(NamedTuple):
    """The product of a node and of potentials that have yet to be multiplied in, summed to `axes`."""

    axes: Axes
    node: Operand | None
    factors: list[Factor]
    scope: Axes  # of the factors


class Schedule:
    """`leaves` has a node for each of the `blocks`, and `large_links` one for each link that is too large for a block.

    `products` has the other nodes in order, and `roots` each component's last. Self-potentials are given later, as one
    array: variable after variable, in the order of the plan's `states`.
    """

    def __init__(self, plan: Plan, log_tables: Mapping[str, Mapping[str, Array]]) -> None:
        self.plan, self.log_tables = plan, log_tables
        self.leaves: list[Operand] = []
        self.large_links: dict[Operand, tuple[Link, Array]] = {}
        self.products: list[Operand] = []
        self.roots: list[Operand] = []
        self.log_scale = 0.0  # taken out of the links
        self._states = plan.states
        self._blocks: list[Block] = []
        inward: dict[str, _Symbol] = {}
        for name, parent in reversed(plan.parents.items()):
            equations: Any = Equations(plan, name, log_tables[name], table=lambda *factor: factor)
            phi = (name,), None
            if parent is not None:
                inward[name] = equations.message(parent, phi, inward, self._contract)
            else:
                self.roots.append(self._form(equations.belief(phi, inward, {}, self._contract)))
        self.blocks = Blocks(self._blocks, plan.states)

    @property
    def entries_in_memory(self) -> int:
        """What sum-product holds at most: the products that it keeps, and the largest with its messages and a copy."""
        sizes = {node: math.prod(node.formed) for node in self.products}
        return sum(size for node, size in sizes.items() if node.kept) + 4 * max(sizes.values(), default=0)

    def _symbol(self, names: tuple[str, ...], logs: Array | None) -> _Symbol:
        axes = {name: states for name in names if (states := self._states[name]) > 1}
        if logs is not None and _LARGE_LOG < abs(peak := float(logs.max())) < math.inf:
            logs, self.log_scale = logs - peak, self.log_scale + peak
        if logs is None or logs.size <= _LARGE_BLOCK or logs.ndim < 2:
            return _Symbol(axes, None, [(names, logs)], axes)
        self.large_links[node := Operand(axes)] = (names[0], names[1]), logs
        return _Symbol(axes, node, [], {})

    def _contract(self, operands: Sequence[_Symbol | Factor], keep: tuple[str, ...]) -> _Symbol:
        symbols = [operand if isinstance(operand, _Symbol) else self._symbol(*operand) for operand in operands]
        messages = [symbol for symbol in symbols if symbol.node]
        own = [symbol for symbol in symbols if not symbol.node]
        scope = {name: states for symbol in own for name, states in symbol.scope.items()}
        if own and len(messages) < 2 and _size(scope) <= _SMALL_BLOCK:  # as along most of a tree
            axes = {name: self._states[name] for name in keep}
            product = _Symbol(axes, None, [factor for symbol in own for factor in symbol.factors], scope)
            return self._multiply(messages[0], product, axes) if messages else product
        symbols = _in_turn(own, messages, keep)
        last_use = {name: turn for turn, symbol in enumerate(symbols) for name in symbol.axes}
        last_use.update(dict.fromkeys(keep, len(symbols)))
        product = symbols[0]
        for turn, symbol in enumerate(symbols[1:], 1):
            axes = {name: states for name, states in (product.axes | symbol.axes).items() if last_use[name] > turn}
            product = self._multiply(symbol, product, axes) if symbol.node else self._multiply(product, symbol, axes)
        return product._replace(axes={name: self._states[name] for name in keep})

    def _multiply(self, a: _Symbol, b: _Symbol, axes: Axes) -> _Symbol:
        if b.node:
            left, right = sorted([self._form(b), self._form(a)], key=lambda node: _size(node.axes))
            return _Symbol(axes, self._product(right, left, axes), [], {})
        scope = a.scope | b.scope
        grows = len(scope) > max(len(a.scope), len(b.scope))
        if not grows or (size := _size(scope)) <= _SMALL_BLOCK or size <= min(_size(a.axes) // 4, _LARGE_BLOCK):
            return _Symbol(axes, a.node, a.factors + b.factors, scope)
        return _Symbol(axes, self._form(a), b.factors, b.scope)

    def _form(self, symbol: _Symbol) -> Operand:
        axes, node, factors, scope = symbol
        if node and not factors:
            return node
        met = {name: states for name, states in node.axes.items() if name in scope} if node else {}
        shared, summed = _split(met, axes)
        kept = shared | _split(scope, axes)[0] | summed  # as the product wants it
        self._blocks.append(Block(axes=kept | scope, kept=_size(kept), factors=factors))
        self.leaves.append(Operand(kept))
        return self._product(node, self.leaves[-1], axes) if node else self.leaves[-1]

    def _product(self, right: Operand, left: Operand, keep: Axes) -> Operand:
        met, outer = _split(right.axes, left.axes)
        shared, summed = _split(met, keep)
        new, inner = _split(left.axes, met)[1], dict[str, int]()
        rows, room = _size(new), _PRODUCT // (_size(new) * _size(summed))
        if _size(outer) <= room:
            outer, inner = inner, outer
        while outer and _size(inner) < max(room // 2 + 1, rows, 32):
            inner = dict([outer.popitem()]) | inner
        left.use_as(shared, new, summed)
        right.use_as(outer, shared, summed, inner)
        formed = (*right.used[:2], rows, right.used[3])
        product = Operand(axes=outer | shared | new | inner, operands=(left, right), formed=formed)
        product.again = _cost_of_dropping(product, sums=bool(summed))
        self.products.append(product)
        return product


def _cost_of_dropping(product: Operand, sums: bool) -> int:
    """0 for one to keep. A large one is dropped if it sums nothing, grows, or follows one that is dropped."""
    (left, right), entries = product.operands, math.prod(product.formed)
    cost = entries + left.again + right.again
    spares_memory = entries >= _WORTH_DROPPING and (not sums or entries + right.again >= 2 * math.prod(right.used))
    return cost if spares_memory and cost <= _REPEATS * entries else 0


def _in_turn(own: list[_Symbol], messages: list[_Symbol], keep: tuple[str, ...]) -> list[_Symbol]:
    """The order of multiplying where branches meet: the smallest first, unless another spares a large table."""
    messages.sort(key=lambda symbol: _size(symbol.axes))
    if len(messages) < 2 or _size(messages[-1].axes) <= _LARGE_BLOCK:
        return own + messages
    groups = [own + messages[:-_SEARCHED], *([symbol] for symbol in messages[-_SEARCHED:])]
    scopes = [{name: states for symbol in group for name, states in symbol.axes.items()} for group in groups]

    def entries(order: tuple[int, ...]) -> int:
        product, total = scopes[order[0]], 0
        for turn, index in enumerate(order[1:], 2):
            needed = set(keep).union(*(scopes[later] for later in order[turn:]))
            product = {name: states for name, states in (product | scopes[index]).items() if name in needed}
            total += _size(product)
        return total

    return [symbol for index in min(permutations(range(len(groups))), key=entries) for symbol in groups[index]]


def _size(axes: Axes) -> int:
    return math.prod(axes.values())


def _split(axes: Axes, among: Axes) -> tuple[Axes, Axes]:
    """The axes that are among these, and the others."""
    inside, outside = {}, {}
    for name, states in axes.items():
        if name in among:
            inside[name] = states
        else:
            outside[name] = states
    return inside, outside
