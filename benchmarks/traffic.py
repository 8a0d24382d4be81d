"""Fitting and replaying real traffic. The speeds are measured; the sensors that report on them are simulated."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy import stats

from benchmarks.cases import DATA, Skipped
from benchmarks.drawn_logs import draw_readings, long_log
from lc_ros.formats.load import load_model
from lc_ros.formats.logs import load_log
from lc_ros.inference.batch import solve_cases
from lc_ros.inference.solver import plan_in_process
from lc_ros.learning.replay import without_links, without_memory
from lc_ros.learning.scores import log_loss
from lc_ros.model.model import Model
from lc_ros.model.potentials import Ising, log_of

STEP, DAY = 300, 288  # seconds between rows, and rows
CASES = {"all sensors": {}, "half dead": {"dead": 0.5}, "errors last 30 min": {"errors_last": 6}}


def lc_ros(*words: object) -> tuple[dict[str, Any], dict[str, float]]:
    """The command's JSON, and its seconds from start to exit."""
    start, command = os.times(), [sys.executable, "-m", "lc_ros.cli.main", *map(str, words), "--json"]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    _, _, user, system, elapsed = np.subtract(os.times(), start).tolist()
    return json.loads(output), {"elapsed": round(elapsed, 1), "processor": round(user + system, 1)}


class Roads:
    """Each detector is linked to its three closest, and congested below 40 mph. Files go to `folder`."""

    def __init__(self, folder: Path, detectors: int | None = None) -> None:
        if not (DATA / "traffic").is_dir():
            raise Skipped(f"{DATA / 'traffic'} is absent")
        speeds, closeness = (
            np.loadtxt(DATA / "traffic" / f"los_{name}.csv", delimiter=",") for name in ("speed", "adj")
        )
        np.fill_diagonal(closeness, 0)
        graph, nearest = nx.empty_graph(len(closeness)), np.argsort(-closeness, axis=1, kind="stable")[:, :3]
        graph.add_edges_from((a, b) for a, row in enumerate(nearest.tolist()) for b in row if closeness[a, b] > 0)
        centre = min(max(nx.connected_components(graph), key=len))
        kept = sorted(list(nx.bfs_tree(graph, centre))[:detectors] if detectors else graph)
        names = {index: f"d{speeds[0, index]:.0f}" for index in kept}
        sections = {
            "version": 1,
            "defaults": {
                "states": ["clear", "congested"],
                "sensor": {"free": [0.75, 0.25], "blocked": [0.25, 0.75]},
                "link": {"ising": 0.4},
            },
            "robots": list(names.values()),
            "links": [[names[a], names[b]] for a, b in graph.edges if a in names and b in names],
        }
        self.folder, self.path, self.states = folder, folder / "roads.yaml", (speeds[1:, kept] < 40).astype(int)
        self.path.write_text(json.dumps(sections))
        self.model = load_model(self.path)

    def readings(self, seed: int, dead: float = 0.0, errors_last: int = 1) -> np.ndarray:
        rng = np.random.default_rng(seed)
        readings = draw_readings(self.model, self.states, rng, errors_last)
        readings[:, rng.permutation(readings.shape[1])[: round(dead * readings.shape[1])]] = -1
        return readings

    def log(self, rows: range, readings: np.ndarray | None, truth: bool = True) -> Path:
        tables = [None if table is None else table[rows] for table in (readings, self.states if truth else None)]
        (path := self.folder / "log.csv").write_text("".join(long_log(self.model, STEP * np.array(rows), *tables)))
        return path

    def fit(self, days: int, readings: np.ndarray | None, truth: bool = True) -> tuple[Path, dict[str, float]]:
        """To the first days."""
        out = self.folder / "fitted.yaml"
        return out, lc_ros("fit", self.path, self.log(range(days * DAY), readings, truth), "--out", out)[1]


def day(number: int) -> range:
    return range((number - 1) * DAY, number * DAY)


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
