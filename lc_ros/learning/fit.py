"""A model's numbers from a log: sensors, then persistence, then priors and links, then the discount."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from lc_ros.inference.plan import Plan
from lc_ros.inference.solver import Progress, calibrated
from lc_ros.learning.fit_network import fit_network
from lc_ros.learning.fit_variables import fit_base_rates, fit_persistences, fit_sensors
from lc_ros.learning.replay import check_possible, has_zero_links
from lc_ros.learning.scores import log_loss, thinned
from lc_ros.learning.snapshots import take_snapshots
from lc_ros.learning.thin_data import warn_if_thin
from lc_ros.model.errors import ModelError
from lc_ros.model.log import EMPTY, Log, Series, Told, filled_in, typical_gap
from lc_ros.model.model import Model
from lc_ros.model.potentials import Potential, Tabular, log_of
from lc_ros.model.variable import Evidence, Variable

_DIGITS = 4
_WORTH_A_DISCOUNT = 0.005  # the share of the log-loss that it must save


def learnable(model: Model, log: Log) -> Log:
    """Without rows that do not tell how often a state occurs: repeats, withdrawals and a sensor's only reading."""

    def telling(name: str, told: Told) -> bool:
        only = told.evidence.reading is not None and len(model.variables[name].sensor) == 1
        return not (told.repeat or told.evidence == Evidence() or only)

    kept = {name: series[series.test(partial(telling, name))] for name, series in log.evidence.items()}
    evidence = {name: series for name, series in kept.items() if series}
    if not evidence and not log.truth:
        raise ModelError("the log has nothing to learn from: it needs states, or a sensor with two readings or more")
    return replace(log, evidence=evidence if log.truth else filled_in(evidence, model, log.times[-1]))


def fit(model: Model, plan: Plan, log: Log, shared: bool, progress: Progress = lambda share: None) -> Model:
    """`plan` must be exact, and `log` learnable. The model's own evidence plays no part."""
    alike: dict[Hashable, list[Variable]] = {}
    for variable in model.variables.values():
        alike.setdefault(_kind(variable), []).append(variable)
    groups = {kind: _Group(variables, log, shared) for kind, variables in alike.items()}
    progress(0.3)
    variables = {
        **model.variables,
        **{variable.name: variable for group in groups.values() for variable in group.variables},
    }
    rows = {name: series for group in groups.values() for name, series in group.rows.items()}
    rates = {name: group.typical.long_run for group in groups.values() for name in group.names}
    result = replace(model, variables=variables, evidence={})
    snapshots = take_snapshots(result, rows)
    result = fit_network(result, plan, snapshots, rates, shared, lambda share: progress(0.3 + 0.6 * share))
    warn_if_thin(result, rows, snapshots, shared)

    # One base rate for a whole group can be more than zeros allow, and a moving fleet has no network to allow for.
    has_zeros, links_change = has_zero_links(model), model.mobility is not None and not model.fleet
    for group in groups.values():
        counts = [len(rows.get(name, EMPTY)) + 1 for name in group.names]
        rate = np.average([result.variables[name].long_run for name in group.names], axis=0, weights=counts)
        common: dict[str, Any] = {"base_rate": rate, "log_prior": log_of(rate), "has_prior": links_change}
        group.typical = replace(group.typical, **common)
        if shared:
            result = _with(result, group.names, **({"base_rate": rate} if has_zeros else common))
        elif not model.links:
            result = _with(result, group.names, has_prior=common["has_prior"])
    for group in groups.values() if log.truth else ():
        if (seconds := _fit_discount(calibrated(result), plan, log, group.names)) is not None:
            result = _with(result, group.names, independent_after=seconds)
            group.typical = replace(group.typical, independent_after=seconds)

    default = model.default_variable
    if default and (like := groups.get(_kind(default))):
        keys = ["base_rate", "log_prior", "has_prior", "persistence", "independent_after"] + [
            "sensor"
        ] * like.has_sensor
        default = replace(default, **{key: getattr(like.typical, key) for key in keys})
    return replace(result, default_variable=default, evidence=model.evidence)


def _kind(variable: Variable) -> Hashable:
    """Robots are alike if they have the same states, readings and zeros."""
    return (
        variable.states,
        tuple(variable.sensor),
        (np.array([variable.long_run, *variable.sensor.values()]) > 0).tobytes(),
    )


def _with(model: Model, names: Sequence[str], **changes: Any) -> Model:
    return replace(
        model, variables={**model.variables, **{name: replace(model.variables[name], **changes) for name in names}}
    )


