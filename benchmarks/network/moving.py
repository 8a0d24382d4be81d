"""Twelve real nodes whose robots drive between random points and lose packets, with no DDS settings."""

from __future__ import annotations

import json
import random
import tempfile
from pathlib import Path
from time import monotonic
from typing import Any

from support.lab.fleet import lab
from support.lab.network import loss

ROBOTS, SIDE, POSE_SECONDS = 12, 20.0, 0.2
MODEL = {
    "version": 1,
    "mobility": {"range": 8.0, "hysteresis": 1.0, "max_degree": 4},
    "defaults": {"states": ["clear", "congested"], "prior": [0.6, 0.4], "link": {"ising": 0.4}},
    "robots": {f"m{k}": {"position": [k, 0]} for k in range(ROBOTS)},
}


def driving(speed: float, share: float, seconds: float = 90, **options: Any) -> dict[str, Any]:
    """The robots set off once every node is running. `options` go to Fleet.start."""
    rng = random.Random(0)

    def anywhere() -> complex:
        return complex(rng.uniform(0, SIDE), rng.uniform(0, SIDE))

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "moving.yaml")
        path.write_text(json.dumps(MODEL))
        with lab(path) as fleet:
            at, goal = ({robot: anywhere() for robot in fleet.robots} for _ in range(2))

            def drive(for_seconds: float) -> None:
                start = monotonic()
                for step in range(1, round(for_seconds / POSE_SECONDS) + 1):
                    for robot in at:
                        way, reach = goal[robot] - at[robot], speed * POSE_SECONDS
                        if abs(way) <= reach:
                            at[robot], goal[robot] = goal[robot], anywhere()
                        else:
                            at[robot] += way / abs(way) * reach
                        fleet.move(robot, at[robot].real, at[robot].imag)
                    fleet.run(start + step * POSE_SECONDS - monotonic())

            fleet.network.drop(loss(share))
            fleet.start(**options)
            if not fleet.run(120, until=lambda: all(fleet.history.values())):
                return {"failed": "not running after 120 s"}
            drive(10)
            since, sent = monotonic(), fleet.bytes_per_robot()
            drive(seconds)
            return {
                "belief_share": fleet.mean(lambda belief: bool(belief.probabilities), since),
                "robots_covered": fleet.mean(lambda belief: belief.robots, since),
                "settled_share": fleet.mean(lambda belief: belief.settled, since),
                "kb_per_second": (fleet.bytes_per_robot() - sent) / seconds / 1000,
            }


def run() -> dict[str, Any]:
    return driving(speed=1.5, share=0.1)
