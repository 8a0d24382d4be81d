"""Does it help? Decisions from a robot's own sensor alone, from loopy belief propagation and from exact beliefs.

Every method sees the same seeded scenarios, so differences are paired. The scenario is the unit of sampling.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lc_ros.formats.load import load_model
from lc_ros.inference.solver import Engine
from lc_ros.model.examples import config_dir
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array, Ising
from lc_ros.model.variable import Evidence
from lc_ros.sim.fleet import cores

SCENARIOS = 200
METHODS = ("own", "loopy", "exact")

_BINS = 10
_RESAMPLES = 500
_NOISY = {"free": np.array([0.7, 0.3]), "blocked": np.array([0.3, 0.7])}

Truth = Callable[[Model, np.random.Generator, int], Any]  # a row of state indices for each scenario


class Case(NamedTuple):
    model: Model
    truth: Truth


def _joint(model: Model) -> tuple[Any, Array]:
    """Every assignment of a small binary model, and its probability."""
    column = {name: index for index, name in enumerate(model.variables)}
    states = np.arange(2 ** len(column))[:, None] >> np.arange(len(column)) & 1
    logs = np.sum([robot.log_prior[states[:, column[name]]] for name, robot in model.variables.items()], axis=0)
    for a, b in model.links:
        logs += model.log_table((a, b))[states[:, column[a]], states[:, column[b]]]
    weights = np.exp(logs - logs.max())
    return states, weights / weights.sum()


def from_the_model(model: Model, random: np.random.Generator, count: int) -> Any:
    states, chances = _joint(model)
    return states[random.choice(len(states), count, p=chances)]


def one_jam(model: Model, random: np.random.Generator, count: int) -> Any:
    """Every stretch within 3 to 7 m of a random point of the floor is congested."""
    places = np.array([robot.position for robot in model.variables.values()], dtype=float)
    centres = random.uniform(places.min(axis=0), places.max(axis=0), (count, 1, 2))
    return (np.linalg.norm(places - centres, axis=2) < random.uniform(3, 7, (count, 1))).astype(int)


def independent(model: Model, random: np.random.Generator, count: int) -> Any:
    """Congestion is as common as the model says, but does not spread."""
    states, chances = _joint(model)
    return (random.random((count, len(model.variables))) < chances @ states).astype(int)


def cases() -> dict[str, Case]:
    shipped = load_model(config_dir() / "warehouse.yaml")
    robots = {name: replace(robot, sensor=_NOISY, log_prior=np.zeros(2)) for name, robot in shipped.variables.items()}

    def noisy(coupling: float) -> Model:
        return replace(shipped, variables=robots, links=dict.fromkeys(shipped.links, Ising(coupling)))

    return {
        "warehouse.yaml": Case(shipped, from_the_model),
        **{f"coupling {j}": Case(noisy(j), from_the_model) for j in (0.2, 0.4, 0.6, 1.0)},
        "one jam, modelled as 0.6": Case(noisy(0.6), one_jam),
        "independent, modelled as 0.6": Case(noisy(0.6), independent),
    }


def _beliefs(model: Model, readings: Any) -> tuple[dict[str, Array], int]:
    """Each method's P(congested) by scenario and robot, and how often loopy BP failed to converge."""
    # Alone, a robot still gets the true base rate of its stretch, which the links shape as much as its prior does.
    states, chances = _joint(model)
    base = chances @ states
    sensors = np.array([[robot.sensor["free"], robot.sensor["blocked"]] for robot in model.variables.values()])
    clear, congested = np.moveaxis(sensors[np.arange(len(base)), readings], -1, 0)
    beliefs, unconverged = {"own": base * congested / (base * congested + (1 - base) * clear)}, 0
    for label, method in (("loopy", "loopy"), ("exact", "local")):
        solver, rows = Engine(model.with_settings(method=method, damping=0.0, tolerance=1e-3)), []
        for scenario in readings:
            for name, reading in zip(model.variables, scenario):
                solver.observe(name, Evidence(reading="blocked" if reading else "free"))
            solution = solver.solve()
            unconverged += not solution.converged
            rows.append([belief[1] for belief in solution.beliefs.values()])
        beliefs[label] = np.array(rows)
    return beliefs, unconverged


def _scores(model: Model, beliefs: Array, truth: Any, weights: Array) -> dict[str, Array]:
    """Each measure for each row of `weights`, which weigh the scenarios."""
    utility, best, worst = np.empty((3, *beliefs.shape))
    for column, robot in enumerate(model.variables.values()):
        for row, (belief, state) in enumerate(zip(beliefs[:, column], truth[:, column])):
            utility[row, column] = robot.actions[robot.decide([1 - belief, belief])][state]
            worst[row, column], *_, best[row, column] = sorted(values[state] for values in robot.actions.values())
    bins = np.minimum((beliefs * _BINS).astype(int), _BINS - 1)
    surplus = np.stack([np.where(bins == index, beliefs - truth, 0).mean(axis=1) for index in range(_BINS)], axis=1)
    return {
        "utility": weights @ utility.mean(axis=1),
        "wrong": weights @ (utility == worst).mean(axis=1),  # proceeded into a jam, or left a clear aisle
        "hedged": weights @ ((worst < utility) & (utility < best)).mean(axis=1),  # slowed down
        "brier": weights @ ((beliefs - truth) ** 2).mean(axis=1),
        "calibration_error": np.abs(weights @ surplus).sum(axis=1),
    }


def study(case: Case, scenarios: int, seed: int) -> dict[str, Any]:
    """Each measure's value and the half-width of its 95% interval, by a bootstrap over scenarios."""
    model, random = case.model, np.random.default_rng(seed)
    truth = case.truth(model, random, scenarios)
    blocked = np.array([robot.sensor["blocked"] for robot in model.variables.values()])
    readings = (random.random(truth.shape) < blocked[np.arange(len(blocked)), truth]).astype(int)
    beliefs, unconverged = _beliefs(model, readings)

    evenly = np.full(scenarios, 1 / scenarios)
    weights = np.vstack([evenly, random.multinomial(scenarios, evenly, _RESAMPLES) / scenarios])
    scores = {method: _scores(model, beliefs[method], truth, weights) for method in METHODS}
    for other in ("own", "loopy"):
        scores[f"exact - {other}"] = {name: values - scores[other][name] for name, values in scores["exact"].items()}
    result: dict[str, Any] = {
        method: {name: {"value": float(v[0]), "ci95": 1.96 * math.sqrt(v[1:].var())} for name, v in measures.items()}
        for method, measures in scores.items()
    }
    loopy_error = float(np.abs(beliefs["loopy"] - beliefs["exact"]).mean())
    return result | {"loopy_mean_error": loopy_error, "loopy_unconverged": unconverged}


def run() -> dict[str, Any]:
    with ProcessPoolExecutor(cores()) as pool:
        jobs = {name: pool.submit(study, case, SCENARIOS, seed) for seed, (name, case) in enumerate(cases().items())}
    return {"scenarios": SCENARIOS, "cases": {name: job.result() for name, job in jobs.items()}}
