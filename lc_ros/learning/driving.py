"""What attempts at edges teach: each edge's usual time, how often it holds a robot up, and what that costs."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from lc_ros.history.attempts import ARRIVED, Attempt
from lc_ros.history.driven import sensed, usual_in
from lc_ros.history.log import Collector, Log, Rows, Told, select
from lc_ros.history.slowness import FLUKE, HELD_UP, slowness_of
from lc_ros.learning.unknowns import rounded
from lc_ros.model.model import EdgeTimes, Link, Model
from lc_ros.model.potentials import Array
from lc_ros.model.variable import Evidence, Variable

_READINGS = ("on time there", "held up there", "on time back", "held up back")
_ENOUGH_ARRIVALS = 5  # to replace a time that the model gives
_AT_ONCE = 60.0  # seconds after a failure, within which the same attempt is a retry
_HOLD_UPS_OF_ALL = 10  # what the mean over all lanes counts as, beside a lane's own


def with_usual_times(model: Model, log: Log) -> Model:
    """An edge's usual time is the median of the arrivals that were not held up."""
    rough, on_time = usual_in(log.attempts, replace(model, edges={})), defaultdict(list)
    for attempt in log.attempts:
        if attempt.outcome == ARRIVED and attempt.seconds <= HELD_UP * rough[attempt.start, attempt.end].seconds:
            on_time[attempt.start, attempt.end].append(attempt.seconds)
    edges = dict(model.edges)
    for ends, own in sorted(rough.items()):
        seconds = float(rounded(np.median(on_time[ends] or own.seconds)))
        if seconds and (ends not in edges or len(on_time[ends]) >= _ENOUGH_ARRIVALS):
            edges[ends] = replace(edges.get(ends, EdgeTimes(seconds)), seconds=seconds)
    return replace(model, edges=edges)


def as_readings(model: Model, log: Log) -> tuple[Model, Log]:
    """A lane gets a sensor that says, in each direction, whether lc_times would have found a robot held up."""

    def with_sensor(lane: Variable) -> Variable:
        ends = model.lane_ends.get(lane.name, ("", ""))
        rows = [_held_up(model, way, lane) for way in (ends, ends[::-1])]
        return replace(lane, sensor=dict(zip(_READINGS, (1 - rows[0], rows[0], 1 - rows[1], rows[1]))))

    lanes = {name: with_sensor(lane) for name, lane in model.variables.items()}
    usual = usual_in(log.attempts, model)
    usual = {
        ends: own._replace(held_up=tuple(_held_up(model, ends, lanes[own.lane]).tolist()))
        for ends, own in usual.items()
        if own.seconds
    }
    rows: Collector[str] = Collector()
    for attempt, lane, evidence, was_slow in sensed([own for own in log.attempts if own[2:4] in usual], usual):
        if evidence.likelihood:
            reading = _READINGS[2 * (attempt.start != model.lane_ends[lane][0]) + was_slow]
            rows.times.append(attempt.time + attempt.seconds)
            rows.keys.append(
                rows.key(lane, Told(Evidence(reading=reading), observer=attempt.robot * bool(model.fleet)))
            )
    default = model.default_variable and with_sensor(model.default_variable)
    return replace(model, variables=lanes, default_variable=default), replace(log, evidence=rows.series())


def without_retries(log: Log) -> Rows:
    """The evidence that is worth predicting. Nobody needs a model to tell how a retry will go."""
    if not log.attempts:
        return log.evidence
    before: dict[str, Attempt] = {}
    ends_of_retries = []
    for attempt in log.attempts:
        last = before.get(attempt.robot)
        if last and last.outcome != ARRIVED and (last.start, last.end) == (attempt.start, attempt.end):
            ends_of_retries += [attempt.time + attempt.seconds] * (attempt.time - last.time - last.seconds < _AT_ONCE)
        before[attempt.robot] = attempt
    return select(log.evidence, lambda series: ~np.isin(series.times, ends_of_retries))


def _held_up(model: Model, ends: Link, lane: Variable) -> Array:
    known = model.edges[ends].held_up if ends in model.edges else None
    return _usual_held_up(lane) if known is None else known


def _usual_held_up(lane: Variable) -> Array:
    """Seldom in the quickest state, nearly always in the slowest, and in between by the logarithm of `slowdown`."""
    logs = np.log(lane.slowdown) if lane.slowdown is not None and np.ptp(lane.slowdown) else 1 - lane.certain(0)
    return np.asarray(FLUKE + (1 - 2 * FLUKE) * (logs - logs.min()) / (np.ptp(logs) or 1.0))


def with_held_up(fitted: Model, given: Model, log: Log) -> Model:
    """The sensors of `as_readings` go to the edges, and say how much slower each state is. Lanes get back their own."""
    attempts: dict[Link, list[float]] = defaultdict(list)
    for attempt in log.attempts:
        if (ends := (attempt.start, attempt.end)) in given.edges:
            attempts[ends].append(slowness_of(attempt, given.edges[ends].seconds))
    excesses = {ends: np.array(own)[np.array(own) >= HELD_UP] - 1 for ends, own in attempts.items()}
    typical = np.concatenate([[HELD_UP - 1], *excesses.values()]).mean()

    edges, by_lane = dict(given.edges), defaultdict(list)
    for ends, own in excesses.items():
        lane = given.lanes_by_ends[ends]
        held_up = fitted.variables[lane].sensor[_READINGS[2 * (ends != given.lane_ends[lane]) + 1]]
        slowdown = 1 + held_up * (own.sum() + _HOLD_UPS_OF_ALL * typical) / (len(own) + _HOLD_UPS_OF_ALL)
        edges[ends] = EdgeTimes(given.edges[ends].seconds, np.clip(held_up, 1e-4, 1 - 1e-4), rounded(slowdown, 3))
        by_lane[len(held_up), lane].append((slowdown, len(attempts[ends])))

    def restored(new: Variable, old: Variable) -> Variable:
        alike = [part for (states, _), own in by_lane.items() if states == len(old.states) for part in own]
        slowdowns, counts = zip(*by_lane.get((len(old.states), old.name), alike)) if alike else ((), ())
        slowdown = rounded(np.average(slowdowns, axis=0, weights=counts), 3) if alike else old.slowdown
        return replace(new, sensor=old.sensor, slowdown=slowdown)

    lanes = {name: restored(lane, given.variables[name]) for name, lane in fitted.variables.items()}
    default = (
        fitted.default_variable and given.default_variable and restored(fitted.default_variable, given.default_variable)
    )
    return replace(fitted, variables=lanes, default_variable=default, edges=edges)
