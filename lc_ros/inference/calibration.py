"""The priors under which beliefs with no evidence equal the base rates, whatever the links do.

They minimise log Z less the expected log prior under the base rates, which is convex and whose gradient is the beliefs
less the base rates. A robot may do this as it starts, so the search is a small L-BFGS and imports no scipy.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from lc_ros.model.potentials import Array

_STEPS_REMEMBERED = 100
_MOST_STEPS = 1000
_MOST_TRIALS = 40  # along one direction


def match_rates(solve: Callable[[Array], tuple[float, Array]], rates: Array, tolerance: float) -> tuple[Array, Array]:
    """What to add to the log priors, and the errors that remain. `solve` turns the former into log Z and beliefs."""

    def cost(shift: Array) -> tuple[float, Array]:
        log_z, beliefs = solve(shift)
        return log_z - float(rates @ shift), beliefs - rates

    shift = np.zeros(len(rates))
    value, slope = cost(shift)
    history: deque[tuple[Array, Array]] = deque(maxlen=_STEPS_REMEMBERED)
    for _ in range(_MOST_STEPS):
        if np.abs(slope).max() <= tolerance:
            break
        direction = downhill(slope, history, lambda vector: vector / np.maximum(rates, 1e-12))
        length, too_short, too_long = 1.0, 0.0, math.inf
        for _ in range(_MOST_TRIALS):  # Wolfe's conditions, with room for rounding in log Z
            new_value, new_slope = cost(shift + length * direction)
            if new_value > value + 1e-4 * length * (slope @ direction) + tolerance * (1 + abs(value)) / 100:
                too_long = length
            elif new_slope @ direction < 0.9 * (slope @ direction):
                too_short = length
            else:
                break
            length = min(2 * length, (too_short + too_long) / 2)
        else:
            break
        history.append((length * direction, new_slope - slope))
        shift, value, slope = shift + length * direction, new_value, new_slope
    return shift, slope


def downhill(slope: Array, history: Sequence[tuple[Array, Array]], newton: Callable[[Array], Array]) -> Array:
    """Nocedal's two loops, over past steps and the changes of slope that they made. `newton` divides by a curvature."""
    direction, shares = -slope, []
    for step, change in reversed(history):
        shares.append(step @ direction / (step @ change))
        direction = direction - shares[-1] * change
    direction = newton(direction)
    if history:
        step, change = history[-1]
        direction = direction * (step @ change) / (change @ newton(change))
    for step, change in history:
        direction = direction + (shares.pop() - change @ direction / (step @ change)) * step
    return np.asarray(direction)
