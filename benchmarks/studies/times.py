"""What lc_times makes of poses that are 10 cm off on published floors, and of real robots' poses and attempts."""

from __future__ import annotations

import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from support import timings
from support.cases import DATA, Skipped

_EDGES = 300
_PERSISTENCES = (180, 600, 3600)  # seconds


def run() -> dict[str, Any]:
    if not DATA.is_dir():
        raise Skipped(f"{DATA} is absent")
    figures: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as name:
        for graph in ("depot", "warehouse"):
            model = timings.lanes_model(Path(name), DATA / f"routes/{graph}_graph.geojson")
            for source in ("amcl", "uneven"):
                verdicts = timings.wander(model, source, _EDGES)
                figures[f"{graph}, {source}"] = {" called ".join(key): n for key, n in sorted(verdicts.items())}
        model = timings.lanes_model(Path(name), DATA / "lidar/freiburg-079.geojson")
    judged = timings.real_poses(model, DATA / "lidar/freiburg-079-corrected.log.gz")
    figures["real poses"] = Counter(f"{attempt.outcome}, {verdict}" for attempt, verdict in judged)
    for persistence in _PERSISTENCES:
        figures[f"real attempts, {persistence} s"] = timings.real_attempts(DATA / "traversals/witham.csv", persistence)
    return figures
