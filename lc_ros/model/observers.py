"""The filter over several observers of one variable. Members of a fleet, `replay` and `fit` all use it.

All readings go through one chain, as in memory.py. But a sensor's errors are its own, so an observer discounts only its
own earlier readings, and withdraws only those.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from lc_ros.model.memory import LEAST_CHANGE, Fading, product_of, scaled, share_kept
from lc_ros.model.potentials import Array

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Observations:
    """A row for each observation of one variable, in the order of their times."""

    times: Array
    likelihoods: Array  # a column per state; a row of zeros is a withdrawal
    observers: Indices  # any number for each

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: NDArray[np.bool_] | Indices) -> Observations:
        return Observations(self.times[rows], self.likelihoods[rows], self.observers[rows])

    @cached_property
    def followed_by(self) -> Indices:
        """For each row, the same observer's next. Where there is none, this is the number of rows."""
        return self._first_own(np.ones(len(self), dtype=bool), "right")

    @cached_property
    def withdrawn_by(self) -> Indices:
        """Likewise its next withdrawal, which may be the row itself."""
        return self._first_own(self.likelihoods.max(axis=1) == 0, "left")

    def _first_own(self, among: NDArray[np.bool_], side: Literal["left", "right"]) -> Indices:
        starts = self.observers * len(self)
        keys = starts + np.arange(len(self))  # these sort by observer, and then by row
        candidates = np.append(np.sort(keys[among]), np.iinfo(np.intp).max)
        return np.asarray(np.minimum(candidates[candidates.searchsorted(keys, side)] - starts, len(self)))

    @property
    def waits(self) -> Array:
        """The seconds until the same observer's next row, by which a reading is discounted."""
        return np.asarray(np.append(self.times, np.inf)[self.followed_by] - self.times)

    def counted(self, fading: Fading) -> Observations:
        """Those that have not been withdrawn, each with what is left of its weight."""
        discounted = replace(self, likelihoods=fading.discounted(self.likelihoods, self.waits))
        return discounted[self.withdrawn_by == len(self)]

    def independent(self, independent_after: float) -> NDArray[np.bool_]:
        """Which rows to keep so that each observer has as many whole readings as its discounted ones are worth."""
        order = self.observers.argsort(kind="stable")
        worth = np.floor(share_kept(self.waits, independent_after)[order].cumsum() + 1e-6)
        return np.asarray(np.diff(worth, prepend=0) > 0)[order.argsort()]


def after_all(fading: Fading, counted: Observations) -> Array:
    """The likelihood just after the last of the observations that count. The largest is 1."""
    gaps = np.diff(counted.times, prepend=counted.times[0])
    return scaled(_before_each(fading, gaps, counted.likelihoods)[-1] * scaled(counted.likelihoods[-1]))


def after_each(fading: Fading, observations: Observations) -> Array:
    """The likelihood just after each row, from the rows until then.

    A reading counts in full until its observer's next, then discounted, and not at all once it has been withdrawn.
    """
    rows, followed, withdrawn = np.arange(len(observations)), observations.followed_by, observations.withdrawn_by
    gaps = np.diff(observations.times, prepend=-np.inf)
    whole = scaled(np.where((withdrawn == rows)[:, None], 1.0, observations.likelihoods))
    discounted = fading.discounted(whole, observations.waits)
    is_discounted = (observations.waits < fading.independent_after) & (followed < withdrawn)
    is_withdrawn = (rows < withdrawn) & (withdrawn < len(rows))
    if not (is_withdrawn | (is_discounted & (followed > rows + 1))).any():  # no row changes behind another
        return np.asarray(_before_each(fading, gaps, discounted) * whole)

    changed = np.concatenate([rows, rows[is_discounted], rows[is_withdrawn]])
    since = np.concatenate([rows, followed[is_discounted], withdrawn[is_withdrawn]])
    weights = np.concatenate([whole, discounted[is_discounted], np.ones_like(whole[is_withdrawn])])
    steps = fading.fade(np.eye(len(fading.base_rate)), gaps[changed, None], LEAST_CHANGE) * weights[:, None]
    return np.asarray(_products_as_of_each(changed, since, steps).sum(axis=1))


def _before_each(fading: Fading, gaps: Array, discounted: Array) -> Array:
    return replace(fading, independent_after=0.0).before_each(gaps, discounted)


def _products_as_of_each(rows: Indices, since: Indices, matrices: Array) -> Array:
    """For each row, the product of the matrices of the rows until it, as they stand then.

    `matrices[k]` is a version of the matrix of `rows[k]`, which stands from row `since[k]` until the next version.
    Neighbouring blocks of rows are joined in pairs until one is left. A pair has a version for each version of its
    halves, so a round has no more versions than the one before, and the work for n rows grows as n log n.
    """
    count = int(rows.max()) + 1
    keys = rows * count + since  # these sort by block, and then by version
    keys, matrices = np.sort(keys), matrices[keys.argsort()]
    while keys[-1] >= count:
        joined = np.unique(keys // count // 2 * count + keys % count)
        first_half = joined + joined // count * count
        first, second = (keys.searchsorted(half, "right") - 1 for half in (first_half, first_half + count))
        has_begun = keys[second] // count > keys[first] // count
        products = matrices[first]
        products[has_begun] = product_of(products[has_begun], matrices[second[has_begun]])
        keys, matrices = joined, products
    return matrices
