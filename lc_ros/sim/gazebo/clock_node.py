"""Thins out Gazebo's clock, which ticks with every physics step and costs each rclpy node a callback."""

from __future__ import annotations

import math
import sys
from time import monotonic

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from lc_ros.ros import qos
from lc_ros.ros.session import serve
from lc_ros.sim.gazebo.files import CLOCK

NAME = "lc_clock"
EVERY_STEP = "/lc/gazebo_clock"

_PERIOD = 0.1


class ClockNode(Node):
    def __init__(self) -> None:
        super().__init__(NAME, start_parameter_services=False)
        self._sent_at = -math.inf
        self._clock_out = self.create_publisher(Clock, CLOCK, qos.INPUT)
        self.create_subscription(Clock, EVERY_STEP, self._on_tick, qos.LOSSY, raw=True)

    def _on_tick(self, serialised: bytes) -> None:
        if monotonic() - self._sent_at >= _PERIOD:
            self._sent_at = monotonic()
            try:
                self._clock_out.publish(serialised)
            except RuntimeError as error:  # the next tick makes up for it
                self.get_logger().warning(f"cannot publish {CLOCK}: {error}", throttle_duration_sec=5.0)


if __name__ == "__main__":
    sys.exit(serve(NAME, lambda: [ClockNode()]))
