"""What it costs a member to judge 200 observers, each of which has read 2,000 lanes twice a second for over an hour."""

from __future__ import annotations

from dataclasses import replace
from time import process_time
from typing import Any

import numpy as np

from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.protocol.interface import Output
from lc_ros.protocol.places.jury import Jury
from lc_ros.protocol.places.lives import PER_LIFE, Clocks, Lives
from lc_ros.protocol.places.place_map import PlaceMap
from lc_ros.protocol.wire import Sign

CASES = ((4, 54, 1000), (4, 54, PER_LIFE), (200, 2000, 240), (200, 2000, PER_LIFE))  # robots, lanes, readings of each
_RATE = 2.0  # readings a second


def measure(robots: int, lanes: int, readings: int) -> dict[str, Any]:
    """The first robot is stuck, and the others are right 95% of the time."""
    model, rng, now = load_model(config_dir() / "roaming.yaml"), np.random.default_rng(0), Clocks(0.0, 0.0)
    places = {f"p{k}": replace(model.variables["r1c1"], name=f"p{k}") for k in range(lanes)}
    place_map = PlaceMap(replace(model, variables=places, links={}))
    jury, lives, jammed = Jury(place_map, outvote=True), Lives("me", 0, place_map.places, now), rng.random(lanes) < 0.15
    for robot in range(robots):
        life = lives.hear("", Sign(f"amr{robot}", 1, readings, uptime=0.0, silence=0.0, clock=0.0), now)
        where, numbers = rng.integers(lanes, size=readings), 1 + np.arange(readings)
        blocked = (jammed[where] != (rng.random(readings) < 0.05)) | (robot == 0)
        likelihoods = np.where(blocked[:, None], [0.1, 1], [1, 0.1])
        life.rows, life.count = np.column_stack([numbers, numbers / _RATE, where, 0 * numbers, likelihoods]), readings
    out, start = Output(), process_time()
    jury.step(lives, 0.0, out)
    out.jobs[0].run()
    seconds = process_time() - start
    jury.step(lives, 0.0, out)
    return {
        "named": [doubt.observer for doubt in jury.ruling(lives)[0]],
        "seconds between rulings": round(jury._ready_at, 2),
        "share of a core": round(seconds / jury._ready_at, 3),
    }


def run() -> dict[str, Any]:
    return {"{} robots, {} lanes, {} readings each".format(*case): measure(*case) for case in CASES}
