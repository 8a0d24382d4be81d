"""Four real nodes on a network that passes their heartbeats and drops their matrices, as a wrong MTU does."""

from __future__ import annotations

import itertools
import tempfile
from time import monotonic
from typing import Any

from support.cases import LIMIT, many_states_file
from support.lab.fleet import lab
from support.lab.network import longer_than

SECONDS = 40


def run() -> dict[str, Any]:
    """Without evidence every belief is uniform, so a uniform one that is `complete` is stale."""
    with tempfile.TemporaryDirectory() as folder, lab(many_states_file(folder)) as fleet:
        fleet.start()
        if not fleet.run(120, until=fleet.is_complete):
            return {"failed": "not complete after 120 s"}
        fleet.run(2)
        fleet.network.drop(longer_than(LIMIT))
        since = monotonic()
        fleet.send_evidence("r0c0", state="s0")
        fleet.run(SECONDS / 2)
        sent = fleet.bytes_per_robot()
        fleet.run(SECONDS / 2)
        sent = fleet.bytes_per_robot() - sent
        stale = fleet.mean(lambda belief: belief.complete and belief.probabilities[0] < 1 / 24 + 1e-9, since)
        covered = {
            robot: [belief.robots for heard, belief in history if heard > since and belief.settled]
            for robot, history in fleet.history.items()
        }
        last_complete = max(heard for history in fleet.history.values() for heard, b in history if b.complete)
        fleet.network.drop()
        lifted = monotonic()
        fleet.run(120, until=fleet.is_complete)
        return {
            "mean_seconds_stale": stale * SECONDS,
            "seconds_to_last_complete": last_complete - since,
            "stalled_kb_per_second": sent / (SECONDS / 2) / 1000,
            "rises_in_cover": sum(b > a for counts in covered.values() for a, b in itertools.pairwise(counts)),
            "seconds_to_recover": monotonic() - lifted,
        }
