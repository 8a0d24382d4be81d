"""tf, where it is installed. The nodes of a process share each tree, so that each message is decoded once."""

from collections.abc import Callable
from typing import Any

from rclpy.time import Time
from tf2_msgs.msg import TFMessage
from tf2_ros import Buffer, TransformException

from lc_ros.onboard.geometry import seconds
from lc_ros.onboard.localisation import CLOCK_JUMP
from lc_ros.ros import qos, topics
from lc_ros.ros.complaints import Complaints


class _Tree:
    """It has the static transforms from the start. The others cost far more, and are heard once they are needed."""

    def __init__(self, node: Any, namespace: str) -> None:
        self._node, self._namespace = node, namespace
        self._complaints, self._buffer = Complaints(node), Buffer()
        self._static: dict[str, Any] = {}  # by frame
        self._stamps: dict[str, float] = {}  # the last of each frame that moves
        self._hears_moving = False
        self._subscribe(topics.TF_STATIC, qos.HISTORY, self._add_static)

    def hear_moving(self) -> None:
        if not self._hears_moving:
            self._hears_moving = True
            self._subscribe(topics.TF, qos.SHARED, self._add_moving)

    def _subscribe(self, topic: str, profile: Any, add: Callable[[Any], None]) -> None:
        def hear(message: Any) -> None:
            for transform in message.transforms:
                add(transform)

        receive = self._complaints.guard(topic, TFMessage, hear)
        self._node.create_subscription(TFMessage, f"{self._namespace}/{topic}", receive, profile, raw=True)

    def _add_static(self, transform: Any) -> None:
        self._static[transform.child_frame_id] = transform
        self._buffer.set_transform_static(transform, "tf")

    def _add_moving(self, transform: Any) -> None:
        frame, stamp = transform.child_frame_id, seconds(transform.header.stamp)
        if stamp < self._stamps.get(frame, stamp) - CLOCK_JUMP:  # tf would ignore all until the old time is reached
            self._buffer.clear()
            self._stamps.clear()
            for static in self._static.values():  # which some versions clear too, and nobody sends again
                self._buffer.set_transform_static(static, "tf")
        self._stamps[frame] = stamp
        self._buffer.set_transform(transform, "tf")

    def latest(self, target: str, source: str) -> Any:
        try:
            return self._buffer.lookup_transform_core(target, source, Time())
        except TransformException:
            return None


_TREES: dict[str, _Tree] = {}


class Transforms:
    """The tree on the topics in a robot's namespace, where Nav2 puts its own, or else the one on /tf."""

    def __init__(self, node: Any, namespace: str) -> None:
        self._trees = []
        for prefix in (namespace, ""):
            topic = node.resolve_topic_name(f"{prefix}/{topics.TF}")
            if topic not in _TREES:
                _TREES[topic] = _Tree(node, prefix)
            self._trees.append(_TREES[topic])

    def hear_moving(self) -> None:
        for tree in self._trees:
            tree.hear_moving()

    def latest(self, target: str, source: str) -> Any:
        """A TransformStamped, or None."""
        return next(filter(None, (tree.latest(target, source) for tree in self._trees)), None)
