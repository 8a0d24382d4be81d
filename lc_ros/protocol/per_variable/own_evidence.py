"""What a robot has observed itself, as time passes in its world."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lc_ros.model.errors import ModelError
from lc_ros.model.memory import NEGLIGIBLE, Memory
from lc_ros.model.model import Entry
from lc_ros.model.potentials import Array, log_of
from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Observed
from lc_ros.protocol.timing import WorldClock
from lc_ros.protocol.why import OneReading, why


class OwnEvidence:
    def __init__(self, entry: Entry) -> None:
        self._variable = entry.variable
        self._world = WorldClock()
        self._hour: float | None = None
        self._log_cycle = entry.variable.log_cycle(None)
        self._start(entry.evidence)

    @property
    def log_phi(self) -> Array:
        return self._log_phi + self._log_cycle

    def set_hour(self, hour: float | None) -> bool:
        """Return whether the daily cycle has changed the prior."""
        before, self._hour, self._log_cycle = self._log_cycle, hour, self._variable.log_cycle(hour)
        return not np.array_equal(before, self._log_cycle)

    def _start(self, evidence: Evidence | None) -> None:
        self._memory = Memory(self._variable.fading) if self._variable.fading else None
        nothing_yet = evidence in (None, Evidence())  # which must not withdraw a latched reading from before the start
        self.observe(Observed(evidence, age=math.inf if nothing_yet else 0.0))

    def observe(self, observed: Observed) -> None:
        """Raises ModelError, and keeps the last evidence, if this is malformed."""
        if not observed.lifetime > 0:
            raise ModelError(f"the lifetime of evidence must be above 0, not {observed.lifetime}")
        evidence = observed.evidence or Evidence()
        if self._memory:
            likelihood = None if evidence == Evidence() else self._variable.likelihood(evidence)
            self._memory.add(likelihood, observed.id, observed.age)
            self._log_phi = self._variable.log_prior + log_of(self._memory.likelihood)
        else:
            self._log_phi = self._variable.log_potential(evidence)
        self.id, self._latest, self._age = observed.id, evidence, observed.age
        self._lifetime = math.inf if self._memory else observed.lifetime  # what is left of it

    def advance(self, world_time: float) -> bool:
        """Return whether the evidence has changed. What would expire or fade is lost in a reset, as its age is."""
        elapsed = self._world.advance(world_time)
        if elapsed is None:
            expired = self._lifetime < math.inf or self._memory is not None
        else:
            self._lifetime -= elapsed
            self._age += elapsed
            if self._memory:
                self._memory.advance(elapsed)
            expired = self._lifetime <= 0
        if expired:
            self._start(None)
        return expired

    def explain(self, belief: Sequence[float]) -> dict[str, Any]:
        own = self._variable
        kept = self._memory.readings if self._memory else [(self._age, own.likelihood(self._latest))]
        readings = [OneReading(age, own.name, likelihood) for age, likelihood in kept if age < math.inf]
        return why(own, self._hour, self.log_phi - np.nan_to_num(own.log_prior, neginf=0), belief, readings)

    def fade(self) -> bool:
        """Bring remembered readings up to date if that is worth a message, and return whether it was.

        Each step is then at least NEGLIGIBLE, and the last leaves nothing, so a fleet with no news falls idle.
        """
        if not self._memory:
            return False
        likelihood = self._memory.likelihood
        faded = likelihood.min() > 1 - NEGLIGIBLE
        log_phi = self._variable.log_prior + (0.0 if faded else log_of(likelihood))
        if np.allclose(log_phi, self._log_phi, rtol=0, atol=0 if faded else NEGLIGIBLE):
            return False
        self._log_phi = log_phi
        return True
