"""Gives Gazebo's robots their maps, and turns their true poses into ones that drift."""

from __future__ import annotations

import sys
from functools import partial

from nav_msgs.msg import Odometry
from rclpy.node import Node

from lc_ros.model.errors import warnings_to
from lc_ros.ros import qos
from lc_ros.ros.parameters import fixed_parameter
from lc_ros.ros.session import serve
from lc_ros.sim.fleet import load_quietly, warehouse_of
from lc_ros.sim.floor.localisers import Localisers
from lc_ros.sim.floor.vehicle import TRUE_ODOMETRY

NAME = "lc_poses"


class PoseNode(Node):
    def __init__(self) -> None:
        super().__init__(NAME)
        model = load_quietly(fixed_parameter(self, "model", "", "The fleet's model file."))
        seed = fixed_parameter(self, "seed", 0, "Of the poses' errors.")
        with warnings_to(lambda warning: None):  # whoever made the world has given them
            localisers = Localisers(self, warehouse_of(model, seed), seed)
        for robot in model.members:
            on_truth = partial(localisers.publish, robot)
            self.create_subscription(Odometry, f"{robot}/{TRUE_ODOMETRY}", on_truth, qos.LOSSY)


if __name__ == "__main__":
    sys.exit(serve(NAME, lambda: [PoseNode()]))
