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
    if not log.attempts:
        return Replayed(times, beliefs, status, scores, jams={}, time_errors={})
    driving = _Driving(model, log)
    return Replayed(times, beliefs, status, scores, jams=driving.jams(), time_errors=driving.time_errors(plan))


class _Driving:
    """A log's attempts, each with its edge's usual seconds and with what it cost."""

    def __init__(self, model: Model, log: Log) -> None:
        self._model, self._log, self._usual = model, log, usual_in(log.attempts, model)
        attempts = [attempt for attempt in log.attempts if self._usual[attempt.ends].seconds]
        self._rows: dict[Link, list[int]] = defaultdict(list)
        for row, attempt in enumerate(attempts):
            self._rows[attempt.ends].append(row)
        self._times, self._seconds = np.array([(own.time, self._usual[own.ends].seconds) for own in attempts]).T
        self._costs = self._seconds * np.array(list(map(slowness_of, attempts, self._seconds.tolist())))

    def jams(self) -> dict[str, LaneJams]:
        times, jams = self._times, {}
        lost = np.where(self._costs >= HELD_UP * self._seconds, self._costs - self._seconds, 0.0)
        hours = hours_of_week(times, self._model.time_zone) % 24 if self._log.dated else (times - times[0]) / 3600
        for lane, (a, b) in self._model.lane_ends.items():
            if own := self._rows.get((a, b), []) + self._rows.get((b, a), []):
                worst = int(np.bincount(hours[own].astype(int), lost[own]).argmax())
                jams[lane] = LaneJams(len(own), int(np.count_nonzero(lost[own])), float(lost[own].sum()), worst)
        return dict(sorted(jams.items(), key=lambda item: -item[1].seconds_lost))

    def time_errors(self, plan: Plan) -> dict[str, float]:
        """Of a random sample, since an even one could miss the same edges of every round."""
        sampled = np.unique(np.random.default_rng(0).permutation(self._times)[:_ATTEMPTS_PREDICTED])
        is_sampled, means = np.isin(self._times, sampled), np.empty(len(self._times))
        for own in self._rows.values():
            means[own] = self._costs[own].mean()
        guesses = {"usual_time": self._seconds, "mean_time": means, "beliefs": self._by_beliefs(plan, sampled)}
        return {name: float(np.sqrt(np.mean((own - self._costs)[is_sampled] ** 2))) for name, own in guesses.items()}

    def _by_beliefs(self, plan: Plan, sampled: Array) -> Array:
        """The seconds that are expected of each attempt as it begins, or NaN unless its time is `sampled`."""
        model, is_sampled = self._model, np.isin(self._times, sampled)
        heard = dict.fromkeys(model.variables, np.nextafter(sampled, -np.inf))
        beliefs = replay(model, plan, self._log.evidence, dict.fromkeys(model.variables, sampled), heard=heard)
        slowness = np.full(len(self._times), np.nan)
        for ends, own in self._rows.items():
            usual, edge, asked = self._usual[ends], model.edges.get(ends), np.array(own)[is_sampled[own]]
            slowdown = usual.slowdown if edge is None or edge.slowdown is None else edge.slowdown
            slowness[asked] = beliefs[usual.lane][sampled.searchsorted(self._times[asked])] @ slowdown
        return np.asarray(self._seconds * slowness)
