"""An hour of thirty traffic sensors as real lc_nodes, beside `lc_ros replay` of the same log."""

from __future__ import annotations

from typing import Any

from support.traffic_nodes import beside_replay


def run() -> dict[str, Any]:
    return beside_replay(steps=12)
