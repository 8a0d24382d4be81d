"""tf, where it is installed. The nodes of a process share each tree, so that each message is decoded once."""

from __future__ import annotations

from functools import partial
from typing import Any

from rclpy.time import Time
from tf2_msgs.msg import TFMessage
from tf2_ros import Buffer, TransformException

from lc_ros.onboard.geometry import seconds
from lc_ros.onboard.localisation import CLOCK_JUMP
from lc_ros.ros import cdr, qos, topics
from lc_ros.ros.complaints import Complaints


class Tree:
    def __init__(self, node: Any, namespace: str) -> None:
        self._complaints, self._buffer = Complaints(node), Buffer()
        self._stamps: dict[str, float] = {}  # the last of each frame
        for topic, profile, add in (
            (topics.TF, qos.SHARED, self._add),
            (topics.TF_STATIC, qos.HISTORY, self._buffer.set_transform_static),
        ):
            node.create_subscription(TFMessage, f"{namespace}/{topic}", partial(self._hear, add), profile, raw=True)

    def _hear(self, add: Any, serialised: bytes) -> None:
        try:
            for transform in cdr.decode(serialised, TFMessage).transforms:
                add(transform, "tf")
        except cdr.Undecodable as error:
            self._complaints.add("undecodable", f"ignored a message of tf: {error}")

    def _add(self, transform: Any, authority: str) -> None:
        frame, stamp = transform.child_frame_id, seconds(transform.header.stamp)
        if stamp < self._stamps.get(frame, stamp) - CLOCK_JUMP:  # tf would ignore all until the old time is reached
            self._buffer.clear()
            self._stamps.clear()
        self._stamps[frame] = stamp
        self._buffer.set_transform(transform, authority)

    def latest(self, target: str, source: str) -> Any:
        """A TransformStamped, or None."""
        try:
            return self._buffer.lookup_transform_core(target, source, Time())
        except TransformException:
            return None


_TREES: dict[str, Tree] = {}


def tree_in(node: Any, namespace: str) -> Tree:
    """The tree on the topics in `namespace`, where Nav2 puts a robot's own. "" gives /tf."""
    topic = node.resolve_topic_name(f"{namespace}/{topics.TF}")
    if topic not in _TREES:
        _TREES[topic] = Tree(node, namespace)
    return _TREES[topic]