class _Group:
    """Robots that are alike, with all that their own rows tell, and one that is typical of them."""

    def __init__(self, variables: list[Variable], log: Log, shared: bool) -> None:
        self.variables, self.typical, self.names = variables, variables[0], [variable.name for variable in variables]
        self._shared = shared
        sensors = fit_sensors(variables, log) if self.typical.sensor else None
        self.has_sensor = sensors is not None  # a fitted one
        if sensors:
            self._set("sensor", [dict(zip(self.typical.sensor, table)) for table in sensors], shared)
        # Lasting errors would pass for lasting states, so a reading is used only where the truth does not reach.
        truth, reach = [log.truth.get(name, EMPTY) for name in self.names], 0.0
        if any(truth):
            self._fit_chains(truth)
            reach = min(typical_gap(truth), self.typical.persistence or math.inf)
        rows = [_beside(variable, log, reach) for variable in self.variables]
        if sum(map(len, rows)) > sum(map(len, truth)):
            self._fit_chains(rows)
        self.rows = {name: series for name, series in zip(self.names, rows) if series}

    def _fit_chains(self, rows: list[Series]) -> None:
        for variable, series in zip(self.variables, rows):
            check_possible({variable.name: series.likelihoods(variable) * variable.long_run}, series.times)
        self._set(
            "base_rate", fit_base_rates(self.variables, rows), shared=False
        )  # the network's fit starts from these
        if persistences := fit_persistences(self.variables, rows):
            self._set("persistence", persistences, self._shared)

    def _set(self, key: str, values: Sequence[Any], shared: bool) -> None:
        """`values` are the group's and then each robot's."""
        common, *own = values
        self.typical = replace(self.typical, **{key: common})
        self.variables = [
            replace(variable, **{key: common if shared else value}) for variable, value in zip(self.variables, own)
        ]


def _beside(variable: Variable, log: Log, reach: float) -> Series:
    """The truth, and the evidence that is not within `reach` of it, thinned until its errors are independent."""
    evidence, truth = log.evidence.get(variable.name, EMPTY), log.truth.get(variable.name, EMPTY)
    if variable.independent_after:
        independent = evidence.observations(variable).independent(variable.independent_after)
        evidence = evidence[independent | evidence.test(lambda told: told.evidence.state is not None)]
    if not truth:
        return evidence
    return evidence[np.abs(truth.times[truth.nearest(evidence.times)] - evidence.times) >= reach] + truth


def _fit_discount(model: Model, plan: Plan, log: Log, names: list[str]) -> float | None:
    """The `independent_after` whose beliefs best predict the truth, or None if the log cannot tell."""
    both = [name for name in names if name in log.truth and name in log.evidence and model.variables[name].persistence]
    gap = typical_gap(log.evidence[name] for name in both)
    if gap == math.inf:
        return None
    truth = thinned(log.truth)

    def loss(seconds: float) -> float:
        return log_loss(_with(model, names, independent_after=seconds), plan, log.evidence, truth)

    longest = 10 * max(gap, *(model.variables[name].persistence or 0 for name in both))
    bounds = math.log(gap), math.log(longest)
    best = optimize.minimize_scalar(
        lambda x: loss(math.exp(x)), bounds=bounds, method="bounded", options={"xatol": 0.1}
    )
    return math.exp(best.x) if best.fun < (1 - _WORTH_A_DISCOUNT) * loss(0.0) else 0.0


def rounded(fitted: Model, given: Model) -> Model:
    """With as many digits as a person would read. What was not fitted keeps all of its own."""
    digits = np.vectorize(lambda value: float(f"{value:.{_DIGITS}g}"), otypes=[float])

    def variable(new: Variable, old: Variable) -> Variable:
        return replace(
            new,
            base_rate=None if new.base_rate is None else digits(new.base_rate),
            log_prior=log_of(digits(np.exp(new.log_prior - new.log_prior.max()))),
            persistence=new.persistence and float(digits(new.persistence)),
            independent_after=float(digits(new.independent_after)),
            sensor=old.sensor if new.sensor is old.sensor else {key: digits(row) for key, row in new.sensor.items()},
        )

    def potential(new: Potential) -> Potential:
        if isinstance(new, Tabular):
            return replace(new, log_values=log_of(digits(np.exp(new.log_values))))
        return replace(new, coupling=float(digits(new.coupling)))

    changed = {*fitted.links.values(), fitted.default_link} - {*given.links.values(), given.default_link}
    short = {new: potential(new) for new in changed if new}
    return replace(
        fitted,
        variables={name: variable(new, given.variables[name]) for name, new in fitted.variables.items()},
        links={link: short.get(new, new) for link, new in fitted.links.items()},
        default_variable=fitted.default_variable
        and given.default_variable
        and variable(fitted.default_variable, given.default_variable),
        default_link=fitted.default_link and short.get(fitted.default_link, fitted.default_link),
    )
