"""Three ways for the lab's nodes to find each other."""

from __future__ import annotations

import json
import shutil
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from time import monotonic

from lc_ros.cli.main import main
from lc_ros.ros import dds
from support.cases import Skipped
from support.lab.fleet import DESK, ON_FAST_DDS, Fleet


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
    if not ON_FAST_DDS:
        raise Skipped("needs Fast DDS")
    addresses = Path(fleet.path).with_name("addresses.json")
    addresses.write_text(json.dumps({robot: fleet.network.addresses[robot] for robot in fleet.robots}))
    with redirect_stdout(sys.stderr):
        main(["peers", fleet.path, str(addresses), "--out", str(addresses.parent)])
    _switch_on(fleet, over, lambda robot: {dds.NODE_PROFILE: str(addresses.with_name(f"{robot}.xml"))})


def start_with_server(fleet: Fleet, over: float = 0.0) -> None:
    """The server is at the desk. The probes have to be its clients too, so their discovery is counted."""
    if not (ON_FAST_DDS and shutil.which("fast-discovery-server")):
        raise Skipped("needs Fast DDS and its fast-discovery-server")
    serve = ["-i", "0"] if dds.fast_dds_version() == 2 else ["42"]  # as `fastdds discovery` starts it
    fleet.spawn(DESK, "fast-discovery-server", *serve, "-l", fleet.network.addresses[DESK], "-p", "11811")
    _switch_on(fleet, over, lambda robot: {"ROS_DISCOVERY_SERVER": fleet.network.addresses[DESK]})
