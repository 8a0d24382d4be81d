"""What a robot has observed itself, as time passes in its world."""

from __future__ import annotations

import math

import numpy as np

from lc_ros.model.errors import ModelError
from lc_ros.model.memory import Memory
from lc_ros.model.model import Entry
from lc_ros.model.potentials import log_of
from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Observed
from lc_ros.protocol.timing import RESET_SECONDS

_NEGLIGIBLE = 1e-3  # a relative change in a likelihood that is not worth a message


class OwnEvidence:
    """The world's time may be a simulation's, which is 0 until it is known, stops in a pause, and can be reset."""

    def __init__(self, entry: Entry) -> None:
        self._variable = entry.variable
        self._time = 0.0
        self._start(entry.evidence)

    def _start(self, evidence: Evidence | None) -> None:
        self._memory = Memory(self._variable.fading) if self._variable.fading else None
        self.observe(Observed(evidence))

    def observe(self, observed: Observed) -> None:
        """Raises ModelError, and keeps the last evidence, if this is malformed."""
        if not observed.lifetime > 0:
            raise ModelError(f"the lifetime of evidence must be above 0, not {observed.lifetime}")
        evidence = observed.evidence or Evidence()
        if self._memory:
            likelihood = None if evidence == Evidence() else self._variable.likelihood(evidence)
            self._memory.add(likelihood, observed.id, observed.age)
            self.log_phi = self._variable.log_prior + log_of(self._memory.likelihood)
        else:
            self.log_phi = self._variable.log_potential(evidence)
        self.id = observed.id
        self._lifetime = math.inf if self._memory else observed.lifetime  # what is left of it

    def advance(self, world_time: float) -> bool:
        """Return whether the evidence has changed. What would expire or fade is lost in a reset, as its age is."""
        elapsed = world_time - self._time if self._time else 0.0
        if -RESET_SECONDS <= elapsed < 0:
            return False
        self._time = world_time
        self._lifetime -= max(elapsed, 0.0)
        if self._memory:
            self._memory.advance(elapsed)
        expired = self._lifetime <= 0 or (elapsed < 0 and (self._lifetime < math.inf or self._memory is not None))
        if expired:
            self._start(None)
        return expired

    def fade(self) -> bool:
        """Bring remembered readings up to date if that is worth a message, and return whether it was.

        Each step is then at least _NEGLIGIBLE, and the last leaves nothing, so a fleet with no news falls idle.
        """
        if not self._memory:
            return False
        likelihood = self._memory.likelihood
        faded = likelihood.min() > 1 - _NEGLIGIBLE
        log_phi = self._variable.log_prior + (0.0 if faded else log_of(likelihood))
        if np.allclose(log_phi, self.log_phi, rtol=0, atol=0 if faded else _NEGLIGIBLE):
            return False
        self.log_phi = log_phi
        return True
