"""The error of a simulated robot's pose, which is as large and lasts as long as a localiser's."""

import math
import random

from lc_ros.onboard.geometry import Pose, wrap

_RADIANS_PER_METRE = math.radians(20)  # so 10 cm go with 2 degrees
_LASTS = 5.0  # seconds, in which an error's correlation falls to 1/e


class Drift:
    """An Ornstein-Uhlenbeck process for each of x, y and the heading. `metres` is the distance's root mean square."""

    def __init__(self, seed: int, robot: str, metres: float) -> None:
        self._chance = random.Random(f"{seed} {robot}")
        self._spreads = metres / math.sqrt(2), metres / math.sqrt(2), metres * _RADIANS_PER_METRE
        self._time, self._errors = -math.inf, [0.0, 0.0, 0.0]  # in standard deviations

    def add_to(self, pose: Pose, time: float) -> Pose:
        kept, self._time = math.exp(-abs(time - self._time) / _LASTS), time
        self._errors = [self._chance.gauss(kept * error, math.sqrt(1 - kept**2)) for error in self._errors]
        x, y, heading = (true + spread * error for true, spread, error in zip(pose, self._spreads, self._errors))
        return Pose(x=x, y=y, heading=wrap(heading))
