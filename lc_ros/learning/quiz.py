"""What a model is asked about a log: beliefs at certain times, from the rows heard by then, to predict other rows."""

import math
from dataclasses import dataclass

import numpy as np

from lc_ros.learning.chains import Chains
from lc_ros.model.potentials import Array, Indices, Mask

_FALLS_SILENT = 0.1  # of the questions. Sensors do fail, and without that a base rate would hardly count


@dataclass(frozen=True)
class Quiz:
    """Questions are sorted by variable. Each asks for its belief at a time, from its rows until `heard`."""

    owners: Indices
    times: Array
    heard: Array
    answers: Indices  # the rows that are predicted
    asked: Indices  # and for each, the question that predicts it
    moments: int = 0  # if any, all variables are asked at each of these times, so that links can count


@dataclass(frozen=True)
class Examiner:
    """Sets quizzes. The `answers` are the truth or, if `guard` is not None, the evidence itself.

    A reading is then predicted without its own sensor's last `guard` seconds, whose errors it may share. A sensor that
    `roams` has read the other variables too. Otherwise, half of the variables are predicted with the help of the rest.
    """

    answers: Chains
    guard: float | None
    roams: bool
    moment: float  # seconds within which little changes

    def one_by_one(self, chosen: Mask) -> Quiz:
        """A question for each chosen row, for a model without links."""
        rows = np.flatnonzero(chosen)
        times, silent = self.answers.times[rows], np.random.default_rng(0).random(len(rows)) < _FALLS_SILENT
        heard = np.where(silent, -math.inf, self._heard_before(times))
        return Quiz(self.answers.owners[rows], times, heard, answers=rows, asked=np.arange(len(rows)))

    def together(self, chosen: Mask, most: int, with_silences: bool = True) -> Quiz:
        """The chosen rows are gathered into moments, of which an even sample of at most `most` is asked."""
        rows, chance, count = np.flatnonzero(chosen), np.random.default_rng(0), len(self.answers.starts) - 1
        _, moments = np.unique(times := self.answers.times[rows], return_inverse=True)
        if moments.max() >= most:
            _, moments = np.unique(times // min(np.ptp(times) / most, self.moment), return_inverse=True)
        kept = np.linspace(0, moments.max(), min(most, moments.max() + 1)).round().astype(int)
        rows, moments = rows[np.isin(moments, kept)], kept.searchsorted(moments[np.isin(moments, kept)])
        times, owners = self.answers.times[rows], self.answers.owners[rows]

        first, last = np.full(len(kept), math.inf), np.full(len(kept), -math.inf)
        np.minimum.at(first, moments, times)
        np.maximum.at(last, moments, times)
        middle, half = (first + last) / 2, chance.random((count, len(kept))) < 0.5
        half[owners[0], moments[0]] = True  # so that some row is predicted
        hidden = half | (self.guard is None or self.roams)
        heard = np.where(hidden, self._heard_before(middle if self.guard is None else first), middle)
        heard[half & (chance.random(len(kept)) < _FALLS_SILENT * with_silences)] = -math.inf
        predicted = hidden[owners, moments]
        return Quiz(
            owners=np.arange(count).repeat(len(kept)),
            times=np.tile(middle, count),
            heard=heard.ravel(),
            answers=rows[predicted],
            asked=(owners * len(kept) + moments)[predicted],
            moments=len(kept),
        )

    def _heard_before(self, times: Array) -> Array:
        return times if self.guard is None else np.minimum(times - self.guard, np.nextafter(times, -math.inf))
