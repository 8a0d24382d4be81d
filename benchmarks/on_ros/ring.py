"""One node of a ring that passes a small message on and does nothing else: the price of a bare rclpy hop."""

import sys

from rclpy.node import Node
from std_msgs.msg import Int64

from lc_ros.ros.session import serve


def _relay() -> list[Node]:
    node = Node("relay")
    place = node.declare_parameter("place", 0).value
    onward = node.create_publisher(Int64, f"ring{place + 1}", 10)
    node.create_subscription(Int64, f"ring{place}", onward.publish, 10)
    return [node]


if __name__ == "__main__":
    sys.exit(serve("ring", _relay))
