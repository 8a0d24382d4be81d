"""The speed limit of Nav2's controller server."""

from time import monotonic
from typing import Any

from nav2_msgs.msg import SpeedLimit
from rclpy.duration import Duration

from lc_ros.msg import Decision
from lc_ros.nodes.lc_nav2.speed import Governor, Limit
from lc_ros.ros import qos, topics

_SIGNATURE = "lc_nav2"  # as frame_id, which the controller ignores: it tells our messages from those of others


class Controller:
    def __init__(self, node: Any, topic: str, governor: Governor) -> None:
        self._node, self._governor = node, governor
        self._limits = node.create_publisher(SpeedLimit, topic, qos.INPUT)
        node.listen(SpeedLimit, topic, self._on_limit)
        node.listen(
            Decision, topics.DECISION, lambda message: governor.decided(message.action, message.safe, monotonic())
        )

    def _on_limit(self, message: Any) -> None:
        if message.header.frame_id != _SIGNATURE:
            self._governor.overheard(Limit(value=message.speed_limit, percentage=message.percentage))
            self.update(monotonic())

    def update(self, now: float) -> None:
        if self._limits.get_subscription_count() > 1 and (limit := self._governor.due(now)):  # one is our own
            self._publish(limit)

    def _publish(self, limit: Limit) -> None:
        message = SpeedLimit(speed_limit=limit.value, percentage=limit.percentage)
        message.header.stamp, message.header.frame_id = self._node.get_clock().now().to_msg(), _SIGNATURE
        self._node.complaints.publish(self._limits, message)

    def withdraw(self) -> None:
        if self._governor.limiting:
            self._publish(self._governor.others)
            self._limits.wait_for_all_acked(Duration(seconds=0.5))
