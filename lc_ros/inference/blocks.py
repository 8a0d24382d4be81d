"""Small tables that each hold the product of a few potentials, laid end to end so that one call fills them all."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from lc_ros.model.model import Link
from lc_ros.model.potentials import Array, Indices

Axes = dict[str, int]  # variables in order, each with its number of states; none has only one
Factor = tuple[tuple[str, ...], Array | None]  # variables and logarithms; None for a self-potential, which comes later


class Block(NamedTuple):
    axes: Axes
    kept: int  # entries of its leading axes; the others occur nowhere else, and are summed out at once
    factors: Sequence[Factor]


class Runs:
    """A flat array as consecutive runs of these lengths."""

    def __init__(self, lengths: Sequence[int] | Indices) -> None:
        self.lengths = np.array(lengths, dtype=np.intp)
        self.starts = self.lengths.cumsum() - self.lengths

    def reduce(self, combine: np.ufunc, values: Array) -> Array:
        return np.asarray(combine.reduceat(values, self.starts))

    def spread(self, values: Array) -> Array:
        """Each run's value at each of its entries."""
        return values.repeat(self.lengths)

    def normalised(self, weights: Array) -> Array:
        """Each run sums to one, unless it is all zeros."""
        sums = self.reduce(np.add, weights)
        return weights / self.spread(np.where(sums, sums, 1.0))

    def peaks(self, logs: Array) -> Array:
        """The largest of each run, or 0 where all are -inf."""
        peaks = self.reduce(np.maximum, logs)
        peaks[peaks == -np.inf] = 0.0
        return peaks


def slices(lengths: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(lengths, initial=0))]


def by_variable(states: Mapping[str, int], flat: Array) -> dict[str, Array]:
    return {name: flat[part] for name, part in zip(states, slices([*states.values()]), strict=True)}


class Blocks:
    """`entries` has a run for each block, and `terms` one for each entry that is kept. `parts` divides the latter."""

    def __init__(self, blocks: Sequence[Block], states: Mapping[str, int]) -> None:
        self._blocks = blocks
        first_state = dict(zip(states, accumulate(states.values(), initial=0), strict=False))
        links, own_states, own_entries, start = [], [], [], 0
        for block in blocks:
            links.append(total := np.zeros(math.prod(block.axes.values())))
            entries = np.arange(start, start := start + len(total))
            for (names, logs), index in _indexed(block):
                if logs is None:
                    own_states.append(index[0] + first_state[names[0]])
                    own_entries.append(entries)
                else:
                    total += logs[index]
        self._links = np.concatenate(links)
        self._states, self._entries = np.concatenate(own_states), np.concatenate(own_entries)  # a pair for each term
        kept = [block.kept for block in blocks]
        self.entries, self.parts = Runs([len(logs) for logs in links]), slices(kept)
        self.terms = Runs((self.entries.lengths // kept).repeat(kept))

    def logs(self, log_phi: Array) -> Array:
        return self._links + np.bincount(self._entries, log_phi[self._states], len(self._links))

    def marginals(self, weights: Array) -> Array:
        """For each state of each variable, the total weight of the entries that have it, in its own block."""
        return np.asarray(np.bincount(self._states, weights[self._entries]), dtype=np.float64)

    def pairs(self, weights: Array) -> dict[Link, Array]:
        """The same for each pair of states of each link."""
        pairs = {}
        for block, part in zip(self._blocks, slices(self.entries.lengths.tolist()), strict=True):
            for (names, logs), index in _indexed(block):
                if logs is not None and logs.ndim == 2:
                    flat = np.bincount(index[0] * logs.shape[1] + index[1], weights[part])
                    pairs[names[0], names[1]] = np.asarray(flat, dtype=np.float64).reshape(logs.shape)
        return pairs


def _indexed(block: Block) -> list[tuple[Factor, tuple[Indices, ...]]]:
    """Each factor, with the states of its variables at each entry of the block."""
    *grid, only_state = _grid(tuple(block.axes.values()))
    states = dict(zip(block.axes, grid, strict=True))
    return [(factor, tuple([states.get(name, only_state) for name in factor[0]])) for factor in block.factors]


@lru_cache(maxsize=64)
def _grid(shape: tuple[int, ...]) -> list[Indices]:
    """The state of each axis at each entry, and last that of a variable with only one."""
    return list(np.indices((*shape, 1)).reshape(len(shape) + 1, -1))
