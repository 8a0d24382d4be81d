"""What each of 32 real members with no settings costs on the wire while idle, each in its own network namespace.

All have a pose and stand still, which is when they send the most beacons.
"""

from __future__ import annotations

import os
import statistics
import sys
import tempfile
from time import monotonic
from typing import Any

from support.fleet_files import aisles, fleet_file
from support.lab import listening_member
from support.lab.fleet import Fleet, lab

ROBOTS, LANES = 32, 50
SETTLING_SECONDS, IDLE_SECONDS = 15, 21  # the second is a multiple of the 3 s between DDS's announcements


def _all_know(fleet: Fleet, observations: int) -> bool:
    beliefs = map(fleet.belief, fleet.robots)
    return all(len(one.neighbours) == ROBOTS - 1 and sum(one.observations) == observations for one in beliefs)


def run() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder, lab(fleet_file(folder, aisles(folder, LANES), ROBOTS)) as fleet:
        fleet.start(module=listening_member.__name__, environment={"PYTHONPATH": os.pathsep.join(sys.path)})
        if not fleet.run(400, until=lambda: _all_know(fleet, 0)):
            return {"failed": "the fleet did not start"}
        place = fleet.history[fleet.robots[0]][-1][1].places[0]
        for robot in fleet.robots:
            fleet.move(robot, 3.0 * fleet.robots.index(robot), 0.0)
            fleet.observe(robot, place=place, reading="free")
        if not fleet.run(60, until=lambda: _all_know(fleet, ROBOTS)):
            return {"failed": "an observation did not reach every robot"}
        fleet.run(SETTLING_SECONDS)
        if not all(fleet.belief(robot).place for robot in fleet.robots):
            return {"failed": "a robot has no pose"}
        start, before, used = monotonic(), list(map(fleet.network.bytes_sent, fleet.robots)), fleet.processor_seconds()
        fleet.run(IDLE_SECONDS)
        seconds, after = monotonic() - start, map(fleet.network.bytes_sent, fleet.robots)
        rates = [(new - old) / seconds / 1000 for new, old in zip(after, before)]
        return {
            "kb_sent_per_second": statistics.mean(rates),
            "by_the_busiest": max(rates),
            "percent_of_a_core": 100 * (fleet.processor_seconds() - used) / seconds,
            "longest_silence_s": max(max(fleet.belief(robot).silences, default=0) for robot in fleet.robots),
        }
