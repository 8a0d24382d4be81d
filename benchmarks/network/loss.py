"""How long evidence takes to cross twelve real nodes that lose packets, with no DDS settings."""

from __future__ import annotations

import random
import statistics
import tempfile
from functools import partial
from time import monotonic
from typing import Any

from lc_ros.formats.load import load_model
from lc_ros.inference.solver import Engine
from lc_ros.model.variable import Evidence
from support.cases import differences, grid_file
from support.lab.fleet import Fleet, lab
from support.lab.network import loss

CORNERS = ("r0c0", "r2c3", "r0c3", "r2c0")
PATIENCE = 10.0  # seconds; a slower crossing counts as this


def _all_believe(fleet: Fleet, wanted: dict[str, Any]) -> bool:
    held = [fleet.belief(robot).probabilities for robot in wanted]
    return all(held) and max(differences(held, wanted.values())) < 1e-9


def crossing(share: float, seconds: float = 60, **options: Any) -> dict[str, Any]:
    """The loss is there from the start. The corners observe in turn. `options` go to Fleet.start."""
    with tempfile.TemporaryDirectory() as folder, lab(grid_file(folder, 3, 4)) as fleet:
        solver, rng, times = Engine(load_model(fleet.path)), random.Random(0), []
        fleet.network.drop(loss(share))
        started = monotonic()
        fleet.start(**options)
        if not fleet.run(120, until=fleet.is_complete):
            return {"failed": "not complete after 120 s"}
        since = monotonic()
        while monotonic() < since + seconds:
            fleet.run(rng.uniform(0.2, 0.5))
            robot, likelihood = CORNERS[len(times) % len(CORNERS)], [1.0, rng.uniform(0.2, 5)]
            solver.observe(robot, Evidence(likelihood=likelihood))
            arrived, sent = partial(_all_believe, fleet, solver.solve().beliefs), monotonic()
            fleet.send_evidence(robot, likelihood=likelihood)
            fleet.run(PATIENCE, until=arrived)
            times.append(monotonic() - sent)
        return {
            "seconds_to_start": since - started,
            "crossings": len(times),
            "median_seconds": statistics.median(times),
            "p90_seconds": sorted(times)[int(0.9 * len(times))],
            "complete_share": fleet.mean(lambda belief: belief.complete, since),
        }


def run() -> dict[str, Any]:
    return {f"{share:.0%}": crossing(share) for share in (0.2, 0.4, 0.5)}
