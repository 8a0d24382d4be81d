"""How good beliefs are, given the truth."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lc_ros.history.log import Log, Rows
from lc_ros.inference.plan import Plan
from lc_ros.inference.solver import Progress
from lc_ros.learning.replay import ImpossibleLogError, replay, without_links, without_memory
from lc_ros.model.errors import warn
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array
from lc_ros.model.variable import Variable

_LEAST_PROBABILITY = 1e-12  # so that one certain mistake does not hide every other row
_BINS = 10


@dataclass(frozen=True)
class Score:
    """Means over the rows of the truth."""

    log_loss: float
    calibration_error: float  # the mean distance between `believed` and `occurred`
    utility: float  # of the decisions, less the cost of switching
    switches: float  # the share of decisions that differ from the one before
    believed: Array  # in each bin of probability that was used: the mean belief in a state
    occurred: Array  # and how often that state was the true one
    times: Array
    losses: Array  # at `times`


def score_with_baselines(model: Model, plan: Plan, log: Log, progress: Progress) -> dict[str, Score]:
    """The model, then the same without memory, without links and without either."""
    alone, no_tree = without_links(model)
    rivals = {
        "model": (model, plan),
        "memoryless": (without_memory(model), plan),
        "own_filter": (alone, no_tree),
        "own_reading": (without_memory(alone), no_tree),
    }
    scores: dict[str, Score] = {}
    for name, rival in rivals.items():
        try:
            beliefs = replay(
                *rival, log.evidence, _times_of(log.truth), lambda share: progress((len(scores) + share) / 4)
            )
        except ImpossibleLogError as error:
            if name == "model":
                raise
            warn(f"the baseline {name} is left out: {error}")
        else:
            scores[name] = _score(model, beliefs, log.truth)
    return scores


def _times_of(rows: Rows) -> dict[str, Array]:
    return {name: series.times for name, series in rows.items()}


def log_losses(model: Model, beliefs: Mapping[str, Array], rows: Rows) -> Array:
    """Minus the natural logarithm of the chance that the beliefs gave each row, for each variable in turn."""
    chances = [(beliefs[name] * series.likelihoods(model.variables[name])).sum(axis=1) for name, series in rows.items()]
    return np.asarray(-np.log(np.maximum(np.concatenate(chances), _LEAST_PROBABILITY)))


def log_loss(model: Model, plan: Plan, evidence: Rows, unseen: Rows) -> float:
    return float(log_losses(model, replay(model, plan, evidence, _times_of(unseen)), unseen).mean())


def _score(model: Model, beliefs: Mapping[str, Array], truth: Rows) -> Score:
    losses = log_losses(model, beliefs, truth)
    true = {name: series.likelihoods(model.variables[name]) for name, series in truth.items()}
    believed, occurred = (np.concatenate([rows[name].ravel() for name in truth]) for rows in (beliefs, true))
    bins = np.minimum(believed * _BINS, _BINS - 1).astype(int)
    counts, believed, occurred = (np.bincount(bins, weights) for weights in (None, believed, occurred))
    used = counts > 0
    utility, switches = np.sum([_outcome(model.variables[name], beliefs[name], true[name]) for name in truth], axis=0)
    return Score(
        log_loss=float(losses.mean()),
        calibration_error=float(np.abs(believed - occurred).sum() / counts.sum()),
        utility=float(utility / len(losses)),
        switches=float(switches / len(losses)),
        believed=believed[used] / counts[used],
        occurred=occurred[used] / counts[used],
        times=np.concatenate([series.times for series in truth.values()]),
        losses=losses,
    )


def _outcome(variable: Variable, beliefs: Array, true: Array) -> tuple[float, int]:
    """The total utility of deciding at each row, and the number of switches."""
    actions = list(variable.actions or variable.states)
    utilities = np.array(list(variable.actions.values())) if variable.actions else np.eye(len(actions))
    chosen = (beliefs @ utilities.T).argmax(axis=1)
    if variable.switching_cost:
        for row in range(1, len(chosen)):
            if chosen[row] != chosen[row - 1]:
                chosen[row] = actions.index(variable.decide(beliefs[row], actions[chosen[row - 1]]))
    switches = int(np.count_nonzero(np.diff(chosen)))
    return float((utilities[chosen] * true).sum()) - switches * variable.switching_cost, switches
