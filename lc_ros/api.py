"""The Python API. It needs no ROS. These names, and those of lc_ros.client, are public; all else is private."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

from lc_ros.inference import solver
from lc_ros.inference.solver import Solution
from lc_ros.model.errors import ImpossibleEvidenceError, LcError, ModelError, ModelWarning, OverBudgetError
from lc_ros.model.fleet import Model
from lc_ros.model.load import from_networkx, load_model, parse_evidence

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
        self._model = model.with_settings(method=method, max_table=max_table, joint=joint)
        self._solver = solver.Solver(self._model)

    def observe(
        self,
        robot: object,
        *,
        reading: str | None = None,
        state: str | None = None,
        likelihood: Sequence[float] | Mapping[str, float] | None = None,
    ) -> None:
        """Replace a robot's evidence with one of the three, or with none withdraw it. Names may be in any case."""
        name = self._model.spelling(str(robot))
        if name not in self._model.robots:
            raise ModelError(f"the model has no robot {robot!r}")
        given = {"reading": reading, "state": state, "likelihood": likelihood}
        given = {key: value for key, value in given.items() if value is not None}
        self._solver.observe(name, parse_evidence(given or None, self._model.robots[name]))

    def solve(self) -> Solution:
        """Every belief and decision, for the evidence as it now stands."""
        return self._solver.solve()
