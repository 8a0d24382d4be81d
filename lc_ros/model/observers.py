"""The filter over several observers of one variable. Members of a fleet, `replay` and `fit` all use it.

All readings go through one chain, as in memory.py. But a sensor's errors are its own, so an observer discounts only its
own earlier readings, and withdraws only those.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from lc_ros.model.memory import LEAST_CHANGE, Fading, discount, fade, scaled, share_kept
from lc_ros.model.potentials import Array, Indices, Mask

_ENTRIES_AT_ONCE = 2**17  # within the cache
_LONGEST_WAY_BACK = 64  # rows on average, beyond which going over them again costs more than keeping versions


@dataclass(frozen=True, eq=False)
class Observations:
    """A row for each observation of one variable, in the order of their times."""

    times: Array
    likelihoods: Array  # a column per state; a row of zeros is a withdrawal
    observers: Indices  # any number for each

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: Mask | Indices) -> Observations:
        return Observations(self.times[rows], self.likelihoods[rows], self.observers[rows])

    @cached_property
    def followed_by(self) -> Indices:
        """For each row, the same observer's next. Where there is none, this is the number of rows."""
        return self._first_own(np.ones(len(self), dtype=bool), "right")

    @cached_property
    def withdrawn_by(self) -> Indices:
        """Likewise its next withdrawal, which may be the row itself."""
        return self._first_own(self.likelihoods.max(axis=1) == 0, "left")

    def _first_own(self, among: Mask, side: Literal["left", "right"]) -> Indices:
        starts = self.observers * len(self)
        keys = starts + np.arange(len(self))  # these sort by observer, and then by row
        candidates = np.append(np.sort(keys[among]), np.iinfo(np.intp).max)
        return np.asarray(np.minimum(candidates[candidates.searchsorted(keys, side)] - starts, len(self)))

    @cached_property
    def waits(self) -> Array:
        """The seconds until the same observer's next row, by which a reading is discounted."""
        return np.asarray(np.append(self.times, np.inf)[self.followed_by] - self.times)


