"""Predicting whether a real robot's next attempt at an edge goes badly, beside a logistic regression.

An attempt is bad if it fails or takes over twice its edge's median. Retries of a failure, and edges with under 20
arrivals, are not scored. The first 60% are fitted, and each of the rest is predicted from those that ended a minute
before it began. Any log of attempts will do: `run(path)`.
"""

from __future__ import annotations

import csv
import json
import tempfile
from collections import defaultdict
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from scipy.special import expit, logit

from benchmarks.learning import regression
from lc_ros import api
from lc_ros.formats.logs import load_log
from lc_ros.history.attempts import ARRIVED, Attempt
from lc_ros.inference.solver import calibrated, plan_in_process
from lc_ros.learning.replay import on_clock_of, replay
from lc_ros.model.cycle import hours_of_week
from lc_ros.model.errors import warnings_to
from lc_ros.model.model import Model
from support.cases import DATA, Skipped

LANE = {"states": ["clear", "jammed"], "slowdown": [1, 5], "link": {"ising": 0.2}}
_LAG, _FITTED_SHARE, _FEWEST_ARRIVALS = 60.0, 0.6, 20
_MEMORIES = (300, 3600, 86400)  # seconds, over which the regression's means fade


def _scored(attempts: list[Attempt]) -> tuple[list[Attempt], np.ndarray]:
    """And whether each is bad."""
    arrivals, last, kept = defaultdict(list), {}, []
    for attempt in (attempt for attempt in attempts if attempt.outcome == ARRIVED):
        arrivals[attempt[2:4]].append(attempt.seconds)
    medians = {ends: np.median(own) for ends, own in arrivals.items() if len(own) >= _FEWEST_ARRIVALS}
    for attempt in attempts:
        before, last[attempt.robot] = last.get(attempt.robot), attempt
        if attempt[2:4] in medians and not (before and before[2:4] == attempt[2:4] and before.outcome != ARRIVED):
            kept.append(attempt)
    return kept, np.array([own.outcome != ARRIVED or own.seconds > 2 * medians[own[2:4]] for own in kept])


def _rates(keys: list[Any], bad: np.ndarray, fitted: int) -> np.ndarray:
    codes = np.unique(keys, return_inverse=True)[1]
    counts, bads = (np.bincount(codes[:fitted], weights, codes.max() + 1) for weights in (None, bad[:fitted]))
    return ((bads + 0.5) / (counts + 1))[codes]


def _by_regression(model: Model, attempts: list[Attempt], bad: np.ndarray, fitted: int) -> np.ndarray:
    """From each directed edge's rate, the time of day, and fading means of its own and adjacent lanes' surprises."""
    rates, names = _rates([" ".join(own[2:4]) for own in attempts], bad, fitted), list(model.variables)
    lanes = [names.index(model.lanes_by_ends[own[2:4]]) for own in attempts]
    adjacent = np.array([[(a, b) in model.links or (b, a) in model.links for b in names] for a in names])
    events = [(own.time + own.seconds, False, row) for row, own in enumerate(attempts)]
    events += [(own.time - _LAG, True, row) for row, own in enumerate(attempts)]
    sums, means, now = np.zeros((2, len(_MEMORIES), len(names))), np.empty((len(bad), 2, len(_MEMORIES))), -np.inf
    for time, is_question, row in sorted(events):
        sums *= np.exp((now - time) / np.array(_MEMORIES))[:, None]
        now = time
        if is_question:
            for side, (surprise, count) in enumerate((sums[..., lanes[row]], sums @ adjacent[lanes[row]])):
                means[row, side] = surprise / (count + 1)
        else:
            sums[..., lanes[row]] += [[bad[row] - rates[row]], [1]]
    waves = regression.waves(hours_of_week([own.time for own in attempts], None))
    features = np.column_stack([np.ones(len(bad)), logit(rates), means.reshape(len(bad), -1), waves])
    return expit(features @ regression.fitted(features[:fitted], bad[:fitted]))


def _by_beliefs(model: Model, path: Path, attempts: list[Attempt]) -> np.ndarray:
    """The belief in each state, times the fitted chance of being held up in it."""
    log = load_log(path, model)
    model, (times, which) = (
        calibrated(on_clock_of(log, model)),
        np.unique([a.time for a in attempts], return_inverse=True),
    )
    wanted, heard = (dict.fromkeys(model.variables, own) for own in (times, times - _LAG))
    beliefs = replay(model, plan_in_process(model), log.evidence, wanted, heard=heard)
    edges = [model.edges.get(own[2:4]) for own in attempts]
    held_up = [[0.05, 0.95] if edge is None or edge.held_up is None else edge.held_up for edge in edges]
    return np.array([beliefs[model.lanes_by_ends[a[2:4]]][row] @ own for a, row, own in zip(attempts, which, held_up)])


def run(path: Path = DATA / "traversals" / "witham.csv", fitted_share: float = _FITTED_SHARE) -> dict[str, Any]:
    if not path.exists():
        raise Skipped(f"{path} is absent")
    with tempfile.TemporaryDirectory() as name, warnings_to(lambda doubt: None):
        folder = Path(name)
        with path.open() as lines:
            edges = sorted({f"{row['from']},{row['to']}\n" for row in csv.DictReader(lines)})
        (folder / "edges.csv").write_text("from,to\n" + "".join(edges))
        layout = {"file": "edges.csv", "variables": "lanes"}
        (folder / "floor.yaml").write_text(
            json.dumps({"version": 1, "fleet": ["r"], "layout": layout, "defaults": LANE})
        )
        model = api.load(folder / "floor.yaml")
        every = list(load_log(path, model).attempts)
        attempts, bad = _scored(every)
        fitted = int(fitted_share * len(attempts))
        rows = [",".join(map(str, own)) + "\n" for own in every if own.time + own.seconds < attempts[fitted].time]
        header = "time,robot,from,to,seconds,outcome\n"
        (folder / "earlier.csv").write_text(header + "".join(row.replace(",,", ",r,") for row in rows))
        start = process_time()
        result = api.fit(folder / "floor.yaml", folder / "earlier.csv", out=folder / "fitted.yaml")
        seconds = process_time() - start
        chances = {
            "each lane's rate": _rates([model.lanes_by_ends[own[2:4]] for own in attempts], bad, fitted)[fitted:],
            "regression": _by_regression(model, attempts, bad, fitted)[fitted:],
            "fitted": _by_beliefs(api.load(folder / "fitted.yaml"), path, attempts[fitted:]),
        }
    losses = {name: round(regression.log_loss(own, bad[fitted:]), 4) for name, own in chances.items()}
    return {"scored": len(bad) - fitted, "log_loss": losses, "seconds": round(seconds, 1), "verdict": result.verdict}
