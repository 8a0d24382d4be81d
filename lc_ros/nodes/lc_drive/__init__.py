"""lc_drive, which turns decisions or beliefs into cmd_vel."""

from lc_ros.model.model import Model
from lc_ros.onboard.aisles import floor_of_lanes
from lc_ros.ros import topics


def opens(model: Model, fleet: str, robot: str) -> topics.Opened:
    senses = [topics.SCAN, *topics.POSES]
    if not model.fleet:
        return topics.Opened(publish=[topics.COMMAND], subscribe=[topics.DECISION, *senses])
    floor_of_lanes(model)  # refuses a floor on which the node would not start
    return topics.Opened(
        publish=[topics.COMMAND, topics.ROUTE, topics.DELIVERIES],
        subscribe=[topics.PLACES, topics.ORDERS, topics.GOAL, *senses],
    )
