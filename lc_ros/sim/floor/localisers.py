"""What either simulator publishes in place of each robot's map server and localiser."""

import math
from array import array
from typing import Any

from geometry_msgs.msg import Quaternion
from nav_msgs.msg import OccupancyGrid, Odometry

from lc_ros.model.floor import Occupancy
from lc_ros.onboard.geometry import Pose, seconds
from lc_ros.ros import qos, topics
from lc_ros.ros.parameters import fixed_parameter
from lc_ros.sim.floor.drift import Drift
from lc_ros.sim.floor.vehicle import POSE_ERROR
from lc_ros.sim.floor.world_node import WorldNode


class Localisers:
    """Gives the node the parameter `pose_error`."""

    def __init__(self, node: WorldNode) -> None:
        error = fixed_parameter(node, "pose_error", POSE_ERROR, "Metres by which poses drift.")
        self._complaints, robots, grid = node.complaints, node.model.members, _grid(node.warehouse.map)
        self._drifts = {robot: Drift(node.seed, robot, error) for robot in robots}
        self._poses = {}
        for robot in robots:
            self._complaints.publish(node.create_publisher(OccupancyGrid, f"{robot}/{topics.MAP}", qos.LATCHED), grid)
            self._poses[robot] = node.create_publisher(Odometry, f"{robot}/{topics.ODOMETRY}", qos.INPUT)

    def publish(self, robot: str, odometry: Any) -> None:
        """Takes the true odometry, and writes the error into it."""
        place = odometry.pose.pose
        if pose := Pose.of(place.position, place.orientation):
            write_pose(self._drifts[robot].add_to(pose, seconds(odometry.header.stamp)), place)
        self._complaints.publish(self._poses[robot], odometry)


def write_pose(pose: Pose, message: Any) -> None:
    """Into a geometry_msgs/Pose."""
    message.position.x, message.position.y = float(pose.x), float(pose.y)
    message.orientation = Quaternion(z=math.sin(pose.heading / 2), w=math.cos(pose.heading / 2))


def _grid(occupancy: Occupancy) -> Any:
    grid = OccupancyGrid()
    grid.header.frame_id, grid.info.resolution = "map", float(occupancy.resolution)
    grid.info.height, grid.info.width = occupancy.cells.shape
    write_pose(Pose(*occupancy.origin), grid.info.origin)
    grid.data = array("b", occupancy.cells[::-1].tobytes())
    return grid
