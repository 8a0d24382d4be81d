"""How well fitting works on a log: fit its earlier part, and score the rest."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lc_ros.inference.plan import Plan
from lc_ros.inference.solver import Progress, calibrated
from lc_ros.learning.fit import fit
from lc_ros.learning.replay import ImpossibleLogError
from lc_ros.learning.scores import log_loss, thinned
from lc_ros.model.errors import warnings_to
from lc_ros.model.log import Log, distinct, select
from lc_ros.model.model import Model

_SHARE = 0.2  # of the log's times
_FEWEST_TIMES = 5


@dataclass(frozen=True)
class HeldOut:
    """Mean log-losses: of the truth given the evidence or, with no truth, of half of the rows given the others."""

    start: float
    rows: int
    unfitted: float | None  # None if that model holds the log to be impossible
    fitted: float | None


def score_held_out(model: Model, plan: Plan, log: Log, shared: bool, progress: Progress) -> HeldOut | None:
    """None if the log is too short."""
    times = distinct(series.times for series in (log.truth or log.evidence).values())
    if len(times) < _FEWEST_TIMES:
        return None
    start = float(times[int(len(times) * (1 - _SHARE))])
    evidence, unseen = log.evidence, select(log.truth, lambda series: series.times >= start)
    if not log.truth:
        chance = np.random.default_rng(0)
        hidden = {series: (series.times >= start) & (chance.random(len(series)) < 0.5) for series in evidence.values()}
        evidence, unseen = select(evidence, lambda series: ~hidden[series]), select(evidence, hidden.__getitem__)
    if not (unseen := thinned(unseen)):
        return None

    def score(rival: Model) -> float | None:
        try:
            return log_loss(replace(calibrated(rival), evidence={}), plan, evidence, unseen)
        except ImpossibleLogError:
            return None

    before, truth = (select(rows, lambda series: series.times < start) for rows in (log.evidence, log.truth))
    with warnings_to(lambda doubt: None):  # the fit to the whole log has its say
        fitted = fit(model, plan, Log(times=times[times < start], evidence=before, truth=truth), shared, progress)
        return HeldOut(start=start, rows=sum(map(len, unseen.values())), unfitted=score(model), fitted=score(fitted))
