"""Does it help? Deliveries an hour when robots route from six sources of knowledge.

Every source works the same seeded shifts, so differences are paired. The shift is the unit of sampling.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np

from benchmarks.studies import deliveries_knowledge as knowledge
from benchmarks.studies.deliveries_shift import SPEED, Sensor, Shift
from lc_ros.formats.load import load_model
from lc_ros.history.log import Log
from lc_ros.inference.solver import plan_in_process
from lc_ros.learning.scores import log_loss
from lc_ros.model.examples import config_dir
from lc_ros.model.model import Model
from lc_ros.onboard.names import BLOCKED
from lc_ros.onboard.routing import Router
from support.cases import DATA

FLOORS = {  # with the hours to score, whose seeds count from 1
    "shipped": (config_dir() / "deliveries.geojson", 40),
    "Nav2's depot": (DATA / "routes" / "depot_graph.geojson", 20),
    "Nav2's warehouse": (DATA / "routes" / "warehouse_graph.geojson", 20),
}
SENSORS = {
    "good": Sensor(right=0.95, sees_junctions=True),
    "poor": Sensor(right=0.75, sees_junctions=True),
    "short-sighted": Sensor(right=0.95, sees_junctions=False),
}
FLEET = ["amr1", "amr2", "amr3", "amr4"]
LANE = {  # all but the states and the slowdown are only where the fit starts
    "states": ["clear", "jammed"],
    "slowdown": [1, 5],
    "base_rate": [0.8, 0.2],
    "persistence": 100,
    "sensor": {"free": [0.8, 0.2], "blocked": [0.2, 0.8]},
    "link": {"ising": 0.1},
}
HOUR = 3600
FITTED_SEED, FITTED_SECONDS = 0, 8 * HOUR
AIM_GAIN, AIM_SHARE = 0.10, 0.5  # over no knowledge, and of what the truth gains

_STEPS = (("network", "memory"), ("memory", "latest"), ("memory", "own"))
_RESAMPLES = 2000
_SCORED, _SCORED_EVERY = 6, 10  # shifts whose log-loss is found, and seconds


def model_on(graph: Path) -> Model:
    layout = {"file": str(graph), "variables": "lanes"}
    with TemporaryDirectory() as folder:
        path = Path(folder, "floor.yaml")
        path.write_text(json.dumps({"version": 1, "fleet": FLEET, "layout": layout, "defaults": LANE}))
        return load_model(path)


def compare(deliveries: Mapping[str, Sequence[int]]) -> dict[str, Any]:
    """Each figure with its 95% interval, by a bootstrap over shifts. Gains are shares of what no knowledge delivers."""
    count = len(deliveries["none"])
    weights = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    means = {name: np.vstack([np.ones(count), weights]) @ counts / count for name, counts in deliveries.items()}
    gains = {name: mean / means["none"] - 1 for name, mean in means.items() if name != "none"}
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = {name: gain / gains["truth"] for name, gain in gains.items() if name != "truth"}
    steps = {f"{a} - {b}": gains[a] - gains[b] for a, b in _STEPS}

    figures = {"deliveries": means, "gain": gains | steps, "share_of_truths_gain": shares}
    met = [name for name in shares if gains[name][0] >= AIM_GAIN and shares[name][0] >= AIM_SHARE]
    return {kind: {name: _interval(v) for name, v in own.items()} for kind, own in figures.items()} | {"meet_aim": met}


def gain(more: Any, none: Any) -> dict[str, Any]:
    """Each shift's further deliveries as a share of those with no knowledge, with its interval."""
    resampled = np.random.default_rng(0).multinomial(len(none), np.full(len(none), 1 / len(none)), _RESAMPLES)
    weights = np.vstack([np.ones(len(none)), resampled])
    return _interval(weights @ more / (weights @ none))


def _interval(values: Any) -> dict[str, Any]:
    """From a figure and then its resamplings."""
    return {"value": round(values[0], 4), "ci95": np.percentile(values[1:], [2.5, 97.5]).round(4).tolist()}


def _numbers(model: Model) -> dict[str, Any]:
    lane = next(iter(model.variables.values()))
    numbers = {"jammed": lane.long_run[1], "persistence": lane.persistence, "independent_after": lane.independent_after}
    numbers |= {f"blocked if {state}": chance for state, chance in zip(lane.states, lane.sensor[BLOCKED])}
    numbers |= {"ising": model.default_link.coupling} if model.links else {}
    return {name: float(f"{number:.3g}") for name, number in numbers.items()}


