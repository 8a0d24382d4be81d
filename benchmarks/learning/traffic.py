"""Fitting and replaying real traffic. The speeds are measured; the sensors that report on them are simulated."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from lc_ros.formats.load import load_model
from lc_ros.formats.logs import load_log
from lc_ros.inference.batch import solve_cases
from lc_ros.inference.solver import plan_in_process
from lc_ros.learning.replay import without_links, without_memory
from lc_ros.learning.scores import log_loss
from lc_ros.model.model import Model
from lc_ros.model.potentials import Ising, log_of
from support.roads import STEP, Roads, day, lc_ros

CASES = {"all sensors": {}, "half dead": {"dead": 0.5}, "errors last 30 min": {"errors_last": 6}}


def _changed(model: Model, **keys: Any) -> Model:
    return replace(model, variables={name: replace(robot, **keys) for name, robot in model.variables.items()})


def _losses(roads: Roads, fitted: Model, rows: range, draws: list[np.ndarray], all_methods: bool) -> dict[str, Any]:
    """The mean log-loss of each method, for each draw of the readings."""
    plan, in_full = plan_in_process(fitted), _changed(fitted, independent_after=0.0)
    methods = {"own filter": without_links(in_full), "as fitted": (fitted, plan)}
    if all_methods:
        own_reading, no_tree = without_links(without_memory(fitted))
        methods |= {
            "own reading": (own_reading, no_tree),
            "Ising 0.4": (replace(own_reading, links=dict.fromkeys(fitted.links, Ising(0.4))), plan),
            "no memory": (without_memory(fitted), plan),
            "no discount": (in_full, plan),
            "own filter with the discount": without_links(fitted),
        }
    logs = [load_log(str(roads.log(rows, readings)), fitted) for readings in draws]
    losses = {name: [log_loss(*method, log.evidence, log.truth) for log in logs] for name, method in methods.items()}
    if all_methods:
        losses["posteriors fed back"] = _fed_back(fitted, np.array(draws)[:, rows], roads.states[rows])
    losses["gain over own filter"] = 1 - np.divide(losses["as fitted"], losses["own filter"])
    least = round(min(losses["gain over own filter"]), 3)
    return {name: _interval(values) for name, values in losses.items()} | {"least gain": least}


def _fed_back(model: Model, draws: np.ndarray, states: np.ndarray) -> np.ndarray:
    """The trap: each belief, faded, is the next prior."""
    plan, tables, losses = plan_in_process(model), model.log_tables(), []
    beliefs = {name: robot.long_run for name, robot in model.variables.items()}
    for readings, true in zip(draws.transpose(1, 2, 0), states):
        log_phi = {}
        for (name, robot), own in zip(model.variables.items(), readings):
            past = robot.fading.fade(beliefs[name] / robot.long_run, STEP)
            log_phi[name] = robot.log_prior + log_of(past * np.array([*robot.sensor.values(), [1, 1]])[own])
        beliefs = solve_cases(plan, tables, log_phi).beliefs
        losses += [-np.log(np.maximum(beliefs[name][:, state], 1e-12)) for name, state in zip(model.variables, true)]
    return np.mean(losses, axis=0)


def _interval(values: Any) -> str:
    return f"{np.mean(values):.3f} +- {stats.t.ppf(0.975, len(values) - 1) * stats.sem(values):.3f}"


def run(seeds: int = 10) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        roads, figures = Roads(Path(folder)), {}

        def score(fitted: Path, number: int, case: str, all_methods: bool = False) -> dict[str, Any]:
            draws = [roads.readings(seed, **CASES[case]) for seed in range(1, seeds + 1)]
            return _losses(roads, load_model(fitted), day(number), draws, all_methods)

        fitted, seconds = roads.fit(4, roads.readings(0))
        replayed = lc_ros("replay", fitted, roads.log(day(5), roads.readings(1)))[1]
        figures["seconds"] = {"fit": seconds, "replay a day, with scores": replayed}
        figures |= {case: score(fitted, 5, case, all_methods=True) for case in ("all sensors", "half dead")}
        fitted, _ = roads.fit(4, roads.readings(0, errors_last=6))
        figures["errors last 30 min"] = score(fitted, 5, "errors last 30 min", all_methods=True)
        for source, readings in (("states alone", None), ("readings alone", roads.readings(0))):
            fitted, figures["seconds"][f"fit from {source}"] = roads.fit(4, readings, truth=readings is None)
            figures[f"from {source}"] = {case: score(fitted, 5, case) for case in ("all sensors", "half dead")}
        for number in (2, 3, 4):
            figures[f"half dead, day {number}"] = score(
                roads.fit(number - 1, roads.readings(0))[0], number, "half dead"
            )
        return figures
