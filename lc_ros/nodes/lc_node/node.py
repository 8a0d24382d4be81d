"""lc_node runs the arrangement that the model asks for."""

from lc_ros.nodes.lc_node.member import MemberTopics
from lc_ros.nodes.lc_node.per_variable import VariableTopics
from lc_ros.ros.robot_node import RobotNode


def start(node: RobotNode) -> object:
    return MemberTopics(node) if node.model.fleet else VariableTopics(node)
