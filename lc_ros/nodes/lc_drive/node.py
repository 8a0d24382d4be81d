"""lc_drive is a pair of wheels, and the driver for the model's arrangement."""

from lc_ros.nodes.lc_drive.patrolling import Patrolling
from lc_ros.nodes.lc_drive.wheels import Wheels
from lc_ros.ros.robot_node import RobotNode


def start(node: RobotNode) -> None:
    wheels = Wheels(node)
    if node.model.fleet:
        from lc_ros.nodes.lc_drive.carrying import Carrying  # slow to import

        wheels.follow(Carrying(node, wheels))
    else:
        wheels.follow(Patrolling(node, wheels))
