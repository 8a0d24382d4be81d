"""A bare rclpy node in one robot's place. It publishes what that robot did for one update, and computes nothing."""

import pickle
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from lc_ros import msg
from lc_ros.ros import qos, topics
from lc_ros.ros.session import serve


def _stand_in() -> list[Node]:
    node = Node("playback")
    fleet, robot = node.get_namespace(), node.declare_parameter("robot", "").value
    belief, packets = pickle.loads(Path(node.declare_parameter("recording", "").value).read_bytes())[robot]
    belief, beliefs = (
        deserialize_message(belief, msg.Belief),
        node.create_publisher(msg.Belief, f"{robot}/belief", qos.LATCHED),
    )
    belief.age = 0.0
    links = {
        other: (
            node.create_publisher(msg.LCMessage, topics.link(fleet, robot, other), qos.LINK),
            deserialize_message(raw, msg.LCMessage),
        )
        for other, raw in packets.items()
    }

    def pass_on(sender: str, _: Any) -> None:
        for other, (publisher, packet) in links.items():
            if other != sender:
                publisher.publish(packet)
        belief.stamp.sec, belief.stamp.nanosec = divmod(time.time_ns(), 10**9)
        beliefs.publish(belief)

    node.create_subscription(msg.Evidence, f"{robot}/evidence", partial(pass_on, robot), qos.INPUT)
    for other in links:
        node.create_subscription(msg.LCMessage, topics.link(fleet, other, robot), partial(pass_on, other), qos.LINK)
    return [node]


if __name__ == "__main__":
    sys.exit(serve("playback", _stand_in))
