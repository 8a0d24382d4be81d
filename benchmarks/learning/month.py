"""How long `lc_ros fit` takes on a month of one robot's attempts, on a grid of 97 lanes, and on ten months."""

from __future__ import annotations

import json
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.learning.traversals import LANE
from lc_ros import api
from lc_ros.model.floor import Floor
from lc_ros.onboard.routing import Router
from lc_ros.sim.floor.jams import Jams
from support.roads import START, lc_ros

_MONTH = 30 * 86400
_PAUSE = 5.0  # seconds at each node


def _attempts(router: Router, seconds: float) -> Iterator[str]:
    """The robot wanders day and night, among the study's jams."""
    floor: Floor = router.floor
    chance, jams, node, time = random.Random(0), Jams(floor, seed=0), next(iter(floor.nodes)), 0.0
    yield "time,from,to,seconds\n"
    while time < seconds:
        edge = chance.choice(router.exits[node])
        slowdown = 5 if router.lane_of[edge] in jams.at(time) else 1
        took = router.clear_times[edge] * slowdown * chance.lognormvariate(0, 0.1)
        yield f"{START + time:.1f},{edge.start},{edge.end},{took:.2f}\n"
        node, time = edge.end, time + took + _PAUSE


def run(months: tuple[int, ...] = (1, 10)) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        folder, figures = Path(name), {}
        nodes = (f"n{8 * row + column},{10 * column},{10 * row}\n" for row in range(7) for column in range(8))
        (folder / "nodes.csv").write_text("name,x,y\n" + "".join(nodes))
        layout = {"file": "nodes.csv", "range": 10, "variables": "lanes"}
        (model := folder / "floor.yaml").write_text(
            json.dumps({"version": 1, "fleet": ["r"], "layout": layout, "defaults": LANE})
        )
        for count in months:
            lines = list(_attempts(Router(api.load(model)), count * _MONTH))
            (folder / "log.csv").write_text("".join(lines))
            result, seconds = lc_ros("fit", model, folder / "log.csv", "--out", folder / "fitted.yaml")
            figures[f"{count} months"] = {"attempts": len(lines) - 1, "seconds": seconds, "verdict": result["verdict"]}
        return figures
