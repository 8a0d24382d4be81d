"""Deliveries an hour with and without beliefs, in the built-in simulator's physics and faster than real time."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.onboard.names import BLOCKED, FREE
from support.shift import STEP, Shift

SEEDS, SECONDS = range(12), 600


def run() -> dict[str, Any]:
    from scipy import stats  # slow to import

    model = load_model(config_dir() / "deliveries.yaml")
    pairs = [[Shift(model, seed, believing=believing).run(SECONDS) for believing in (False, True)] for seed in SEEDS]
    shifts = [shift for pair in pairs for shift in pair]
    without, believing = np.array([[shift.deliveries for shift in pair] for pair in pairs]).T * 3600 / SECONDS
    readings: Counter[tuple[bool, bool]] = sum((shift.readings for shift in shifts), Counter())
    gains = believing - without
    return {
        "deliveries an hour": {
            "without beliefs": round(without.mean(), 1),
            "with beliefs": round(believing.mean(), 1),
            "gain, and its 95% interval": np.round(
                [gains.mean(), stats.t.ppf(0.975, len(gains) - 1) * stats.sem(gains)], 1
            ).tolist(),
        },
        "bumps": sum(shift.bumps for shift in shifts),
        "metres between the closest robots' centres": round(min(shift.closest for shift in shifts), 2),
        "seconds of the longest stand": round(max(shift.longest_stand for shift in shifts), 1),
        "readings of clear lanes": {FREE: readings[False, False], BLOCKED: readings[False, True]},
        "readings of jammed lanes": {FREE: readings[True, False], BLOCKED: readings[True, True]},
        "seconds amid a jam": round(sum(shift.steps_in_jams.total() for shift in shifts) * STEP),
        "of which without having reported it": round(sum(shift.steps_in_jams[False] for shift in shifts) * STEP, 1),
    }
