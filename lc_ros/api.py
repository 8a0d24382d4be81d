"""The Python API. It needs no ROS. These names, and those of lc_ros.client, are public; all else is private."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence

from lc_ros.formats.load import from_networkx, load_model, parse_evidence
from lc_ros.inference import solver
from lc_ros.inference.solver import Solution
from lc_ros.model.errors import ImpossibleEvidenceError, LcError, ModelError, ModelWarning, OverBudgetError
from lc_ros.model.memory import Memory
from lc_ros.model.model import Model
from lc_ros.model.potentials import log_of
from lc_ros.model.variable import Evidence

__all__ = [
    "ImpossibleEvidenceError",
    "LcError",
    "Model",
    "ModelError",
    "ModelWarning",
    "OverBudgetError",
    "Solution",
    "Solver",
    "from_networkx",
    "load",
]


def load(path: str | os.PathLike[str]) -> Model:
    """Read a YAML model or a pairwise UAI file. A guess, or a file that looks wrong, gives a ModelWarning."""
    return load_model(path)


class Solver:
    """Plans once, then solves as often as the evidence changes. The options override the model's `inference`."""

    def __init__(
        self, model: Model, *, method: str | None = None, max_table: int | None = None, joint: bool | None = None
    ) -> None:
        self._solver = solver.Engine(model.with_settings(method=method, max_table=max_table, joint=joint))
        self._model = self._solver.model
        fadings = {name: variable.fading for name, variable in self._model.variables.items()}
        self._memories = {name: Memory(fading, kept=1) for name, fading in fadings.items() if fading}
        for name, evidence in model.evidence.items():
            self._take(name, evidence)

    def observe(
        self,
        robot: object,
        *,
        reading: str | None = None,
        state: str | None = None,
        likelihood: Sequence[float] | Mapping[str, float] | None = None,
    ) -> None:
        """Replace a robot's evidence with one of the three, or with none withdraw it all. Names may be in any case.

        A robot with `persistence` adds the evidence to what it remembers.
        """
        name = self._model.spelling(str(robot))
        if name not in self._model.variables:
            raise ModelError(f"the model has no robot {robot!r}")
        given = {"reading": reading, "state": state, "likelihood": likelihood}
        given = {key: value for key, value in given.items() if value is not None}
        self._take(name, parse_evidence(given or None, self._model.variables[name]))

    def advance(self, seconds: float) -> None:
        """Let time pass, in which the readings of robots with `persistence` fade."""
        if not 0 <= seconds <= math.inf:
            raise ModelError(f"time can only advance by 0 seconds or more, not by {seconds}")
        for name, memory in self._memories.items():
            memory.advance(seconds)
            self._recall(name)

    def solve(self) -> Solution:
        """Every belief and decision, for the evidence as it now stands.

        Raises OverBudgetError if the model fitted only because of known states that have since been withdrawn.
        """
        return self._solver.solve()

    def pair_beliefs(self) -> dict[tuple[str, str], list[list[float]]]:
        """For each link (a, b), the probability of each pair of states, with a row per state of a."""
        return {link: pair.tolist() for link, pair in self._solver.pair_beliefs().items()}

    def _take(self, name: str, evidence: Evidence) -> None:
        if name not in self._memories:
            self._solver.observe(name, evidence)
            return
        self._memories[name].add(None if evidence == Evidence() else self._model.variables[name].likelihood(evidence))
        self._recall(name)

    def _recall(self, name: str) -> None:
        self._solver.set_potential(
            name, self._model.variables[name].log_prior + log_of(self._memories[name].likelihood)
        )
