"""What each real node of a grid puts on the wire, at start-up and idle, for three ways of finding its neighbours."""

from __future__ import annotations

import json
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from time import monotonic
from typing import Any

from benchmarks.cases import Skipped, grid_file
from benchmarks.lab.fleet import DESK, Fleet, lab
from lc_ros.cli.main import main
from lc_ros.ros import dds

GRIDS = ((3, 4), (6, 6))
ONE_BY_ONE_SECONDS = 20
SETTLING_SECONDS, IDLE_SECONDS = 6, 15  # the second is a multiple of the 3 s between DDS's announcements


def _switch_on(fleet: Fleet, over: float, environment: Callable[[str], dict[str, str]]) -> None:
    """One robot after another, evenly over so many seconds."""
    first = monotonic()
    for number, robot in enumerate(fleet.robots):
        fleet.run(first + over * number / (len(fleet.robots) - 1) - monotonic())
        fleet.start(robot, environment=environment(robot))


def start_with_multicast(fleet: Fleet, over: float = 0.0) -> None:
    _switch_on(fleet, over, lambda robot: {})


def start_with_peers(fleet: Fleet, over: float = 0.0) -> None:
    """The profiles are written beside the model."""
    addresses = Path(fleet.path).with_name("addresses.json")
    addresses.write_text(json.dumps({robot: fleet.network.addresses[robot] for robot in fleet.robots}))
    with redirect_stdout(sys.stderr):
        main(["peers", fleet.path, str(addresses), "--out", str(addresses.parent)])
    _switch_on(fleet, over, lambda robot: {dds.NODE_PROFILE: str(addresses.with_name(f"{robot}.xml"))})


def start_with_server(fleet: Fleet, over: float = 0.0) -> None:
    """The server is at the desk. The probes have to be its clients too, so their discovery is counted."""
    if not shutil.which("fast-discovery-server"):
        raise Skipped("needs Fast DDS's fast-discovery-server")
    serve = ["-i", "0"] if dds.fast_dds_version() == 2 else ["42"]  # as `fastdds discovery` starts it
    fleet.spawn(DESK, "fast-discovery-server", *serve, "-l", fleet.network.addresses[DESK], "-p", "11811")
    _switch_on(fleet, over, lambda robot: {"ROS_DISCOVERY_SERVER": fleet.network.addresses[DESK]})


WAYS = {"multicast": start_with_multicast, "peers": start_with_peers, "server": start_with_server}


def on_the_wire(way: str, rows: int, columns: int, over: float) -> dict[str, Any]:
    """Start-up is all that is sent until a little after every belief is complete. Bytes are means over the robots."""
    with tempfile.TemporaryDirectory() as folder, lab(grid_file(folder, rows, columns)) as fleet:
        started = monotonic()
        WAYS[way](fleet, over)
        if not fleet.run(240, until=fleet.is_complete):
            return {"failed": "not complete after 240 s"}
        seconds = monotonic() - started
        fleet.run(SETTLING_SECONDS)
        since, start_up, by_desk = monotonic(), fleet.bytes_per_robot(), fleet.network.bytes_sent(DESK)
        fleet.run(IDLE_SECONDS)
        return {
            "seconds_to_complete": seconds,
            "start_up_kb": start_up / 1000,
            "idle_kb_per_second": (fleet.bytes_per_robot() - start_up) / IDLE_SECONDS / 1000,
            "server_start_up_kb": by_desk / 1000,
            "complete_share": fleet.mean(lambda belief: belief.complete, since),
        }


def run() -> dict[str, Any]:
    cases = {way: (way, 0) for way in WAYS} | {"peers, one by one": ("peers", ONE_BY_ONE_SECONDS)}
    return {
        case: {rows * columns: on_the_wire(way, rows, columns, over) for rows, columns in GRIDS}
        for case, (way, over) in cases.items()
    }