@dataclass(frozen=True, eq=False)
class Steps:
    """What the filter multiplies at each row. The state is the first axis, which suits numpy far better than the last.

    Each row has its own numbers, so that many variables can form one chain, with an endless gap before each.
    """

    readings: Array
    base_rates: Array  # in the gap before the row
    gaps: Array  # in units of the persistence

    def across_gaps(self, rows: Indices | slice) -> Array:
        """Fading is linear, so it is a matrix. There is one for each row, along the last axis."""
        return fade(
            np.eye(len(self.readings))[..., None], self.base_rates[:, None, rows], self.gaps[rows], LEAST_CHANGE
        )

    def before_each(self) -> Array:
        """The likelihood just before each row, up to a factor: `Fading.carry` in a loop, only faster."""
        states, count = self.readings.shape
        before, at_once = np.ones((states, count)), max(_ENTRIES_AT_ONCE // states**2, 1)
        for start in range(1, count, at_once):
            end = min(start + at_once, count)
            matrices = self.readings[:, None, start - 1 : end - 1] * self.across_gaps(slice(start, end))
            before[:, start:end] = _running_products(before[None, :, start - 1, None], matrices)[0]
        return before


def faded(likelihoods: Array, base_rates: Array, gaps: Array) -> Array:
    """With arrays as in `Steps`. Each result has a mean of 1 under its base rate."""
    return fade(likelihoods / (likelihoods * base_rates).sum(axis=0), np.ones(1), gaps, LEAST_CHANGE)


def after_each(fading: Fading, observations: Observations) -> Array:
    """The likelihood just after each row, from the rows until then."""
    whole = np.where(observations.likelihoods.any(axis=1, keepdims=True), observations.likelihoods, 1.0)
    gaps = np.diff(observations.times, prepend=-np.inf) / fading.persistence
    steps = Steps(scaled(whole).T.copy(), fading.base_rate[:, None].repeat(len(gaps), axis=1), gaps)
    return after_each_step(steps, observations, fading.independent_after).T


def after_each_step(steps: Steps, observations: Observations, independent_after: Array | float) -> Array:
    """A reading counts in full until its observer's next, then discounted, and not at all once it is withdrawn."""
    rows, followed, withdrawn = np.arange(len(observations)), observations.followed_by, observations.withdrawn_by
    shares = share_kept(observations.waits, independent_after)
    whole, discounted = steps.readings, discount(steps.readings, shares)
    is_discounted, is_withdrawn = (shares < 1) & (followed < withdrawn), (rows < withdrawn) & (withdrawn < len(rows))
    first_whole = np.maximum.accumulate(followed * is_discounted).searchsorted(rows, "right")
    if not is_withdrawn.any() and np.maximum(rows - first_whole, 0).sum() <= _LONGEST_WAY_BACK * len(rows):
        return _going_back(steps, discounted, followed, first_whole)

    changed = np.concatenate([rows, rows[is_discounted], rows[is_withdrawn]])
    since = np.concatenate([rows, followed[is_discounted], withdrawn[is_withdrawn]])
    weights = np.hstack([whole, discounted[:, is_discounted], np.ones_like(whole[:, is_withdrawn])])
    return np.asarray(_products_as_of_each(changed, since, steps.across_gaps(changed) * weights).sum(axis=0))


def _going_back(steps: Steps, discounted: Array, followed_by: Indices, first_whole: Indices) -> Array:
    """Discount all rows. Then, for each, start again from the first that still counts in full but will not later."""
    before = replace(steps, readings=discounted).before_each()
    after, ends = before * steps.readings, np.flatnonzero(first_whole < np.arange(len(first_whole)))
    at = first_whole[ends]
    likelihood = before.take(at, axis=1)
    while len(ends):
        likelihood *= np.where(followed_by[at] > ends, steps.readings.take(at, axis=1), discounted.take(at, axis=1))
        going = at < ends
        after[:, ends[~going]] = likelihood[:, ~going]
        ends, at = ends[going], at[going] + 1
        likelihood = faded(likelihood.compress(going, axis=1), steps.base_rates.take(at, axis=1), steps.gaps[at])
    return np.asarray(after)


def product_of(a: Array, b: Array) -> Array:
    """Of two stacks of matrices, each up to a factor."""
    product = np.einsum("ijn,jkn->ikn", a, b)
    return np.asarray(product / product.sum(axis=(0, 1)))


def _running_products(first: Array, matrices: Array) -> Array:
    """`first` times the first matrix, times the first two, and so on. Matrices multiply in pairs."""
    if matrices.shape[2] == 1:
        return product_of(first, matrices)
    products = np.empty((*first.shape[:2], matrices.shape[2]))
    products[..., 1::2] = _running_products(first, product_of(matrices[..., :-1:2], matrices[..., 1::2]))
    products[..., ::2] = product_of(np.concatenate([first, products[..., 1:-1:2]], axis=2), matrices[..., ::2])
    return products


def _products_as_of_each(rows: Indices, since: Indices, matrices: Array) -> Array:
    """For each row, the product of the matrices of the rows until it, as they stand then.

    Matrix k is a version of the matrix of `rows[k]`, which stands from row `since[k]` until the next version.
    Neighbouring blocks of rows are joined in pairs until one is left. A pair has a version for each version of its
    halves, so a round has no more versions than the one before, and the work for n rows grows as n log n.
    """
    count = int(rows.max()) + 1
    keys = rows * count + since  # these sort by block, and then by version
    keys, matrices = np.sort(keys), matrices.take(keys.argsort(), axis=2)
    while keys[-1] >= count:
        joined = np.unique(keys // count // 2 * count + keys % count)
        first_half = joined + joined // count * count
        first, second = (keys.searchsorted(half, "right") - 1 for half in (first_half, first_half + count))
        has_begun = keys[second] // count > keys[first] // count
        products = matrices.take(first, axis=2)
        products[..., has_begun] = product_of(*(matrices.take(half[has_begun], axis=2) for half in (first, second)))
        keys, matrices = joined, products
    return matrices
