"""One variable: its states, how it is observed, and what to do about it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lc_ros.model.cycle import Cycle
from lc_ros.model.errors import ModelError
from lc_ros.model.memory import Fading
from lc_ros.model.names import Names
from lc_ros.model.potentials import Array, log_of

ROUNDING = 1e-13  # of the sum of an expected utility's terms; a smaller difference is a tie


@dataclass(frozen=True)
class Evidence:
    """An observation: a sensor reading, a known state or a likelihood per state. Empty means nothing."""

    reading: str | None = None
    state: str | None = None
    likelihood: Sequence[float] | None = None


@dataclass(frozen=True, eq=False)
class Variable:
    """One variable of the model. Every array has one entry per state, in the order of `states`."""

    name: str
    states: tuple[str, ...]
    log_prior: Array
    sensor: Mapping[str, Array] = field(default_factory=dict)  # reading -> P(reading | state)
    actions: Mapping[str, Array] = field(default_factory=dict)  # action -> utility
    safe_action: str = "stop"
    position: tuple[float, float] | None = None
    base_rate: Array | None = None  # sums to 1
    has_prior: bool = True  # if not, `log_prior` is flat, or the base rate until it is calibrated
    persistence: float | None = None  # seconds; None: a reading replaces the last
    independent_after: float = 0.0
    switching_cost: float = 0.0
    slowdown: Array | None = None  # how many times longer it takes to drive here
    cycle: Cycle | None = None

    @cached_property
    def long_run(self) -> Array:
        """How often each state occurs, whatever the links do: its base rate, or else its normalised prior."""
        weights = np.exp(self.log_prior - self.log_prior.max()) if self.base_rate is None else self.base_rate
        return np.asarray(weights / weights.sum())

    @property
    def fading(self) -> Fading | None:
        if self.persistence is None:
            return None
        return Fading(base_rate=self.long_run, persistence=self.persistence, independent_after=self.independent_after)

    def log_cycle(self, hour: float | None) -> Array:
        """What the daily cycle adds to the log prior at an hour of the week. Where that is unknown, nothing."""
        return self.cycle.at(hour) if self.cycle and hour is not None else np.zeros(len(self.states))

    def log_potential(self, evidence: Evidence | None) -> Array:
        """The paper's self-potential: prior times likelihood."""
        return self.log_prior + log_of(self.likelihood(evidence or Evidence()))

    def likelihood(self, evidence: Evidence) -> Array:
        """A reading or state may be in any letter case."""
        if sum(part is not None for part in (evidence.reading, evidence.state, evidence.likelihood)) > 1:
            raise ModelError(f"evidence for {self.name} must give only one of reading, state and likelihood")
        if evidence.reading is not None:
            if (reading := Names("reading", self.sensor).find(evidence.reading)) is None:
                known = f"its readings are {list(self.sensor)}" if self.sensor else "it has no sensor"
                raise ModelError(f"{self.name} has no reading {evidence.reading!r}; {known}")
            return self.sensor[reading]
        if evidence.state is not None:
            if (state := Names("state", self.states).find(evidence.state)) is None:
                raise ModelError(f"{self.name} has no state {evidence.state!r}; its states are {list(self.states)}")
            return self.certain(self.states.index(state))
        if evidence.likelihood is None:
            return np.ones(len(self.states))
        if len(evidence.likelihood) != len(self.states):
            raise ModelError(
                f"the likelihood for {self.name} has {len(evidence.likelihood)} numbers "
                f"but needs one for each of {list(self.states)}"
            )
        if not all(0 <= value < math.inf for value in evidence.likelihood):
            raise ModelError(f"the likelihood for {self.name} must be finite and not negative")
        return np.array(evidence.likelihood, dtype=np.float64)

    def certain(self, state: int) -> Array:
        """The distribution that is sure of one state."""
        return np.array([index == state for index in range(len(self.states))], dtype=np.float64)

    def _terms(self, probabilities: Sequence[float] | Array) -> dict[str, list[float]]:
        return {
            action: [value * p for value, p in zip(utility.tolist(), probabilities, strict=True)]
            for action, utility in self.actions.items()
        }

    def expected_utilities(self, probabilities: Sequence[float] | Array) -> dict[str, float]:
        return {action: float(sum(terms)) for action, terms in self._terms(probabilities).items()}

    def decide(self, probabilities: Sequence[float] | Array, current: str | None = None) -> str:
        """The action of greatest expected utility, the first listed on a tie. Without actions, the likeliest state.

        Every action but the `current` one also costs `switching_cost`.
        """
        choices = self._terms(probabilities) or {name: [p] for name, p in zip(self.states, probabilities, strict=True)}
        at_most, best_at_least = {}, -math.inf
        for choice, terms in choices.items():
            utility = sum(terms, self.switching_cost if choice == current else 0.0)
            doubt = ROUNDING * sum(map(abs, terms))
            at_most[choice], best_at_least = utility + doubt, max(best_at_least, utility - doubt)
        return max(at_most, key=lambda choice: at_most[choice] >= best_at_least)
