"""What `replay` has to tell of a log: beliefs, scores if there is a truth, and jams if robots drove."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lc_ros.history.driven import usual_in
from lc_ros.history.log import Log
from lc_ros.history.slowness import HELD_UP, slowness_of
from lc_ros.inference.plan import Plan
from lc_ros.inference.solver import Progress, calibrated, plan_in_process
from lc_ros.learning.replay import has_zero_links, on_clock_of, replay
from lc_ros.learning.scores import Score, score_with_baselines
from lc_ros.model.cycle import hours_of_week
from lc_ros.model.model import Link, Model
from lc_ros.model.potentials import Array

_TIMES_DRAWN = 1000
_ATTEMPTS_PREDICTED = 5000  # since each costs a solve


class LaneJams(NamedTuple):
    attempts: int
    held_up: int  # that failed, or took over twice the usual time
    seconds_lost: float  # by those
    worst_hour: int  # in which most were lost: of the site's day or, where times are not dates, since the log began


@dataclass(frozen=True)
class Replayed:
    times: Array
    beliefs: dict[str, Array]  # a row for each time
    status: dict[str, str]
    scores: dict[str, Score]  # of the model and its baselines; empty without a truth
    jams: dict[str, LaneJams]  # the worst lane first; empty unless robots drove
    time_errors: dict[str, float]  # root mean square, in seconds, of what each way of predicting gives for an attempt


def report(model: Model, log: Log, every_time: bool = True, progress: Progress = lambda share: None) -> Replayed:
    """Unless `every_time`, beliefs are for a sample of the times, which includes the last."""
    model = calibrated(on_clock_of(log, model)).with_settings(joint=False)
    plan, times = plan_in_process(model), log.times
    if not (every_time or has_zero_links(model)):  # under which any time's evidence may be impossible
        times = times[:: -(len(times) // _TIMES_DRAWN + 1)][::-1]
    scores = score_with_baselines(model, plan, log, lambda share: progress(0.8 * share)) if log.truth else {}
    done = 0.8 * bool(scores)
    wanted = dict.fromkeys(model.variables, times)
    beliefs = replay(model, plan, log.evidence, wanted, lambda share: progress(done + (1 - done) * share))
    loose = {plan.roots[a] for a, _ in plan.loose}
    status = {name: "approximate" if plan.roots[name] in loose else "exact" for name in model.variables}
    return Replayed(times, beliefs, status, scores, *(_of_driving(model, plan, log) if log.attempts else ({}, {})))


def _of_driving(model: Model, plan: Plan, log: Log) -> tuple[dict[str, LaneJams], dict[str, float]]:
    usual = usual_in(log.attempts, model)
    attempts = [attempt for attempt in log.attempts if usual[attempt.ends].seconds]
    rows: dict[Link, list[int]] = defaultdict(list)
    for row, attempt in enumerate(attempts):
        rows[attempt.ends].append(row)
    times, seconds = np.array([(own.time, usual[own.ends].seconds) for own in attempts]).T
    costs = seconds * np.array(list(map(slowness_of, attempts, seconds.tolist())))

    lost = np.where(costs >= HELD_UP * seconds, costs - seconds, 0.0)
    hours = (hours_of_week(times, model.time_zone) % 24 if log.dated else (times - times[0]) / 3600).astype(int)
    jams = {}
    for lane, ends in model.lane_ends.items():
        if own := rows.get(ends, []) + rows.get((ends[1], ends[0]), []):
            worst = int(np.bincount(hours[own], lost[own]).argmax())
            jams[lane] = LaneJams(len(own), int(np.count_nonzero(lost[own])), float(lost[own].sum()), worst)

    # Each attempt of a sample is predicted as it begins. An even sample could miss the same edges of every round.
    sampled = np.unique(np.random.default_rng(0).permutation(times)[:_ATTEMPTS_PREDICTED])
    heard = dict.fromkeys(model.variables, np.nextafter(sampled, -np.inf))
    beliefs = replay(model, plan, log.evidence, dict.fromkeys(model.variables, sampled), heard=heard)
    means, expected, is_sampled = np.empty(len(times)), np.empty(len(times)), np.isin(times, sampled)
    for ends, own in rows.items():
        edge, asked = model.edges.get(ends), np.array(own)[is_sampled[own]]
        slowdown = usual[ends].slowdown if edge is None or edge.slowdown is None else edge.slowdown
        means[own] = costs[own].mean()
        expected[asked] = seconds[asked] * (beliefs[usual[ends].lane][sampled.searchsorted(times[asked])] @ slowdown)
    predictions = {"usual_time": seconds, "mean_time": means, "beliefs": expected}
    errors = {name: float(np.sqrt(np.mean((own - costs)[is_sampled] ** 2))) for name, own in predictions.items()}
    return dict(sorted(jams.items(), key=lambda item: -item[1].seconds_lost)), errors
