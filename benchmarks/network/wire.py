"""What each real node of a grid puts on the wire, at start-up and idle, for three ways of finding its neighbours."""

from __future__ import annotations

import tempfile
from time import monotonic
from typing import Any

from support.cases import grid_file
from support.lab.discovery import start_with_multicast, start_with_peers, start_with_server
from support.lab.fleet import DESK, lab

GRIDS = ((3, 4), (6, 6))
ONE_BY_ONE_SECONDS = 20
SETTLING_SECONDS, IDLE_SECONDS = 6, 15  # the second is a multiple of the 3 s between DDS's announcements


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
