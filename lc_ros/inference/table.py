"""Tables over named variables, and their scaling.

The paper asks for one factor common to a whole matrix; a table carries its logarithm. That alone cannot save a column
that underflows here and is favoured elsewhere, so a table also carries a bound on its range, and one whose range is too
wide for a double holds logarithms instead. Nothing is ever rounded to zero.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lc_ros.model.potentials import Array, log_of

MAX_SPAN = 700.0  # a double holds exp(+-708)


class Table(NamedTuple):
    """exp(log_scale) * values, with one axis for each name. Treat `values` as read-only."""

    names: tuple[str, ...]
    values: Array
    log_scale: float
    span: float  # |ln v| <= span for each non-zero value v; infinite if `values` holds logarithms

    @classmethod
    def from_logs(cls, names: Sequence[str], logs: Array, log_scale: float = 0.0) -> Table:
        """A table from logarithms, in linear form where they allow it. Axes of length one are dropped."""
        if 1 in logs.shape:
            names, logs = [name for name, size in zip(names, logs.shape, strict=True) if size > 1], logs.squeeze()
        high, low = float(logs.max()), float(logs.min())
        if high == -math.inf:
            return cls(tuple(names), np.zeros(logs.shape), 0.0, 0.0)
        if low == -math.inf:
            low = float(logs.min(where=logs > -math.inf, initial=high))
        if high - low > MAX_SPAN:
            return cls(tuple(names), np.asarray(logs - high), log_scale + high, math.inf)
        middle = (high + low) / 2
        return cls(tuple(names), np.asarray(np.exp(logs - middle)), log_scale + middle, high - middle)

    @classmethod
    def from_values(cls, names: Sequence[str], values: Array, log_scale: float = 0.0) -> Table:
        """A table from plain numbers, rescaled if they have drifted. Raises ValueError on NaN, inf or negatives."""
        high, low = values.item(values.argmax()), values.item(values.argmin())  # quicker than max() on a few entries
        if not 0 <= low <= high < math.inf:
            raise ValueError("values must be finite and not negative")
        if high == 0:
            return cls(tuple(names), values, 0.0, 0.0)
        if low == 0:
            low = float(values.min(where=values > 0, initial=high))
        top, bottom = math.log(high), math.log(low)
        span, middle = (top - bottom) / 2, (top + bottom) / 2
        if abs(middle) + span > MAX_SPAN:
            return cls.from_logs(names, log_of(values), log_scale)
        if abs(middle) < 20:
            return cls(tuple(names), values, log_scale, abs(middle) + span)
        return cls(tuple(names), np.asarray(values * math.exp(-middle)), log_scale + middle, span)

    @property
    def log_domain(self) -> bool:
        return self.span == math.inf

    def logs(self) -> Array:
        """The logarithms of the values, without the common scale."""
        return self.values if self.log_domain else np.asarray(log_of(self.values))

    def normalised(self) -> tuple[list[float], float]:
        """The entries as a flat probability vector, and the logarithm of their sum. Zeros and -inf if all are zero."""
        weights = (np.exp(self.values) if self.log_domain else self.values).ravel().tolist()
        if total := sum(weights):
            return [weight / total for weight in weights], self.log_scale + math.log(total)
        return weights, -math.inf
