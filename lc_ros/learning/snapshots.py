"""What was known of the whole network at one moment after another, from rows that need not share their times."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lc_ros.model.log import EMPTY, Rows, distinct, typical_gap
from lc_ros.model.memory import Fading
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array

_SHARE_OF_PERSISTENCE = 0.05  # a moment is so short that a state seldom changes within it
_SHARE_OF_GAP = 0.75  # but long enough to hold a row of most variables
_MOST_CELLS = 2**20  # variables times snapshots
_FEWEST_KEPT = 2000


@dataclass(frozen=True)
class Snapshots:
    times: Array  # of the latest row of each
    simultaneous: NDArray[np.bool_]  # whether each variable's latest row is of that time
    likelihoods: dict[str, Array]  # a row per time, of ones where nothing was observed
    weight: float  # what each is worth beside an independent one, since states last
    certainty: float  # the share of a state's variance that an observation explains; 1 for known states

    def observed(self, name: str) -> NDArray[np.bool_]:
        return np.asarray(np.ptp(self.likelihoods[name], axis=1) > 0)


def take_snapshots(model: Model, rows: Rows) -> Snapshots:
    """Each row belongs to one moment at most, so that none counts twice. Of too many moments, an even share is kept."""
    lasting = [
        variable.persistence for name, variable in model.variables.items() if name in rows and variable.persistence
    ]
    persistence, gap = float(np.median(lasting or [0.0])), typical_gap(rows.values())
    length = max(_SHARE_OF_PERSISTENCE * persistence, _SHARE_OF_GAP * gap)
    times = distinct(series.times for series in rows.values())
    following, firsts = times.searchsorted(times + length, "right").tolist(), [0]
    while following[firsts[-1]] < len(times):
        firsts.append(following[firsts[-1]])
    starts = times[firsts[:: math.ceil(len(firsts) / max(_MOST_CELLS // len(model.variables), _FEWEST_KEPT))]]

    likelihoods, certainties = {}, []
    earliest, latest = np.full(len(starts), math.inf), starts.copy()
    for name, variable in model.variables.items():
        likelihoods[name] = np.ones((len(starts), len(variable.states)))
        series = rows.get(name, EMPTY)
        moments = starts.searchsorted(series.times, "right") - 1
        within = series.times <= starts[moments] + length
        if not within.any():
            continue
        series, moments = series[within], moments[within]
        own, gaps = series.likelihoods(variable), np.where(np.diff(moments, prepend=-1), math.inf, series.gaps)
        own *= Fading(base_rate=variable.long_run, persistence=variable.persistence or 1.0).before_each(gaps, own)
        last = np.diff(moments, append=len(starts)) > 0
        own, moments, own_times = own[last], moments[last], series.times[last]
        likelihoods[name][moments] = own / own.max(axis=1, keepdims=True)
        earliest[moments] = np.minimum(earliest[moments], own_times)
        latest[moments] = np.maximum(latest[moments], own_times)
        certainties.append(_certainty(own, variable.long_run))

    step = float(np.median(np.diff(starts))) if len(starts) > 1 else math.inf
    steps_lasted = 1 / math.expm1(min(step / persistence, 100)) if persistence else 0.0
    certainty = float(np.mean(certainties))
    weight = 1 / (1 + 2 * certainty * steps_lasted)  # the noise in an observation does not last
    return Snapshots(
        times=latest, simultaneous=earliest == latest, likelihoods=likelihoods, weight=weight, certainty=certainty
    )


def _certainty(likelihoods: Array, base_rate: Array) -> float:
    beliefs = likelihoods * base_rate
    beliefs /= beliefs.sum(axis=1, keepdims=True)
    explained = ((beliefs - base_rate) ** 2).sum(axis=1).mean()
    return min(float(explained / max(1 - base_rate @ base_rate, 1e-12)), 1.0)