def log_losses(model: Model, sensor: Sensor) -> dict[str, float]:
    """Against the truth, on shifts driven by the shortest ways. Observers are told apart, as running nodes do."""
    router, unlinked = Router(model, SPEED), replace(model, links={})

    def log(seed: int, seconds: int, truth_every: int) -> Log:
        shift = Shift(model=model, router=router, sensor=sensor, seed=seed, seconds=seconds)
        knowledge.work([shift], knowledge.nothing(model))
        return knowledge.log_of_shift(shift, truth_every, by_observer=True)

    def mean_loss(fitted: Model) -> float:
        plan = plan_in_process(fitted)
        return round(float(np.mean([log_loss(fitted, plan, own.evidence, own.truth) for own in others])), 4)

    first = log(FITTED_SEED, FITTED_SECONDS, knowledge.TRUTH_EVERY)
    others = [log(seed, HOUR, _SCORED_EVERY) for seed in range(1, _SCORED + 1)]
    return {
        "memory, fitted with the truth": mean_loss(knowledge.fitted(unlinked, first)),
        "network, fitted with the truth": mean_loss(knowledge.fitted(model, first)),
        "network": mean_loss(knowledge.fitted(model, replace(first, truth={}))),
    }


def links_over_all(floors: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """What links add to memory, as a mean over floors and sensors. One floor's sensors share each resampling."""
    chance, added = np.random.default_rng(0), []
    for figures in floors.values():
        cases = [figures[sensor]["shifts"] for sensor in SENSORS if sensor in figures]
        count = len(cases[0]["none"]) if cases else 1
        weights = np.vstack([np.ones(count), chance.multinomial(count, np.full(count, 1 / count), _RESAMPLES)])
        added += [weights @ np.subtract(own["network"], own["memory"]) / (weights @ own["none"]) for own in cases]
    return _interval(np.mean(added, axis=0))


def study(
    model: Model, sensors: Mapping[str, Sensor], seeds: Sequence[int], seconds: int, fitted_seconds: int
) -> dict[str, Any]:
    """One floor's figures, by sensor."""
    assert FITTED_SEED not in seeds
    router, figures = Router(model, SPEED), {}

    def delivered(source: knowledge.Source, sensor: Sensor) -> list[int]:
        shifts = (Shift(model=model, router=router, sensor=sensor, seed=seed, seconds=seconds) for seed in seeds)
        return knowledge.work(shifts, source)

    unread = Sensor(right=1.0, sees_junctions=False)
    none, truth = (delivered(source(model), unread) for source in (knowledge.nothing, knowledge.the_truth))
    for name, sensor in sensors.items():
        logged = Shift(model=model, router=router, sensor=sensor, seed=FITTED_SEED, seconds=fitted_seconds)
        knowledge.work([logged], knowledge.nothing(model))
        log = knowledge.log_of_shift(logged)
        readings, unlinked = replace(log, truth={}), replace(model, links={})
        alone, linked = knowledge.fitted(unlinked, readings), knowledge.fitted(model, readings)
        lifetime = knowledge.best_lifetime(alone, log)
        sources = {
            "own": knowledge.own(alone),
            "latest": knowledge.latest(alone, lifetime),
            "memory": knowledge.remembered(alone),
            "network": knowledge.remembered(linked),
        }
        counts = {label: delivered(source, sensor) for label, source in sources.items()}
        fits = {"latest": {"lifetime": str(lifetime)}, "memory": _numbers(alone), "network": _numbers(linked)}
        shifts = {"none": none, **counts, "truth": truth}
        figures[name] = compare(shifts) | {"fitted": fits, "shifts": shifts}
    return figures


def run() -> dict[str, Any]:
    start, floors = process_time(), {}
    for name, (graph, hours) in FLOORS.items():
        print(f"deliveries: floor {len(floors) + 1} of {len(FLOORS)}, {name}", file=sys.stderr)
        if graph.exists():
            floors[name] = {"hours": hours} | study(model_on(graph), SENSORS, range(1, hours + 1), HOUR, FITTED_SECONDS)
        else:
            floors[name] = {"skipped": f"{graph} is absent"}
    losses = {name: log_losses(model_on(FLOORS["shipped"][0]), sensor) for name, sensor in SENSORS.items()}
    figures = {"floors": floors, "network - memory": links_over_all(floors), "log_loss": losses}
    return figures | {"processor_seconds": round(process_time() - start)}
