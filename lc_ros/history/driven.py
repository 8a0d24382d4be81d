"""What a log of driving says of the lanes: its poses become attempts, and its attempts evidence, as on the robots."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from lc_ros.history.attempts import ARRIVED, FAILED, PATIENCE, STUCK, Attempt, EdgeTimer
from lc_ros.history.log import Collector, Rows, Told
from lc_ros.history.slowness import TimeSensor, Usual, as_learnt, slowdowns_of, unhindered, usual_at
from lc_ros.model.floor import AISLE_WIDTH, Floor
from lc_ros.model.model import Link, Model
from lc_ros.model.potentials import Array
from lc_ros.model.variable import Evidence

REACH = AISLE_WIDTH / 2  # from an edge, within which a robot may drive along it
PARKED = 300.0  # seconds after which a robot that stands is no longer trying to drive

_GRAIN = 0.2  # metres within which poses are alike
_ENOUGH = 5  # arrivals that show an edge's usual time better than its length does


def attempts_from(poses: Mapping[str, Array], floor: Floor) -> list[Attempt]:
    """Poses do not show goals. So a robot has failed only where it stood in a lane and then turned back."""
    attempts = []
    for robot, rows in poses.items():
        stuck = set()
        for attempt in _timed(robot, _thinned(rows), floor):
            passage = attempt.time, attempt.ends
            if attempt.outcome == STUCK:
                stuck.add(passage)
            elif attempt.outcome == ARRIVED or passage in stuck:
                attempts.append(attempt._replace(outcome=ARRIVED if attempt.outcome == ARRIVED else FAILED))
    return sorted(attempts)


def _thinned(rows: Array) -> Array:
    """Of a robot that stands, a pose every few seconds."""
    changes = np.diff(np.floor(rows / [PATIENCE / 4, _GRAIN, _GRAIN]), axis=0, prepend=math.inf)
    return np.asarray(rows[changes.any(axis=1)])


def _timed(robot: str, rows: Array, floor: Floor) -> Iterator[Attempt]:
    times, points = rows[:, 0], rows[:, 1] + 1j * rows[:, 2]
    steps, gaps = abs(np.diff(points)), np.diff(times)
    moving = (steps > _GRAIN / 2) & (gaps > 0)
    if not moving.any():
        return
    timer = EdgeTimer(floor, robot, float(np.quantile(steps[moving] / gaps[moving], 0.9)), REACH)
    timer.set_off()
    stood_since, stood_at = times[0], points[0]
    for before, time, point in zip([times[0], *times.tolist()], times.tolist(), points.tolist()):
        if time - stood_since > PARKED:
            timer.excuse()
        elif time - before > PATIENCE and abs(point - stood_at) < REACH:  # a localiser is silent while the robot stands
            for moment in np.arange(before, time, PATIENCE / 2).tolist():
                yield from timer.wait(moment)
        if abs(point - stood_at) > REACH / 2:
            stood_since, stood_at = time, point
        yield from timer.move(time, point)


def usual_in(attempts: Sequence[Attempt], model: Model) -> dict[Link, Usual]:
    """Of each edge that was tried, unless the model says.

    An edge with few arrivals takes its length at the others' speed or, where it has none, any arrivals that it has.
    """
    arrivals: dict[Link, list[float]] = {attempt.ends: [] for attempt in attempts}
    for attempt in attempts:
        if attempt.outcome == ARRIVED:
            arrivals[attempt.ends].append(attempt.seconds)
    slowdowns = slowdowns_of(model)
    lengths = {ends: own.seconds for ends, own in usual_at(1.0, model.floor, slowdowns).items()} if model.floor else {}
    lengths = {ends: lengths.get(ends) or lengths.get(ends[::-1]) or 1.0 for ends in arrivals}
    paces = [seconds / lengths[ends] for ends, own in arrivals.items() for seconds in own]
    pace, usual = unhindered(paces or [1.0]), {}
    for ends, own in arrivals.items():
        lane = model.lanes_by_ends[ends]
        seconds = unhindered(own) if len(own) >= (_ENOUGH if model.floor else 1) else pace * lengths[ends]
        usual[ends] = Usual(lane, seconds / float(slowdowns[lane].min()), slowdowns[lane])
    return as_learnt(usual, model)


def _rounded(attempt: Attempt, likelihood: Sequence[float], was_slow: bool) -> Evidence:
    """So that rows share their values."""
    return Evidence(likelihood=tuple(round(weight, 4) for weight in likelihood))


def evidence_from(
    attempts: Sequence[Attempt],
    model: Model,
    usual: Mapping[Link, Usual],
    worded: Callable[[Attempt, Sequence[float], bool], Evidence] = _rounded,
) -> Rows:
    """What each robot's lc_times would have observed of a lane at the end of each attempt."""
    rows: Collector[str] = Collector()
    sensors: dict[str, TimeSensor] = defaultdict(lambda: TimeSensor(usual))
    for attempt in sorted(attempts, key=lambda attempt: attempt.time + attempt.seconds):
        for lane, evidence in (sensor := sensors[attempt.robot]).observe(attempt).items():
            evidence = worded(attempt, evidence.likelihood, sensor.was_slow) if evidence.likelihood else evidence
            rows.times.append(attempt.time + attempt.seconds)
            rows.keys.append(rows.key(lane, Told(evidence, observer=attempt.robot if model.fleet else "")))
    return rows.series()
