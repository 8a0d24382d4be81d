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
from lc_ros.learning.fit_robots import fit_base_rates, fit_persistences, fit_sensors
from lc_ros.learning.log import EMPTY, Log, Series, Told, filled_in, typical_gap
from lc_ros.learning.replay import check_possible, has_zero_links
from lc_ros.learning.scores import log_loss, thinned
from lc_ros.learning.snapshots import take_snapshots
from lc_ros.learning.thin_data import warn_if_thin
from lc_ros.model.errors import ModelError
from lc_ros.model.fleet import Model
from lc_ros.model.potentials import Potential, Tabular, log_of
from lc_ros.model.robot import Evidence, Robot

_DIGITS = 4
_WORTH_A_DISCOUNT = 0.005  # the share of the log-loss that it must save


def learnable(model: Model, log: Log) -> Log:
    """Without rows that do not tell how often a state occurs: repeats, withdrawals and a sensor's only reading."""

    def telling(name: str, told: Told) -> bool:
        only = told.evidence.reading is not None and len(model.robots[name].sensor) == 1
        return not (told.repeat or told.evidence == Evidence() or only)

    kept = {name: series[series.test(partial(telling, name))] for name, series in log.evidence.items()}
    evidence = {name: series for name, series in kept.items() if series}
    if not evidence and not log.truth:
        raise ModelError("the log has nothing to learn from: it needs states, or a sensor with two readings or more")
    return replace(log, evidence=evidence if log.truth else filled_in(evidence, model, log.times[-1]))


def fit(model: Model, plan: Plan, log: Log, shared: bool, progress: Progress = lambda share: None) -> Model:
    """`plan` must be exact, and `log` learnable. The model's own evidence plays no part."""
    alike: dict[Hashable, list[Robot]] = {}
    for robot in model.robots.values():
        alike.setdefault(_kind(robot), []).append(robot)
    groups = {kind: _Group(robots, log, shared) for kind, robots in alike.items()}
    progress(0.3)
    robots = {**model.robots, **{robot.name: robot for group in groups.values() for robot in group.robots}}
    rows = {name: series for group in groups.values() for name, series in group.rows.items()}
    rates = {name: group.typical.long_run for group in groups.values() for name in group.names}
    result = replace(model, robots=robots, evidence={})
    snapshots = take_snapshots(result, rows)
    result = fit_network(result, plan, snapshots, rates, shared, lambda share: progress(0.3 + 0.6 * share))
    warn_if_thin(result, rows, snapshots, shared)

    # One base rate for a whole group can be more than zeros allow, and a moving fleet has no network to allow for.
    has_zeros, links_change = has_zero_links(model), model.mobility is not None and not model.fleet
    for group in groups.values():
        counts = [len(rows.get(name, EMPTY)) + 1 for name in group.names]
        rate = np.average([result.robots[name].long_run for name in group.names], axis=0, weights=counts)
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

    default = model.default_robot
    if default and (like := groups.get(_kind(default))):
        keys = ["base_rate", "log_prior", "has_prior", "persistence", "independent_after"] + [
            "sensor"
        ] * like.has_sensor
        default = replace(default, **{key: getattr(like.typical, key) for key in keys})
    return replace(result, default_robot=default, evidence=model.evidence)


def _kind(robot: Robot) -> Hashable:
    """Robots are alike if they have the same states, readings and zeros."""
    return robot.states, tuple(robot.sensor), (np.array([robot.long_run, *robot.sensor.values()]) > 0).tobytes()


def _with(model: Model, names: Sequence[str], **changes: Any) -> Model:
    return replace(model, robots={**model.robots, **{name: replace(model.robots[name], **changes) for name in names}})


class _Group:
    """Robots that are alike, with all that their own rows tell, and one that is typical of them."""

    def __init__(self, robots: list[Robot], log: Log, shared: bool) -> None:
        self.robots, self.typical, self.names = robots, robots[0], [robot.name for robot in robots]
        self._shared = shared
        sensors = fit_sensors(robots, log) if self.typical.sensor else None
        self.has_sensor = sensors is not None  # a fitted one
        if sensors:
            self._set("sensor", [dict(zip(self.typical.sensor, table)) for table in sensors], shared)
        # Lasting errors would pass for lasting states, so a reading is used only where the truth does not reach.
        truth, reach = [log.truth.get(name, EMPTY) for name in self.names], 0.0
        if any(truth):
            self._fit_chains(truth)
            reach = min(typical_gap(truth), self.typical.persistence or math.inf)
        rows = [_beside(robot, log, reach) for robot in self.robots]
        if sum(map(len, rows)) > sum(map(len, truth)):
            self._fit_chains(rows)
        self.rows = {name: series for name, series in zip(self.names, rows) if series}

    def _fit_chains(self, rows: list[Series]) -> None:
        for robot, series in zip(self.robots, rows):
            check_possible({robot.name: series.likelihoods(robot) * robot.long_run}, series.times)
        self._set("base_rate", fit_base_rates(self.robots, rows), shared=False)  # the network's fit starts from these
        if persistences := fit_persistences(self.robots, rows):
            self._set("persistence", persistences, self._shared)

    def _set(self, key: str, values: Sequence[Any], shared: bool) -> None:
        """`values` are the group's and then each robot's."""
        common, *own = values
        self.typical = replace(self.typical, **{key: common})
        self.robots = [replace(robot, **{key: common if shared else value}) for robot, value in zip(self.robots, own)]


def _beside(robot: Robot, log: Log, reach: float) -> Series:
    """The truth, and the evidence that is not within `reach` of it, thinned until its errors are independent."""
    evidence, truth = log.evidence.get(robot.name, EMPTY), log.truth.get(robot.name, EMPTY)
    if robot.independent_after:
        new = np.diff(evidence.times // robot.independent_after, prepend=-math.inf) > 0
        evidence = evidence[new | evidence.test(lambda told: told.evidence.state is not None)]
    if not truth:
        return evidence
    return evidence[np.abs(truth.times[truth.nearest(evidence.times)] - evidence.times) >= reach] + truth


def _fit_discount(model: Model, plan: Plan, log: Log, names: list[str]) -> float | None:
    """The `independent_after` whose beliefs best predict the truth, or None if the log cannot tell."""
    both = [name for name in names if name in log.truth and name in log.evidence and model.robots[name].persistence]
    gap = typical_gap(log.evidence[name] for name in both)
    if gap == math.inf:
        return None
    truth = thinned(log.truth)

    def loss(seconds: float) -> float:
        return log_loss(_with(model, names, independent_after=seconds), plan, log.evidence, truth)

    longest = 10 * max(gap, *(model.robots[name].persistence or 0 for name in both))
    bounds = math.log(gap), math.log(longest)
    best = optimize.minimize_scalar(
        lambda x: loss(math.exp(x)), bounds=bounds, method="bounded", options={"xatol": 0.1}
    )
    return math.exp(best.x) if best.fun < (1 - _WORTH_A_DISCOUNT) * loss(0.0) else 0.0


def rounded(fitted: Model, given: Model) -> Model:
    """With as many digits as a person would read. What was not fitted keeps all of its own."""
    digits = np.vectorize(lambda value: float(f"{value:.{_DIGITS}g}"), otypes=[float])

    def robot(new: Robot, old: Robot) -> Robot:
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
        robots={name: robot(new, given.robots[name]) for name, new in fitted.robots.items()},
        links={link: short.get(new, new) for link, new in fitted.links.items()},
        default_robot=fitted.default_robot and given.default_robot and robot(fitted.default_robot, given.default_robot),
        default_link=fitted.default_link and short.get(fitted.default_link, fitted.default_link),
    )
