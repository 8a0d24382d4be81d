"""Fitting real traffic, beside a logistic regression. The speeds are measured; the sensors are simulated."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy import signal, stats
from scipy.special import expit, logit

from benchmarks.learning import regression
from lc_ros.formats.load import load_model
from lc_ros.formats.logs import load_log
from lc_ros.inference.solver import calibrated, plan_in_process
from lc_ros.learning.replay import without_links
from lc_ros.learning.scores import log_loss
from lc_ros.model.cycle import hours_of_week
from lc_ros.model.model import Model
from support.roads import DAY, START, STEP, Roads, day

CASES = {"all sensors": 0.0, "half dead": 0.5}
_MEMORIES = (1, 4, 16)  # rows, over which the regression's means fade


def _features(roads: Roads, readings: np.ndarray, rows: range, days: int) -> np.ndarray:
    """A row for each time and sensor: its true rate in the first `days`, whether it lives, the time of day, and
    fading means of its own and its neighbours' surprises.
    """
    hours, past = hours_of_week(START + STEP * np.arange(len(readings)), None), roads.states[: days * DAY]
    rates = (past.sum(axis=0) + 1) / (len(past) + 2)
    surprises = np.where(readings < 0, 0.0, readings - (0.25 + 0.5 * rates))[rows]
    graph = nx.empty_graph(roads.model.variables)
    graph.add_edges_from(roads.model.links)
    neighbours = nx.to_numpy_array(graph)
    own = [signal.lfilter([1 / span], [1, 1 / span - 1], surprises, axis=0) for span in _MEMORIES]
    near = [part @ neighbours for part in own]
    is_dead = (readings[rows] < 0).astype(float)
    columns = [1.0, logit(rates), is_dead, *own, *near, *(is_dead * part for part in near)]
    columns += [wave[:, None] for wave in regression.waves(hours[rows]).T]
    return np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, len(columns))


def _losses(roads: Roads, fitted: Model, number: int, dead: float, seeds: int, rival: bool) -> dict[str, Any]:
    """The mean log-loss on one day, for each draw of the readings."""
    model, plan = calibrated(fitted), plan_in_process(fitted)
    plain = replace(model, variables={name: replace(own, cycle=None) for name, own in model.variables.items()})
    methods = {"fitted": (model, plan), "without its links": without_links(model), "without its cycle": (plain, plan)}
    draws = [roads.readings(seed, dead=dead) for seed in range(1, seeds + 1)]
    logs = [load_log(roads.log(day(number), readings), model) for readings in draws]
    losses = {name: [log_loss(*method, log.evidence, log.truth) for log in logs] for name, method in methods.items()}
    losses["own filter"] = [log_loss(*without_links(plain), log.evidence, log.truth) for log in logs]
    if rival:
        earlier = range((number - 1) * DAY)
        weights = regression.fitted(
            _features(roads, roads.readings(0, dead=dead), earlier, number - 1), roads.states[earlier].ravel()
        )
        chances = (expit(_features(roads, readings, day(number), number - 1) @ weights) for readings in draws)
        losses["regression"] = [regression.log_loss(own, roads.states[day(number)].ravel()) for own in chances]
    return {name: _interval(values) for name, values in losses.items()}


def _interval(values: Any) -> str:
    return f"{np.mean(values):.3f} +- {stats.t.ppf(0.975, len(values) - 1) * stats.sem(values):.3f}"


def run(seeds: int = 4, days: tuple[int, ...] = (5, 2)) -> dict[str, Any]:
    """Each of the `days` is predicted from those before it. The second and the fifth are working days."""
    with tempfile.TemporaryDirectory() as folder:
        roads, figures = Roads(Path(folder)), {}
        for number in days:
            for source, truth in (("states and readings", True), ("readings alone", False)):
                path, seconds = roads.fit(number - 1, roads.readings(0), truth)
                model = load_model(path)
                scores = {case: _losses(roads, model, number, dead, seeds, truth) for case, dead in CASES.items()}
                figures[f"day {number}, from {source}"] = scores | {"seconds": seconds}
        return figures
