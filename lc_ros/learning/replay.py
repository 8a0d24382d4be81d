"""The beliefs that a fleet would have had, from the evidence in a log."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from lc_ros.history.log import EMPTY, Log, Rows, Series, Told, distinct
from lc_ros.inference.batch import solve_cases
from lc_ros.inference.plan import Plan
from lc_ros.inference.solver import Engine, Progress
from lc_ros.model.cycle import hours_of_week
from lc_ros.model.errors import ImpossibleEvidenceError, ModelError, warn
from lc_ros.model.model import Model
from lc_ros.model.observers import after_each
from lc_ros.model.potentials import Array, log_of
from lc_ros.model.variable import Variable

_BELIEFS_AT_ONCE = 2**20  # entries
_WORK_AT_ONCE = 2**26  # entries of all tables, between two reports of progress


class History:
    """One variable's likelihood at any time: of all its rows so far or, without persistence, of the latest."""

    def __init__(self, variable: Variable, series: Series) -> None:
        self._fading = variable.fading
        if self._fading:
            series = series[~series.test(lambda told: told.repeat)]
        likelihoods = series.likelihoods(variable)
        check_possible({variable.name: likelihoods * np.isfinite(variable.log_prior)}, series.times)
        if self._fading:
            check_possible({variable.name: likelihoods * variable.long_run}, series.times)
            likelihoods = after_each(self._fading, series.observations(variable))
        self._times = np.concatenate([[-math.inf], series.times])
        self._likelihoods = np.concatenate([np.ones((1, len(variable.states))), likelihoods])
        self._lifetimes = np.concatenate([[0.0], np.array([told.lifetime for told in series.values])[series.codes]])

    def at(self, times: Array, heard: Array) -> Array:
        """From the rows until `heard`."""
        rows = self._times.searchsorted(heard, "right") - 1
        latest, ages = self._likelihoods[rows], times - self._times[rows]
        if self._fading:
            return self._fading.fade(latest, ages)
        return np.where((ages < self._lifetimes[rows])[:, None], latest, 1.0)


class _SelfPotential:
    """Of one variable, in a log that begins at `start`."""

    def __init__(self, model: Model, name: str, series: Series, start: float) -> None:
        variable, given = model.variables[name], model.evidence.get(name)
        if given and not model.fleet:
            series = Series(times=np.array([start]), codes=np.zeros(1, np.int32), values=[Told(given)]) + series
        parts = [series] if variable.persistence else series.by_observer()
        self._histories = [History(variable, part) for part in parts]
        self._standing, self._cycle = variable.log_potential(given if model.fleet else None), variable.cycle

    def at(self, times: Array, heard: Array, hours: Array) -> Array:
        """Its logarithms, with a row for each time."""
        standing = np.tile(self._standing, (len(times), 1))
        logs = sum((log_of(history.at(times, heard)) for history in self._histories), standing)
        return logs + self._cycle.at(hours) if self._cycle else logs


def replay(
    model: Model,
    plan: Plan,
    evidence: Rows,
    wanted: Mapping[str, Array],
    progress: Progress = lambda share: None,
    heard: Mapping[str, Array] | None = None,
) -> dict[str, Array]:
    """Each variable's beliefs at the sorted times `wanted` of it, after the rows of that time.

    The model's priors must be calibrated. Its own evidence arrives at the first time, before any row; with a
    fleet it stands throughout. `heard` gives, by variable and for each distinct time, an earlier time for its last row.
    """
    times = distinct({id(own): own for own in wanted.values()}.values())
    start = min([*times[:1], *(series.times[0] for series in evidence.values())], default=0.0)
    potentials = {name: _SelfPotential(model, name, evidence.get(name, EMPTY), start) for name in model.variables}
    result = {name: np.empty((len(own), plan.states[name])) for name, own in wanted.items()}
    at_once = max(min(_BELIEFS_AT_ONCE // sum(plan.states.values()), _WORK_AT_ONCE // sum(plan.tables.values())), 1)
    at_once, solver, tables = (1, Engine(model, plan), {}) if plan.loose else (at_once, None, model.log_tables())
    for done in range(0, len(times), at_once):
        now = times[part := slice(done, done + at_once)]
        hours = hours_of_week(now, model.time_zone) if model.has_cycle else now
        log_phi = {name: own.at(now, heard[name][part] if heard else now, hours) for name, own in potentials.items()}
        beliefs = _approximate(solver, log_phi, now[0]) if solver else solve_cases(plan, tables, log_phi).beliefs
        check_possible(beliefs, now)
        for name, own in wanted.items():
            rows = slice(own.searchsorted(now[0]), own.searchsorted(now[-1], "right"))
            result[name][rows] = beliefs[name][now.searchsorted(own[rows])]
        progress((done + len(now)) / len(times))
    return result


class ImpossibleLogError(ModelError):
    def __init__(self, time: float, name: str) -> None:
        super().__init__(f"at time {time:.15g} of the log: {ImpossibleEvidenceError(name)}")


def check_possible(beliefs: Mapping[str, Array], times: Array) -> None:
    for name, rows in beliefs.items():
        if not (possible := rows.any(axis=1)).all():
            raise ImpossibleLogError(times[possible.argmin()], name)


def _approximate(solver: Engine, log_phi: Mapping[str, Array], time: float) -> dict[str, Array]:
    """Loose links iterate, so they take one time at a time."""
    for name, (logs,) in log_phi.items():
        solver.set_potential(name, logs)
    try:
        solution = solver.solve()
    except ImpossibleEvidenceError as error:
        raise ImpossibleLogError(time, error.args[0]) from None
    if not solution.converged:
        warn("at some times of the log, the approximate beliefs did not converge")
    return {name: np.array([belief]) for name, belief in solution.beliefs.items()}


def on_clock_of(log: Log, model: Model) -> Model:
    """The model with its daily cycle as the log's times can follow it."""
    if log.dated or not model.has_cycle:
        return replace(model, time_zone="UTC") if log.zoneless else model
    warn("the log's times are not dates from 2002 on, so the model's daily cycle is left out")
    return model.with_each(partial(replace, cycle=None))


def has_zero_links(model: Model) -> bool:
    return any(np.isinf(model.log_table(link)).any() for link in model.links)


def without_memory(model: Model) -> Model:
    return model.with_each(partial(replace, persistence=None))


def without_links(model: Model) -> tuple[Model, Plan]:
    """Each variable alone, with its base rate for a prior."""
    alone = replace(model.with_each(lambda own: replace(own, log_prior=log_of(own.long_run))), links={})
    return alone, Plan({name: len(own.states) for name, own in model.variables.items()}, tree=())
