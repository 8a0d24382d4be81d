"""lc_drive: turns decisions into motion along the aisles."""

from __future__ import annotations

import math
import sys
from time import monotonic
from typing import Any, NamedTuple

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from sensor_msgs.msg import LaserScan

from lc_ros.model.errors import LcError
from lc_ros.msg import Decision
from lc_ros.onboard import names
from lc_ros.onboard.geometry import Scan, seconds
from lc_ros.onboard.localisation import Located
from lc_ros.onboard.patrol import RADIUS, STOP, Order, Patrol, Velocity
from lc_ros.ros import main, qos, topics
from lc_ros.ros.onboard_node import OnboardNode
from lc_ros.ros.parameters import Placement
from lc_ros.ros.timers import TIMERS

_WATCHDOG_SECONDS = 0.2


class _Times(NamedTuple):
    """Of a sensor's last usable message."""

    stamp: float = -math.inf
    arrival: float = -math.inf  # on the steady clock, which runs on if /clock falls silent


class DriveNode(OnboardNode):
    """Each scan brings a new command. A watchdog stops the robot when an input goes stale."""

    _commands: Any = None  # rclpy also destroys a node whose parameters were refused

    def __init__(self, placement: Placement) -> None:
        super().__init__(placement)
        speed = self.positive("speed", 0.5, "Metres per second.")
        slow_speed = self.positive("slow_speed", 0.15, "Metres per second for the slow action.")
        self._orders = {
            self.setting("proceed_action", names.PROCEED, "Patrol the stretch."): Order(speed),
            self.setting("slow_action", names.SLOW_DOWN, "Patrol it slowly."): Order(slow_speed),
            self.setting("reroute_action", names.REROUTE, "Take the cross aisle."): Order(speed, cross_aisle=True),
        }
        if len(self._orders) < 3:
            raise LcError("proceed_action, slow_action and reroute_action must differ")
        if self._orders.keys().isdisjoint(self.robot.actions):
            raise LcError(
                f"{self.robot.name} has none of the actions {list(self._orders)}, and would never move; "
                "set proceed_action, slow_action and reroute_action"
            )
        self._decision_timeout = self.positive(
            "decision_timeout", topics.SILENT_SECONDS, "Seconds without a decision after which the robot stops."
        )
        self._scan_timeout = self.positive("scan_timeout", 0.5, "Age of scans or poses at which the robot stops.")
        radius = self.positive("radius", RADIUS, "Metres from the robot's centre to its furthest point.")
        self._stamped = self.setting("stamped", False, "Publish TwistStamped in place of Twist.")
        self._frame = self.setting("frame", "base_link", "The frame_id of a TwistStamped.")
        self._patrol = Patrol(self.stretch, radius, horizon=self._scan_timeout + 2 * _WATCHDOG_SECONDS)

        self._order: Order | None = None
        self._located: Located | None = None
        self._moving, self._driven_since_pose = False, 0.0
        self._decided_at = -math.inf
        self._reported: list[str] = []
        self._sensed = {"scans": _Times(), "poses": _Times()}
        self._commands = self.create_publisher(TwistStamped if self._stamped else Twist, names.COMMAND, qos.INPUT)
        self.create_subscription(Decision, topics.DECISION, self._on_decision, qos.INPUT)  # a latched one may be old
        self.follow_pose(self._on_pose, self.complain)
        self.create_subscription(LaserScan, names.SCAN, self._on_scan, qos.LOSSY)
        TIMERS.every(_WATCHDOG_SECONDS, self._watch)

    def _on_decision(self, message: Any) -> None:
        self._order, self._decided_at = None if message.safe else self._orders.get(message.action), monotonic()
        if self._order is None:
            self._command(STOP)

    def _on_pose(self, located: Located) -> None:
        self._located, self._driven_since_pose = located, 0.0
        self._sensed["poses"] = _Times(stamp=located.time, arrival=monotonic())
        if located.anew:
            self._patrol.start_again()

    def _on_scan(self, message: Any) -> None:
        scan = Scan.of(message)
        if scan:
            self._sensed["scans"] = _Times(stamp=seconds(message.header.stamp), arrival=monotonic())
        else:
            self.complain("stopped: a scan is malformed or mostly faulty")
        if scan and self._order and self._located and not self._stale():
            self._command(self._patrol.steer(self._order, self._located.pose, scan))
        else:
            self._command(STOP)

    def _stale(self) -> list[str]:
        now, steady = self.get_clock().now().nanoseconds / 1e9, monotonic()
        if self._located and self._located.held and self._driven_since_pose <= self._decision_timeout:
            self._sensed["poses"] = _Times(stamp=now, arrival=steady)  # its source is silent until the robot has moved
        stale = [
            sensor
            for sensor, times in self._sensed.items()
            if abs(now - times.stamp) > self._scan_timeout or steady - times.arrival > self._decision_timeout
        ]
        return [*stale, "decisions"] if steady - self._decided_at > self._decision_timeout else stale

    def _watch(self) -> None:
        self._driven_since_pose += _WATCHDOG_SECONDS * self._moving
        stale = self._stale()
        if stale:
            self._command(STOP)
        if self._order and stale != self._reported:
            self._reported = stale
            if stale:
                self.get_logger().warning(f"stopped: no fresh {' or '.join(stale)}")

    def _command(self, velocity: Velocity) -> None:
        self._moving, message = velocity != STOP, Twist()
        message.linear.x, message.angular.z = velocity
        if self._stamped:
            message = TwistStamped(twist=message)
            message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), self._frame
        self.send(self._commands, message)

    def destroy_node(self) -> None:
        """Gazebo, like some bases, keeps the last velocity for ever."""
        if self._commands:
            self._command(STOP)
            self._commands.wait_for_all_acked(Duration(seconds=0.05))
        super().destroy_node()


if __name__ == "__main__":
    sys.exit(main.drive())
