"""Trials of lc_times's logic on published floors, a real robot's poses, and a real robot's attempts."""

import csv
import math
import random
from collections import Counter, defaultdict, deque
from itertools import pairwise
from statistics import median

import numpy as np

from lc_ros.formats.load import load_model
from lc_ros.history.attempts import ARRIVED, Attempt, EdgeTimer
from lc_ros.history.slowness import TimeSensor, Usual, slowdowns_of, usual_at
from lc_ros.model.memory import Fading, Memory
from support import sensing
from support.floors import KEYS
from support.trips import REACH, SPEED, Trip

TURN_SECONDS = 3  # at each node


def verdict(evidence):
    if evidence.likelihood is None:
        return "withdrawn"
    clear, jammed = evidence.likelihood
    return "jammed" if jammed > 3 * clear else "clear" if clear > 3 * jammed else "unsure"


def lanes_model(folder, graph):
    layout = f"layout: {{file: '{graph}', variables: lanes}}"
    (folder / "lanes.yaml").write_text(f"version: 1\nfleet: [amr1]\n{layout}\ndefaults: {{{KEYS}}}")
    return load_model(folder / "lanes.yaml")


def sensor_on(model):
    return TimeSensor(usual_at(SPEED, model.floor, slowdowns_of(model)))


def wander(model, source, edges, seed=0):
    """How often each truth got each verdict on a random walk, where one edge in seven takes five times as long."""
    chance, sensor, verdicts = random.Random(seed), sensor_on(model), Counter()
    lane_of = {edge: name for name, lane in model.floor.lanes.items() for edge in lane.edges}
    edge = next(iter(lane_of))
    trip = Trip(model.floor, complex(*edge.path[0]), source, seed=seed)
    for _ in range(edges):
        truth = "jammed" if chance.random() < 1 / 7 else "clear"
        trip.attempts.clear()
        trip.drive(*(complex(*point) for point in edge.path), speed=SPEED / (5 if truth == "jammed" else 1))
        trip.stand(TURN_SECONDS)
        told = {lane: verdict(said) for attempt in trip.attempts for lane, said in sensor.observe(attempt).items()}
        verdicts[truth, told.get(lane_of[edge], "missed")] += 1
        twins = {lane for other, lane in lane_of.items() if other.path == edge.path}
        verdicts.update(("elsewhere", told[lane]) for lane in told.keys() - twins)
        edge = chance.choice([other for other in lane_of if other.start == edge.end])
    return verdicts


def real_poses(model, path, seed=0):
    """The attempts of a CARMEN log's robot, which is taken to have a goal throughout, and their verdicts."""
    timer, sensor = EdgeTimer(model.floor, "amr1", SPEED, REACH), sensor_on(model)
    errors = sensing.Errors(np.random.default_rng(seed))
    timer.set_off()
    attempts = [a for time, pose, _ in sensing.carmen_log(path) for a in timer.move(time, errors.add_to(pose).place(0))]
    return [(attempt, verdict(said)) for attempt in attempts for said in sensor.observe(attempt).values()]


def real_attempts(path, persistence):
    """The log-loss of whether each later attempt is bad: by its lane's rate, and by that and the observations.

    An attempt is bad if it failed or took over twice its edge's median. The first 60% give medians and rates, and
    each of the rest is predicted from those that ended a minute before it, which leaves out immediate retries.
    """
    with open(path) as lines:
        rows = csv.DictReader(lines)
        log = [Attempt(float(r["time"]), "", r["from"], r["to"], float(r["seconds"]), r["outcome"]) for r in rows]
    split, times = log[len(log) * 6 // 10].time, defaultdict(list)
    for attempt in (attempt for attempt in log if attempt.time < split and attempt.outcome == ARRIVED):
        times[attempt[2:4]].append(attempt.seconds)
    usual = {
        ends: Usual("_".join(sorted(ends)), median(seconds), np.array([1.0, 5.0]))
        for ends, seconds in times.items()
        if len(seconds) >= 20
    }
    log = [attempt for attempt in log if attempt[2:4] in usual]
    scored = [b for a, b in pairwise(log) if a[2:4] != b[2:4] or b.time - a.time - a.seconds > 60]

    def is_bad(attempt):
        return attempt.outcome != ARRIVED or attempt.seconds > 2 * usual[attempt[2:4]].seconds

    counts = defaultdict(lambda: np.array([1.0, 0.5]))
    for attempt in (attempt for attempt in scored if attempt.time < split):
        counts[usual[attempt[2:4]].lane][int(is_bad(attempt))] += 1
    rates = {lane: count / count.sum() for lane, count in counts.items()}
    memories = {lane: Memory(Fading(rate, persistence)) for lane, rate in rates.items()}
    sensor, unheard, now, losses, verdicts = TimeSensor(usual), deque(log), log[0].time, [], Counter()
    for attempt in scored:
        for memory in memories.values():
            memory.advance(attempt.time - now)
        now = attempt.time
        while (age := now - unheard[0].time - unheard[0].seconds) >= 60:
            for lane, said in sensor.observe(unheard.popleft()).items():
                memories[lane].add(said.likelihood and np.array(said.likelihood), age=age)
                verdicts[verdict(said)] += 1
        if now >= split:
            lane, state = usual[attempt[2:4]].lane, int(is_bad(attempt))
            belief = rates[lane] * memories[lane].likelihood
            losses.append([-math.log(rates[lane][state]), -math.log(belief[state] / belief.sum())])
    by_rate, observed = np.mean(losses, axis=0).tolist()
    return {"by each lane's rate": by_rate, "with observations": observed, "attempts": len(losses), **verdicts}
