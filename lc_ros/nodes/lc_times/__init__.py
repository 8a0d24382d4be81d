"""lc_times, which turns driving times into observations of lanes."""

from lc_ros.model.errors import ModelError
from lc_ros.model.floor import Floor
from lc_ros.model.model import Model
from lc_ros.onboard.aisles import floor_of_lanes
from lc_ros.ros import topics

DRIVING = "driving"
CONTROLLER = "follow_path/_action/status"
NAVIGATORS = ("navigate_to_pose/_action/status", "navigate_through_poses/_action/status")


def timed_floor(model: Model) -> Floor:
    if not model.fleet:
        raise ModelError("lc_times observes the lanes that a fleet drives; give the model a `fleet`")
    return floor_of_lanes(model)


def opens(model: Model, fleet: str, robot: str) -> topics.Opened:
    timed_floor(model)
    return topics.Opened(
        publish=[topics.OBSERVATION, topics.DIAGNOSTICS],
        subscribe=[DRIVING, topics.ROUTE, CONTROLLER, *NAVIGATORS, topics.SPEED_LIMIT, *topics.POSES],
    )
