"""Gives Gazebo's robots their maps, and turns their true poses into ones that drift."""

import sys
from functools import partial

from nav_msgs.msg import Odometry

from lc_ros.ros import qos
from lc_ros.ros.session import serve
from lc_ros.sim.floor.localisers import Localisers
from lc_ros.sim.floor.vehicle import TRUE_ODOMETRY
from lc_ros.sim.floor.world_node import WorldNode

NAME = "lc_poses"


def make_node() -> WorldNode:
    node = WorldNode(NAME)
    localisers = Localisers(node)
    for robot in node.model.members:
        node.create_subscription(Odometry, f"{robot}/{TRUE_ODOMETRY}", partial(localisers.publish, robot), qos.LOSSY)
    return node


if __name__ == "__main__":
    sys.exit(serve(NAME, lambda: [make_node()]))
