"""What robots may route from. Each source turns a shift's readings so far into a likelihood for every lane."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.studies.deliveries_shift import Choice, Reading, Shift
from lc_ros.history.log import Collector, Log, Told, distinct
from lc_ros.inference.solver import Engine, calibrated
from lc_ros.learning.fit import fit
from lc_ros.learning.replay import without_links, without_memory
from lc_ros.learning.scores import log_loss
from lc_ros.model.errors import warnings_to
from lc_ros.model.memory import Memory
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array
from lc_ros.model.variable import Evidence
from lc_ros.onboard.names import BLOCKED, FREE

LIFETIMES = (15, 30, 60, 90, 120, 180, 240, 480, math.inf)  # seconds, of which the latest reading gets the best
TRUTH_EVERY = 20  # seconds, in a log to fit

Likelihoods = Callable[[Choice], Array]  # a row per lane


class Source(NamedTuple):
    model: Model  # whose lanes all have the same numbers
    follow: Callable[[Shift], Likelihoods]


class _Heard:
    """For each lane, its likelihood at its last reading and the time of that."""

    def __init__(self, model: Model, shift: Shift, observer: int | None = None) -> None:
        self._lane, self._readings, self._observer = next(iter(model.variables.values())), shift.readings, observer
        self._taken = 0
        self._likelihoods, self._times = np.ones((len(model.variables), 2)), np.zeros(len(model.variables))

    def _catch_up(self, take: Callable[[Reading, Array], Array]) -> None:
        for reading in self._readings[self._taken :]:
            if self._observer in (None, reading.robot):
                self._likelihoods[reading.lane] = take(reading, self._lane.sensor[BLOCKED if reading.blocked else FREE])
                self._times[reading.lane] = reading.time
        self._taken = len(self._readings)


class Latest(_Heard):
    """Each lane's latest reading, by whichever robot, for its `lifetime`."""

    def __init__(self, model: Model, shift: Shift, lifetime: float) -> None:
        super().__init__(model, shift)
        self._lifetime = lifetime

    def __call__(self, choice: Choice) -> Array:
        self._catch_up(lambda reading, likelihood: likelihood)
        return np.where((choice.time - self._times < self._lifetime)[:, None], self._likelihoods, 1.0)


class Remembered(_Heard):
    """The readings of one observer, or of all, through the product's filter."""

    def __init__(self, model: Model, shift: Shift, observer: int | None = None) -> None:
        super().__init__(model, shift, observer)
        self._fading = self._lane.fading
        self._memories = [Memory(self._fading) for _ in model.variables]

    def _add(self, reading: Reading, likelihood: Array) -> Array:
        memory = self._memories[reading.lane]
        memory.advance(reading.time - self._times[reading.lane])
        memory.add(likelihood)
        return memory.likelihood

    def __call__(self, choice: Choice) -> Array:
        self._catch_up(self._add)
        return self._fading.fade(self._likelihoods, choice.time - self._times)


def nothing(model: Model) -> Source:
    return Source(model=without_links(model)[0], follow=lambda shift: lambda choice: np.ones((len(model.variables), 2)))


def the_truth(model: Model) -> Source:
    """Of the present, not of what is to come."""

    def follow(shift: Shift) -> Likelihoods:
        return lambda choice: np.eye(2)[shift.jammed[int(choice.time)].astype(int)]

    return Source(model=without_links(model)[0], follow=follow)


def own(model: Model) -> Source:
    def follow(shift: Shift) -> Likelihoods:
        memories = [Remembered(model, shift, robot) for robot in range(len(model.fleet))]
        return lambda choice: memories[choice.robot](choice)

    return Source(model=model, follow=follow)


def latest(model: Model, lifetime: float) -> Source:
    return Source(model=model, follow=lambda shift: Latest(model, shift, lifetime))


def remembered(model: Model) -> Source:
    return Source(model=model, follow=lambda shift: Remembered(model, shift))


def believer(model: Model) -> Callable[[Array], Array]:
    """From likelihoods to beliefs, both with a row per lane."""
    priors, solver = np.array([lane.log_prior for lane in model.variables.values()]), Engine(model)

    def alone(likelihoods: Array) -> Array:
        weights = np.exp(priors) * likelihoods
        return weights / weights.sum(axis=1, keepdims=True)

    def linked(likelihoods: Array) -> Array:
        return solver.beliefs((priors + np.log(likelihoods)).ravel())[0].reshape(priors.shape)

    return linked if model.links else alone


def work(shifts: Iterable[Shift], source: Source) -> list[int]:
    """Each shift's deliveries."""
    believe, lanes = believer(source.model), list(source.model.variables)

    def deliveries(shift: Shift) -> int:
        follow = source.follow(shift)
        shift.work(lambda choice: dict(zip(lanes, believe(follow(choice)).tolist())))
        return shift.deliveries

    return list(map(deliveries, shifts))


def log_of_shift(shift: Shift, truth_every: int = TRUTH_EVERY, by_observer: bool = False) -> Log:
    """Its readings and the true states."""
    names, readings, states = list(shift.model.variables), Collector(), Collector()
    for reading in shift.readings:
        told = Told(
            evidence=Evidence(reading=BLOCKED if reading.blocked else FREE), observer=str(reading.robot) * by_observer
        )
        readings.times.append(reading.time)
        readings.keys.append(readings.key(names[reading.lane], told))
    for lane, jammed in zip(shift.model.variables.values(), shift.jammed[::truth_every].T):
        keys = [states.key(lane.name, Told(evidence=Evidence(state=state))) for state in lane.states]
        states.times.extend(range(0, shift.seconds, truth_every))
        states.keys.extend(keys[state] for state in jammed.tolist())
    times = distinct([np.asarray(readings.times), np.asarray(states.times)])
    return Log(times=times, evidence=readings.series(), truth=states.series())


def fitted(model: Model, log: Log) -> Model:
    """As by `lc_ros fit --shared`."""
    with warnings_to(lambda doubt: None):  # of lanes that no shortest way passes
        return calibrated(fit(model, log, shared=True).model)


def best_lifetime(model: Model, log: Log) -> float:
    """By how well the beliefs predict the truth, which favours this source: no other is told it."""
    alone, plan = without_links(without_memory(model))

    def loss(lifetime: float) -> float:
        evidence = {
            name: replace(series, values=[told._replace(lifetime=lifetime) for told in series.values])
            for name, series in log.evidence.items()
        }
        return log_loss(alone, plan, evidence, log.truth)

    return min(LIFETIMES, key=loss)
