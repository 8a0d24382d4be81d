"""Thins out Gazebo's clock, which ticks with every physics step and costs each rclpy node a callback."""

import sys

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from lc_ros.ros import qos
from lc_ros.ros.complaints import Complaints
from lc_ros.ros.session import serve
from lc_ros.ros.timers import TIMERS
from lc_ros.sim.gazebo.files import CLOCK

NAME = "lc_clock"
EVERY_STEP = "/lc/gazebo_clock"

_PERIOD = 0.1


class ClockNode(Node):
    """The last tick is always passed on, even if Gazebo falls silent after it, or has been reset."""

    def __init__(self) -> None:
        super().__init__(NAME, start_parameter_services=False)
        self._complaints = Complaints(self)
        self._unsent: bytes | None = None
        self._clock_out = self.create_publisher(Clock, CLOCK, qos.INPUT)
        self.create_subscription(Clock, EVERY_STEP, self._on_tick, qos.LOSSY, raw=True)
        TIMERS.every(_PERIOD, self._pass_on)

    def _on_tick(self, serialised: bytes) -> None:
        self._unsent = serialised

    def _pass_on(self) -> None:
        if self._unsent and self._complaints.publish(self._clock_out, self._unsent):
            self._unsent = None


if __name__ == "__main__":
    sys.exit(serve(NAME, lambda: [ClockNode()]))
