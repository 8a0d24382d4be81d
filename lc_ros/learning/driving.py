"""What attempts at edges teach: each edge's usual time, how often it holds a robot up, and what that costs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lc_ros.history.attempts import ARRIVED, Attempt
from lc_ros.history.driven import evidence_from, usual_in
from lc_ros.history.log import Log, Rows, select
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
        if attempt.outcome == ARRIVED and attempt.seconds <= HELD_UP * rough[attempt.ends].seconds:
            on_time[attempt.ends].append(attempt.seconds)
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

    def as_reading(attempt: Attempt, likelihood: Sequence[float], was_slow: bool) -> Evidence:
        return Evidence(reading=_reading(model, attempt.ends, was_slow))

    usual = {
        ends: own._replace(held_up=tuple(_held_up(model, ends, model.variables[own.lane]).tolist()))
        for ends, own in usual_in(log.attempts, model).items()
        if own.seconds
    }
    readings = evidence_from([attempt for attempt in log.attempts if attempt.ends in usual], model, usual, as_reading)
    return model.with_each(with_sensor), replace(log, evidence=readings)


def _reading(model: Model, ends: Link, was_slow: bool) -> str:
    return _READINGS[2 * (ends != model.lane_ends[model.lanes_by_ends[ends]]) + was_slow]


def without_retries(log: Log) -> Rows:
    """The evidence that is worth predicting. Nobody needs a model to tell how a retry will go."""
    if not log.attempts:
        return log.evidence
    before: dict[str, Attempt] = {}
    ends_of_retries = []
    for attempt in log.attempts:
        last = before.get(attempt.robot)
        if last and last.outcome != ARRIVED and last.ends == attempt.ends:
            ends_of_retries += [attempt.time + attempt.seconds] * (attempt.time - last.time - last.seconds < _AT_ONCE)
        before[attempt.robot] = attempt
    return select(log.evidence, lambda series: ~np.isin(series.times, ends_of_retries))


def _held_up(model: Model, ends: Link, lane: Variable) -> Array:
    """Unless learnt: seldom in the quickest state, nearly always in the slowest, and between by log `slowdown`."""
    if ends in model.edges and (known := model.edges[ends].held_up) is not None:
        return known
    logs = np.log(lane.slowdown) if lane.slowdown is not None and np.ptp(lane.slowdown) else 1 - lane.certain(0)
    return np.asarray(FLUKE + (1 - 2 * FLUKE) * (logs - logs.min()) / (np.ptp(logs) or 1.0))


def with_held_up(fitted: Model, given: Model, log: Log) -> Model:
    """The sensors of `as_readings` go to the edges, and say how much slower each state is. Lanes get back their own."""
    attempts: dict[Link, list[float]] = defaultdict(list)
    for attempt in log.attempts:
        if (ends := attempt.ends) in given.edges:
            attempts[ends].append(slowness_of(attempt, given.edges[ends].seconds))
    excesses = {ends: np.array(own)[np.array(own) >= HELD_UP] - 1 for ends, own in attempts.items()}
    typical = np.concatenate([[HELD_UP - 1], *excesses.values()]).mean()

    edges, by_lane = dict(given.edges), defaultdict(list)
    for ends, own in excesses.items():
        lane = given.lanes_by_ends[ends]
        held_up = fitted.variables[lane].sensor[_reading(given, ends, was_slow=True)]
        slowdown = 1 + held_up * (own.sum() + _HOLD_UPS_OF_ALL * typical) / (len(own) + _HOLD_UPS_OF_ALL)
        edges[ends] = EdgeTimes(given.edges[ends].seconds, np.clip(held_up, 1e-4, 1 - 1e-4), rounded(slowdown, 3))
        by_lane[len(held_up), lane].append((slowdown, len(attempts[ends])))

    def restored(new: Variable) -> Variable:
        old = given.variables.get(new.name) or given.default_variable or new
        alike = [part for (states, _), own in by_lane.items() if states == len(old.states) for part in own]
        slowdowns, counts = zip(*by_lane.get((len(old.states), old.name), alike)) if alike else ((), ())
        slowdown = rounded(np.average(slowdowns, axis=0, weights=counts), 3) if alike else old.slowdown
        return replace(new, sensor=old.sensor, slowdown=slowdown)

    return replace(fitted.with_each(restored), edges=edges)
