"""A fleet of real nodes, each in its own network namespace: 12 on Nav2's warehouse, and one on 2,000 lanes."""

from __future__ import annotations

import random
import statistics
import tempfile
from collections.abc import Callable
from time import monotonic
from typing import Any

from support.fleet_files import aisles, fleet_file, nav2_warehouse
from support.lab.fleet import Fleet, lab

ROBOTS, UPDATES, HERTZ = 12, 30, 10


def _counted(fleet: Fleet, robot: str) -> int:
    return sum(fleet.belief(robot).observations)


def _observe(fleet: Fleet, robot: str, rng: random.Random) -> None:
    _, last = fleet.history[robot][-1]
    fleet.send_evidence(robot, place=rng.choice(last.places), reading=rng.choice(["free", "blocked"]))


def _started(fleet: Fleet) -> float:
    """Seconds until all have beliefs and hear each other. Then every probe makes sure that it is heard."""
    start = monotonic()
    fleet.start()
    if not fleet.run(180, until=lambda: all(len(fleet.belief(r).observers) == len(fleet.robots) for r in fleet.robots)):
        raise TimeoutError("the fleet did not start")
    seconds = monotonic() - start
    for robot in fleet.robots:
        fleet.observe(robot, place=fleet.belief(robot).places[0], reading="free")
    fleet.run(2)
    return seconds


def _delays(fleet: Fleet, updates: int, pause: float) -> dict[str, float]:
    """From handing an observation to one robot's probe until the last robot's probe has beliefs that include it."""
    rng, seconds = random.Random(0), []
    for _ in range(updates):
        start, before = monotonic(), _counted(fleet, fleet.robots[0])
        _observe(fleet, rng.choice(fleet.robots), rng)
        fleet.run(30, until=lambda before=before: all(_counted(fleet, robot) > before for robot in fleet.robots))
        seconds.append(monotonic() - start)
        fleet.run(pause)
    return {"median_ms": 1000 * statistics.median(seconds), "worst_ms": 1000 * max(seconds)}


def _cost(fleet: Fleet, activity: Callable[[], object]) -> dict[str, float]:
    start, used, sent = monotonic(), fleet.processor_seconds(), fleet.bytes_per_robot()
    activity()
    return {
        "percent_of_a_core": 100 * (fleet.processor_seconds() - used) / (monotonic() - start),
        "kb_sent_per_second": (fleet.bytes_per_robot() - sent) / 1000 / (monotonic() - start),
    }


def _keep_observing(fleet: Fleet, seconds: int) -> None:
    rng, start = random.Random(1), monotonic()
    for turn in range(seconds * HERTZ * len(fleet.robots)):
        _observe(fleet, fleet.robots[turn % len(fleet.robots)], rng)
        fleet.run(max(start + (turn + 1) / HERTZ / len(fleet.robots) - monotonic(), 1e-3))


def run() -> dict[str, Any]:
    """The idle fleet has just been busy, so all its beliefs are fading."""
    with tempfile.TemporaryDirectory() as folder:
        with lab(fleet_file(folder, aisles(folder, 2000), 1)) as fleet:
            large = {
                "start_s": _started(fleet),
                "start_processor_s": fleet.processor_seconds(),
                "update": _delays(fleet, 10, pause=0.5),
            }
        with lab(fleet_file(folder, nav2_warehouse(), ROBOTS)) as fleet:
            _started(fleet)
            warehouse = {"update": _delays(fleet, UPDATES, pause=0.3)}
            warehouse["busy"] = _cost(fleet, lambda: _keep_observing(fleet, 10))
            fleet.run(3)
            warehouse["idle"] = _cost(fleet, lambda: fleet.run(15))
            counted = {_counted(fleet, robot) for robot in fleet.robots}
    return {"2000_lanes": large, "warehouse": warehouse, "observations_counted": sorted(counted)}
