"""The Python API. It needs no ROS. These names, and those of lc_ros.client, are public; all else is private."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from lc_ros.formats.load import from_networkx, load_model, parse_evidence
from lc_ros.formats.logs import load_log
from lc_ros.formats.output import guarding_inputs
from lc_ros.inference import solver
from lc_ros.inference.solver import Solution
from lc_ros.model.cycle import hours_of_week, is_credible, zone_named
from lc_ros.model.errors import ImpossibleEvidenceError, LcError, ModelError, ModelWarning, OverBudgetError
from lc_ros.model.memory import Memory
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array, log_of
from lc_ros.model.variable import Evidence

if TYPE_CHECKING:
    from lc_ros.learning.fit import Fitted
    from lc_ros.learning.report import Replayed

FilePath = str | os.PathLike[str]

__all__ = [
    "ImpossibleEvidenceError",
    "LcError",
    "Model",
    "ModelError",
    "ModelWarning",
    "OverBudgetError",
    "Solution",
    "Solver",
    "fit",
    "from_networkx",
    "load",
    "replay",
]


def load(path: FilePath) -> Model:
    """Read a YAML model or a pairwise UAI file. A guess, or a file that looks wrong, gives a ModelWarning."""
    return load_model(path)


def fit(
    model: Model | FilePath,
    log: FilePath,
    *,
    out: FilePath | None = None,
    shared: bool = False,
    time_zone: str | None = None,
    truth: FilePath | None = None,
    columns: Mapping[str, str] | None = None,
    namespace: str = "/",
) -> Fitted:
    """As `lc_ros fit`. The result has the fitted `model`, its `held_out` scores and a `verdict` in sentences.

    To write it to `out`, give the model as a file, from which all that is not fitted is copied.
    """
    from lc_ros.learning import fit as fitting  # scipy is slow to import

    with guarding_inputs():
        given = model if isinstance(model, Model) else load(model)
        rows = load_log(log, given, truth, namespace, columns)
        if out is None:
            return fitting.fit(given, rows, shared, time_zone)
        if isinstance(model, Model):
            raise ModelError("to write a fitted model, give the model as the path of its file")
        return fitting.written(lambda: fitting.fit(given, rows, shared, time_zone), Path(out), Path(model), Path(log))


def replay(
    model: Model | FilePath,
    log: FilePath,
    *,
    truth: FilePath | None = None,
    columns: Mapping[str, str] | None = None,
    namespace: str = "/",
) -> Replayed:
    """As `lc_ros replay`. The result has `times`, `beliefs`, `status`, `scores`, `jams` and `time_errors`."""
    from lc_ros.learning.report import report

    given = model if isinstance(model, Model) else load(model)
    return report(given, load_log(log, given, truth, namespace, columns))


class Solver:
    """Plans once, then solves as often as the evidence changes. The options override the model's `inference`."""

    def __init__(
        self, model: Model, *, method: str | None = None, max_table: int | None = None, joint: bool | None = None
    ) -> None:
        self._solver = solver.Engine(model.with_settings(method=method, max_table=max_table, joint=joint))
        self._model = self._solver.model
        fadings = {name: variable.fading for name, variable in self._model.variables.items()}
        self._memories = {name: Memory(fading, kept=1) for name, fading in fadings.items() if fading}
        self._latest: dict[str, Array] = {}  # the likelihoods of those that have no memory
        self._date: float | None = None
        self._hour: float | None = None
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
        """Replace a variable's evidence with one of the three, or with none withdraw it all. Names may be in any case.

        `robot` names the variable, which may be a place. One with `persistence` adds the evidence to what it remembers.
        """
        name = self._model.spelling(str(robot))
        if name not in self._model.variables:
            raise ModelError(f"the model has no {self._model.kind} {robot!r}")
        given = {"reading": reading, "state": state, "likelihood": likelihood}
        given = {key: value for key, value in given.items() if value is not None}
        self._take(name, parse_evidence(given or None, self._model.variables[name]))

    def advance(self, seconds: float) -> None:
        """Let time pass, in which the readings of variables with `persistence` fade."""
        if not 0 <= seconds <= math.inf:
            raise ModelError(f"time can only advance by 0 seconds or more, not by {seconds}")
        for name, memory in self._memories.items():
            memory.advance(seconds)
            self._recall(name)
        if self._date is not None:
            self.set_date(self._date + seconds if is_credible(self._date + seconds) else None)

    def set_date(self, date: datetime | float | None) -> None:
        """Set the clock for a daily cycle, which `advance` then moves on. No time passes. None leaves the cycle out.

        A number is seconds since 1970, and a datetime without a zone is on the site's clock.
        """
        if isinstance(date, datetime):
            date = date.replace(tzinfo=date.tzinfo or zone_named(self._model.time_zone)).timestamp()
        if date is not None and not is_credible(date):
            raise ModelError(f"the date must be from the year 2002 to 2100, not {date} seconds since 1970")
        before, self._date = self._hour, date
        self._hour = None if date is None else float(hours_of_week(date, self._model.time_zone))
        for name, variable in self._model.variables.items():
            if variable.cycle and self._hour != before:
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
        likelihood = self._model.variables[name].likelihood(evidence)
        if name in self._memories:
            self._memories[name].add(None if evidence == Evidence() else likelihood)
        else:
            self._latest[name] = likelihood
        self._recall(name)

    def _recall(self, name: str) -> None:
        variable = self._model.variables[name]
        likelihood = self._memories[name].likelihood if name in self._memories else self._latest.get(name, 1.0)
        self._solver.set_potential(name, variable.log_prior + variable.log_cycle(self._hour) + log_of(likelihood))
