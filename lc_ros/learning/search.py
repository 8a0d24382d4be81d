"""The numbers that do best in a quiz, each drawn towards its kind's."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from lc_ros.inference.calibration import downhill
from lc_ros.learning.loss import Loss, Predictions
from lc_ros.learning.unknowns import LINKS, Unknowns
from lc_ros.model.potentials import Array, Mask

COMMON, OWN = 0, 1

_MOST_STEPS = 30
_LONGEST_STEP = 1.5  # of any one logarithm
_CLOSE_ENOUGH = 0.2, 3e-5  # what another step may be expected to save: in all, or as a share of the loss
_STEPS_PER_CURVATURE = 3
_FEW_KINDS = 2  # of numbers in links, for which a solve for each is quicker than beliefs over pairs


@dataclass(frozen=True)
class Guess:
    """Changes to the starting numbers, in two rows: what a kind has in COMMON, at its leader, and each one's OWN.

    Each part has a Gaussian prior about its `centre`. One whose `precision` is infinite is held where it is.
    """

    unknowns: Unknowns
    parts: Array
    centre: Array
    precision: Array
    information: Array  # that the last quiz had on each part

    @classmethod
    def nothing(cls, unknowns: Unknowns) -> Guess:
        shape = 2, len(unknowns.names)
        return cls(unknowns, np.zeros(shape), np.zeros(shape), np.full(shape, math.inf), np.zeros(shape))

    @property
    def common(self) -> Array:
        return np.asarray(self.parts[COMMON, self.unknowns.leaders])

    @property
    def changes(self) -> Array:
        return np.asarray(self.common + self.parts[OWN])

    def among(self, row: int, *names: str) -> Mask:
        chosen = np.zeros(self.parts.shape, dtype=bool)
        chosen[row, self.unknowns.leaders if row == COMMON else slice(None)] = True
        return np.asarray(chosen & np.isin(self.unknowns.names, names))

    def has(self, name: str, row: int | None = None) -> bool:
        """Whether such a number is free."""
        precisions = self.precision if row is None else self.precision[row]
        return bool(np.isfinite(precisions[..., self.unknowns.names == name]).any())

    @property
    def is_linked(self) -> bool:
        return self.has(LINKS)

    def freed(self, row: int, *names: str, spread: float) -> Guess:
        """`spread` is the standard deviation of the prior, or 0 to hold these numbers."""
        precision = spread**-2 if spread else math.inf
        return replace(self, precision=np.where(self.among(row, *names), precision, self.precision))

    def moved(self, name: str, change: float) -> Guess:
        """With one number of every kind, and the centre of its prior, set anew."""
        chosen = self.among(COMMON, name)
        return replace(self, parts=np.where(chosen, change, self.parts), centre=np.where(chosen, change, self.centre))


def improved(guess: Guess, loss: Loss, weight: float) -> Guess:
    """By L-BFGS, which starts from Fisher's scoring. Each answer has this `weight` beside the priors."""
    free, count = np.isfinite(guess.precision), len(guess.unknowns.names)
    to_leaders = sparse.csr_matrix((np.ones(count), (np.arange(count), guess.unknowns.leaders)), shape=(count, count))
    to_changes = sparse.hstack([to_leaders, sparse.identity(count)]).tocsc()[:, free.ravel()]
    precision, centre, changing = guess.precision[free], guess.centre[free], to_changes.getnnz(axis=1) > 0
    start = guess.parts[free]
    with_pairs = guess.has(LINKS, OWN) or guess.among(COMMON, LINKS).sum() > _FEW_KINDS

    def tried(parts: Array) -> tuple[Predictions, float]:
        predictions = loss.at(guess.changes + to_changes @ (parts - start), with_pairs)
        return predictions, weight * predictions.losses.sum() + precision @ (parts - centre) ** 2 / 2

    parts = start
    history: list[tuple[Array, Array]] = []
    predictions, value = tried(parts)
    last: tuple[Array, Array] | None = None
    for number in range(_MOST_STEPS):
        slope = weight * to_changes.T @ predictions.slope(changing) + precision * (parts - centre)
        if number % _STEPS_PER_CURVATURE == 0:
            curvature = weight * to_changes.T @ predictions.curvature(changing) @ to_changes
            with_priors = (curvature + sparse.diags(precision)).tocsc()
            newton = splu(with_priors, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
        if last and (parts - last[0]) @ (slope - last[1]) > 0:
            history.append((parts - last[0], slope - last[1]))
        step = downhill(slope, history, newton.solve)
        if -slope @ step / 2 < max(_CLOSE_ENOUGH[0], _CLOSE_ENOUGH[1] * value):
            break
        step *= min(_LONGEST_STEP / np.abs(to_changes @ step).max(), 1.0)
        for length in (1.0, 0.3, 0.08):
            attempt, new_value = tried(parts + length * step)
            if new_value < value:
                break
        else:
            break
        last, parts, predictions, value = (parts, slope), parts + length * step, attempt, new_value

    result, information = guess.parts.copy(), np.zeros(free.shape)
    result[free], information[free] = parts, curvature.diagonal()
    return replace(guess, parts=result, information=information)
