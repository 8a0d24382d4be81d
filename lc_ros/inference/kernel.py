"""Fast sums of products of plain arrays. Variables are numbers here, so equal patterns share one compiled recipe.

numpy is slow on many short axes and fast on matrix products over contiguous memory. So small operands are merged
first, and a large one is then viewed as (before, window, after) and multiplied by a small matrix along the window.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from string import ascii_letters

import numpy as np

from lc_ros.model.potentials import Array

Axes = tuple[int, ...]
Step = Callable[..., Array]

_SMALL = 512  # entries up to which one plain loop beats any rearrangement
_OPERANDS = 16  # per loop; numpy allows 32
_WINDOW = 32  # the most rows or columns of a window's matrix
_BLOCK = 2**16  # multiplications per BLAS call: within the cache, and too few for threads, which stall when busy
_RUN = 64  # contiguous entries from which an inner loop runs at full speed


@lru_cache(maxsize=2048)
def compile_product(
    axes: tuple[Axes, ...], shapes: tuple[tuple[int, ...], ...], keep: Axes
) -> tuple[Callable[[Sequence[Array]], Array], int]:
    """A function that multiplies arrays with these axes and sums to `keep`, and the number of terms in each sum."""
    sizes = {axis: n for own, shape in zip(axes, shapes, strict=True) for axis, n in zip(own, shape, strict=True)}
    pool = dict(enumerate(axes))
    steps: list[tuple[list[int], Step]] = []
    while pool:
        chosen = _next_operands(pool, keep, sizes)
        inputs = [pool.pop(key) for key in chosen]
        result = keep
        if pool:
            needed = set(keep).union(*pool.values())
            new = sorted(set().union(*inputs).difference(inputs[0]))
            result = pool[chosen[0]] = tuple(axis for axis in (*new, *inputs[0]) if axis in needed)
        fast = _matrix_step(inputs, result, sizes) or _marginal_step(inputs, result, sizes)
        steps.append((chosen, fast or _einsum_step(inputs, result)))

    def product(arrays: Sequence[Array]) -> Array:
        held = dict(enumerate(arrays))
        for keys, step in steps:
            held[keys[0]] = step(*map(held.pop, keys))
        return np.asarray(held.popitem()[1])

    return product, math.prod(sizes.values()) // _size(keep, sizes)


def _size(axes: Iterable[int], sizes: dict[int, int]) -> int:
    return math.prod(map(sizes.__getitem__, axes))


def _next_operands(pool: dict[int, Axes], keep: Axes, sizes: dict[int, int]) -> list[int]:
    """The operands to merge next, largest first: all the small ones, or else the smallest and its best partner."""
    order = sorted(pool, key=lambda key: _size(pool[key], sizes))
    count = 1
    while count < min(len(order), _OPERANDS):
        if _size(set().union(*(pool[key] for key in order[: count + 1])), sizes) > _SMALL:
            break
        count += 1
    if count > 1 or len(order) <= 2:
        return order[: max(count, 2)][::-1]

    def merged_size(partner: int) -> int:
        needed = set(keep).union(*(pool[key] for key in order[1:] if key != partner))
        return _size(needed & {*pool[order[0]], *pool[partner]}, sizes)

    return [min(order[1:], key=merged_size), order[0]]


def _einsum_step(inputs: Sequence[Axes], result: Axes) -> Step:
    *operands, output = ("".join(ascii_letters[axis] for axis in axes) for axes in _renumbered(*inputs, result))
    return partial(np.einsum, f"{','.join(operands)}->{output}", order="C")


def _renumbered(*groups: Axes) -> list[list[int]]:
    number: dict[int, int] = {}
    return [[number.setdefault(axis, len(number)) for axis in axes] for axes in groups]


def _matrix_step(inputs: Sequence[Axes], result: Axes, sizes: dict[int, int]) -> Step | None:
    """A matrix product, if a small operand acts on a few neighbouring axes of a large one."""
    if len(inputs) != 2 or _size(inputs[0], sizes) <= _SMALL // 4:
        return None
    large, small = inputs

    def untouched(a: Axes, b: Axes) -> int:
        pairs = list(zip(a, b, strict=False))
        return next((k for k, (x, y) in enumerate(pairs) if x != y or x in small), len(pairs))

    head = untouched(large, result)
    tail = untouched(large[head:][::-1], result[head:][::-1])
    if _size(large[head:], sizes) <= _WINDOW and _size(result[head:], sizes) <= _WINDOW:
        tail = 0  # one long product beats many short ones
    columns, rows = large[head : len(large) - tail], result[head : len(result) - tail]
    width, height = _size(columns, sizes), _size(rows, sizes)
    if max(width, height) > _WINDOW or not {*small} <= {*columns, *rows}:
        return None

    # Entry (row, column) of the matrix is an entry of the small operand, or zero where the two disagree on a variable.
    row_states = dict(zip(rows, np.indices([sizes[a] for a in rows]).reshape(len(rows), height, 1), strict=True))
    states = dict(zip(columns, np.indices([sizes[a] for a in columns]).reshape(len(columns), 1, width), strict=True))
    agree, index = np.ones((height, width)), np.zeros((height, width), dtype=np.intp)
    for axis in row_states.keys() & states.keys():
        agree *= row_states[axis] == states[axis]
    for axis in small:
        index = index * sizes[axis] + (states | row_states)[axis]
    shape, after = [sizes[axis] for axis in result], large[len(large) - tail :]

    if not after:
        block = _block(large[:head], sizes, height * width)
        index, agree = index.T.copy(), agree.T.copy()
        return lambda values, factor: (values.reshape(-1, block, width) @ (factor.take(index) * agree)).reshape(shape)

    block = _block(after, sizes, height * width)
    blocks = _size(after, sizes) // block

    def multiply(values: Array, factor: Array) -> Array:
        product = np.empty(shape)
        np.matmul(
            factor.take(index) * agree,
            values.reshape(-1, width, blocks, block).swapaxes(1, 2),
            out=product.reshape(-1, height, blocks, block).swapaxes(1, 2),
        )
        return product

    return multiply


def _block(axes: Axes, sizes: dict[int, int], matrix: int) -> int:
    """How many vectors to multiply at once."""
    while _size(axes, sizes) * matrix > _BLOCK and len(axes) > 1:
        axes = axes[1:]
    return _size(axes, sizes)


def _marginal_step(inputs: Sequence[Axes], result: Axes, sizes: dict[int, int]) -> Step | None:
    """A marginal of the product of two arrays of one ordering, on an axis too near the end for a plain loop."""
    if len(inputs) != 2 or inputs[0] != inputs[1] or len(result) != 1:
        return None
    axes = inputs[0]
    place = axes.index(result[0])
    after = _size(axes[place + 1 :], sizes)
    if after >= _RUN or _size(axes, sizes) <= _SMALL:
        return None
    while _size(axes[place:], sizes) < _SMALL:
        place -= 1
    run, states = _size(axes[place:], sizes), sizes[result[0]]

    def marginal(a: Array, b: Array) -> Array:
        partial_sums = np.einsum("ab,ab->b", a.reshape(-1, run), b.reshape(-1, run))
        return np.asarray(partial_sums.reshape(-1, states, after).sum(axis=(0, 2)))

    return marginal
