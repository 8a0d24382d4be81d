"""What a robot has observed itself, as time passes in its world."""

from __future__ import annotations

import math

from lc_ros.model.errors import ModelError
from lc_ros.model.fleet import Entry
from lc_ros.protocol.interface import Observed

_RESET_SECONDS = 1.0  # a clock that falls back further than this has started again


class OwnEvidence:
    """The world's time may be a simulation's, which is 0 until it is known, stops in a pause, and can be reset."""

    def __init__(self, entry: Entry) -> None:
        self._robot = entry.robot
        self.log_phi = entry.robot.log_potential(entry.evidence)
        self.id = 0
        self._lifetime = math.inf  # what is left of it
        self._time = 0.0

    def observe(self, observed: Observed) -> None:
        """Raises ModelError, and keeps the last evidence, if this is malformed."""
        if not observed.lifetime > 0:
            raise ModelError(f"the lifetime of evidence must be above 0, not {observed.lifetime}")
        self.log_phi = self._robot.log_potential(observed.evidence)
        self.id, self._lifetime = observed.id, observed.lifetime

    def advance(self, world_time: float) -> bool:
        """Return whether the evidence has changed. One with a lifetime expires in a reset, since its age is lost."""
        elapsed = world_time - self._time if self._time else 0.0
        if -_RESET_SECONDS <= elapsed < 0:
            return False
        self._time = world_time
        self._lifetime -= max(elapsed, 0.0)
        expired = self._lifetime <= 0 or (elapsed < 0 and self._lifetime < math.inf)
        if expired:
            self.observe(Observed(None))
        return expired
