"""lc_scan, which turns laser scans into evidence or observations."""

from lc_ros.model.model import Model
from lc_ros.onboard.aisles import floor_of_lanes
from lc_ros.ros import topics


def opens(model: Model, fleet: str, robot: str) -> topics.Opened:
    if model.fleet:
        floor_of_lanes(model)  # refuses a floor on which the node would not start
    publish = [topics.OBSERVATION] if model.fleet else [topics.EVIDENCE, topics.beacons(fleet)]
    subscribe = [topics.SCAN, topics.MAP, topics.beacons(fleet), *topics.POSES]
    return topics.Opened(publish=[*publish, topics.DIAGNOSTICS], subscribe=subscribe)
