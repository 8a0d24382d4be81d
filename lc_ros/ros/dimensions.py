"""The parameters that say how large a robot and its aisles are."""

from lc_ros.model.errors import LcError
from lc_ros.model.floor import AISLE_WIDTH
from lc_ros.onboard.aisles import Aisles, floor_of_lanes
from lc_ros.onboard.geometry import CLEARANCE, RADIUS, SHORTEST_STRETCH, Stretch, stretch_of
from lc_ros.ros.robot_node import RobotNode


def read_stretch(node: RobotNode) -> Stretch:
    """Of a robot that is its own variable."""
    stretch = stretch_of(node.model, node.robot)
    stretch = stretch._replace(
        length=node.positive("stretch_length", stretch.length, "Metres of aisle around the robot's position."),
        width=node.positive("aisle_width", stretch.width, "Metres between the racks."),
    )
    if stretch.length < SHORTEST_STRETCH:
        raise LcError(f"stretch_length must be at least {SHORTEST_STRETCH:g}, not {stretch.length:g}")
    return stretch


def read_aisles(node: RobotNode, radius: float | None = None) -> Aisles:
    """Of a member of a `fleet`. Two robots of that `radius` must be able to pass in them."""
    floor = floor_of_lanes(node.model)
    width = node.positive("aisle_width", AISLE_WIDTH, "Metres between the racks.")
    if radius and width < (least := round(4 * (radius + CLEARANCE), 6)):
        raise LcError(f"for robots of radius {radius:g} to pass, aisle_width must be {least:g} or more, not {width:g}")
    return Aisles(floor, width)


def read_radius(node: RobotNode) -> float:
    return node.positive("radius", RADIUS, "Metres from the robot's centre to its furthest point.")
