"""Deliveries an hour with no beliefs, and with those from lidars or from driving times, while poses drift.

Shifts run in the built-in simulator's physics, faster than real time, on every core.
"""

from __future__ import annotations

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from time import process_time
from typing import Any, NamedTuple

import numpy as np

from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.onboard.names import BLOCKED, FREE
from support.shift import STEP, Shift

SEEDS, SECONDS = range(10), 600
NOTHING, LIDAR, TIMES = "no beliefs", "lidar", "driving times alone"
SOURCES: dict[str, dict[str, Any]] = {NOTHING: {"believing": False}, LIDAR: {}, TIMES: {"by_times": True}}


class Worked(NamedTuple):
    """What is kept of a shift."""

    deliveries: int
    bumps: int
    closest: float
    longest_stand: float
    readings: Counter[tuple[bool, bool]]
    steps_in_jams: Counter[bool]
    processor_seconds: float


def work(source: str, seed: int) -> Worked:
    start = process_time()
    shift = Shift(load_model(config_dir() / "deliveries.yaml"), seed, **SOURCES[source]).run(SECONDS)
    return Worked(*(getattr(shift, field) for field in Worked._fields[:-1]), process_time() - start)


def run() -> dict[str, Any]:
    with ProcessPoolExecutor() as pool:
        return figures({source: list(pool.map(work, [source] * len(SEEDS), SEEDS)) for source in SOURCES})


def figures(shifts: dict[str, list[Worked]]) -> dict[str, Any]:
    hourly = {source: np.array([shift.deliveries for shift in own]) * 3600 / SECONDS for source, own in shifts.items()}
    every = [shift for own in shifts.values() for shift in own]
    in_jams = sum((shift.steps_in_jams for shift in shifts[LIDAR]), Counter())
    return {
        "deliveries an hour": {source: round(rates.mean(), 1) for source, rates in hourly.items()},
        "gain in %, and its 95% interval": {
            source: _gain(hourly[source], hourly[NOTHING]) for source in (LIDAR, TIMES)
        },
        "readings": {source: _readings(shifts[source]) for source in (LIDAR, TIMES)},
        "seconds amid a jam, with lidars": round(in_jams.total() * STEP),
        "of which without having reported it": round(in_jams[False] * STEP, 1),
        "bumps": sum(shift.bumps for shift in every),
        "metres between the closest robots' centres": round(min(shift.closest for shift in every), 2),
        "seconds of the longest stand": round(max(shift.longest_stand for shift in every), 1),
        "minutes of processor time": round(sum(shift.processor_seconds for shift in every) / 60, 1),
    }


def _gain(rates: Any, baseline: Any) -> list[float]:
    """The mean of the paired differences and its t interval, as shares of the baseline's mean."""
    from scipy import stats  # slow to import

    gains = 100 * (rates - baseline) / baseline.mean()
    return np.round([gains.mean(), stats.t.ppf(0.975, len(gains) - 1) * stats.sem(gains)], 1).tolist()


def _readings(shifts: list[Worked]) -> dict[str, dict[str, int]]:
    counts = sum((shift.readings for shift in shifts), Counter())
    return {
        lanes: {FREE: counts[is_jammed, False], BLOCKED: counts[is_jammed, True]}
        for lanes, is_jammed in (("of clear lanes", False), ("of jammed lanes", True))
    }
