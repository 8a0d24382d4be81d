"""lc_scan, which turns laser scans into evidence or observations."""

from __future__ import annotations

from lc_ros.model.model import Model
from lc_ros.ros import topics


def opens(model: Model, fleet: str, robot: str) -> topics.Opened:
    report = topics.OBSERVATION if model.fleet else topics.EVIDENCE
    return topics.Opened(publish=[report], subscribe=[topics.SCAN, *topics.POSES])
