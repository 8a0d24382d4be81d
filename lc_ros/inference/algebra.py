"""Expand, reorder, fuse and sum out, as one operation on named axes.

Expanding is broadcasting and reordering is transposing, so neither a replicated matrix nor a permutation matrix exists.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from string import ascii_letters

import numpy as np

from lc_ros.inference.table import MAX_SPAN, Table
from lc_ros.model.potentials import Array

Contraction = Callable[[Sequence[Table], tuple[str, ...]], Table]

REMEASURE_SPAN = 100.0  # the bound on a range only grows, so it is measured afresh from here on
_MANY = 12  # tables; only a hub has more
_SMALL = 512  # entries up to which one loop over many tables beats several over two


def sum_product(tables: Sequence[Table], keep: tuple[str, ...]) -> Table:
    """Multiply the tables and sum out every variable but `keep`, which is also the result's ordering."""
    if len(tables) > 2 * _MANY:
        tables = few(tables, sum_product)
    names, arrays, scales, spans = zip(*tables, strict=True)
    steps, terms = _steps(names, tuple([array.shape for array in arrays]), keep)
    span = sum(spans) + math.log(terms)
    if span > MAX_SPAN:
        return _in_logs(tables, keep, np.logaddexp)
    held = dict(enumerate(arrays))
    for keys, subscripts in steps:
        product = held[keys[0]] = np.asarray(np.einsum(subscripts, *map(held.pop, keys), order="C"))
    if span > REMEASURE_SPAN:
        return Table.from_values(keep, product, sum(scales))
    return Table(names=keep, values=product, log_scale=sum(scales), span=span)


@lru_cache(maxsize=4096)  # a variable asks for the same few products at every update
def _steps(
    names: tuple[tuple[str, ...], ...], shapes: tuple[tuple[int, ...], ...], keep: tuple[str, ...]
) -> tuple[list[tuple[list[int], str]], int]:
    """Which tables to multiply in turn, the smallest first, and how. Also the number of terms in each sum."""
    sizes = {name: n for own, shape in zip(names, shapes, strict=True) for name, n in zip(own, shape, strict=True)}
    pool, steps = dict(enumerate(names)), []

    def entries(*keys: int) -> int:
        return math.prod([sizes[name] for name in {name for key in keys for name in pool[key]}])

    while pool:
        keys, count = sorted(pool, key=entries), 2
        while count < len(keys) and entries(*keys[: count + 1]) <= _SMALL:
            count += 1
        operands = [pool.pop(key) for key in keys[:count]]
        letters = dict(zip(dict.fromkeys(name for own in operands for name in own), ascii_letters))
        result = keep
        if pool:
            later = [name for name in letters if name not in keep and any(name in own for own in pool.values())]
            result = pool[keys[0]] = tuple(name for name in (*later, *keep) if name in letters)
        *inputs, output = ("".join(map(letters.__getitem__, own)) for own in (*operands, result))
        steps.append((keys[:count], f"{','.join(inputs)}->{output}"))
    return steps, math.prod([size for name, size in sizes.items() if name not in keep])


def max_product(tables: Sequence[Table], keep: tuple[str, ...]) -> Table:
    """Multiply the tables and maximise over every variable but `keep`."""
    return _in_logs(tables, keep, np.maximum)


def few(tables: Sequence[Table], contract: Contraction) -> list[Table]:
    """The same product, as a short list."""
    while len(tables) > _MANY:
        groups = [tables[start : start + _MANY] for start in range(0, len(tables), _MANY)]
        tables = [contract(group, _names(group)) for group in groups]
    return list(tables)


def all_but_one(
    common: Sequence[Table], tables: Mapping[str, Table], keys: Sequence[str], contract: Contraction
) -> Iterator[tuple[str, list[Table]]]:
    """For each of the keys, a short list whose product is that of `common` and of all the tables but that key's.

    Each half of the keys shares the product of all else, so n keys cost n log n and nothing is divided.
    """
    if len(keys) <= 4:
        yield from ((key, [*common, *[table for other, table in tables.items() if other != key]]) for key in keys)
        return
    for half in (keys[: len(keys) // 2], keys[len(keys) // 2 :]):
        inside = {key: tables[key] for key in half}
        outside = few([*common, *[table for key, table in tables.items() if key not in inside]], contract)
        yield from all_but_one([contract(outside, _names(outside))], inside, half, contract)


def _names(tables: Sequence[Table]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for table in tables for name in table.names))


def argmax(tables: Sequence[Table], given: Mapping[str, int]) -> dict[str, int] | None:
    """The first best completion of `given` under the product of the tables, or None if that is zero throughout."""
    free = tuple(name for name in _names(tables) if name not in given)
    logs = _fuse_logs([(table.names, table.logs()) for table in tables], free, given)
    best = np.unravel_index(logs.argmax(), logs.shape)
    return {**given, **dict(zip(free, map(int, best), strict=True))} if logs[best] > -math.inf else None


def _fuse_logs(
    operands: Sequence[tuple[tuple[str, ...], Array]], names: tuple[str, ...], given: Mapping[str, int]
) -> Array:
    total = np.zeros(())
    for own, logs in operands:
        free = [name for name in own if name not in given]
        view = np.asarray(logs[tuple(given.get(name, slice(None)) for name in own)])
        view = view.transpose([free.index(name) for name in names if name in free])
        total = total + view[tuple(slice(None) if name in free else None for name in names)]
    return np.asarray(total)


def _in_logs(tables: Sequence[Table], keep: tuple[str, ...], combine: np.ufunc) -> Table:
    """The slow, safe form. One eliminated variable is looped over, so that propagating needs no larger a table."""
    tables = sorted(tables, key=lambda table: table.values.size)
    sizes = {name: size for table in tables for name, size in zip(table.names, table.values.shape, strict=True)}
    gone = tuple(name for name in sizes if name not in keep)
    operands = [(table.names, table.logs()) for table in tables]
    result = None
    for given in [{gone[0]: state} for state in range(sizes[gone[0]])] if gone else [{}]:
        logs = _fuse_logs(operands, gone[1:] + keep, given)
        for _ in gone[1:]:
            logs = combine.reduce(logs, axis=0)
        result = logs if result is None else combine(result, logs)
    return Table.from_logs(keep, np.asarray(result), sum(table.log_scale for table in tables))
