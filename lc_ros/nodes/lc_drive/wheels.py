"""What lc_drive does for any robot: a command for each scan, and a stop when an input goes stale."""

import math
from time import monotonic
from typing import NamedTuple, Protocol

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from lc_ros.nodes.lc_drive.patrol import STOP, Velocity
from lc_ros.onboard.geometry import Pose
from lc_ros.onboard.lidar import Scan, centred
from lc_ros.onboard.localisation import Located
from lc_ros.ros import qos, topics
from lc_ros.ros.dimensions import read_radius
from lc_ros.ros.lidars import Lidars, Sweep
from lc_ros.ros.robot_node import RobotNode
from lc_ros.ros.timers import TIMERS

_WATCHDOG_SECONDS = 0.2
_POSES = "poses"


class _Times(NamedTuple):
    """Of a sensor's last usable message."""

    stamp: float = -math.inf
    arrival: float = -math.inf  # on the steady clock, which runs on if /clock falls silent


class Driver(Protocol):
    """Where to go, in one of the two arrangements."""

    def steer(self, time: float, pose: Pose, scan: Scan) -> Velocity: ...

    def start_again(self) -> None:
        """The robot may have been put somewhere else."""

    def should_move(self) -> bool:
        """Whether a stop is worth a warning."""

    def lacks(self) -> list[str]:
        """Those of its own inputs that are stale, and without which the robot must stop."""


class Wheels:
    def __init__(self, node: RobotNode) -> None:
        self._node = node
        self.decision_timeout = node.positive(
            "decision_timeout", topics.SILENT_SECONDS, "Seconds after which a decision or a belief no longer counts."
        )
        self._scan_timeout = node.positive("scan_timeout", 0.5, "Age of scans or poses at which the robot stops.")
        self.horizon = self._scan_timeout + 2 * _WATCHDOG_SECONDS  # the longest that a command can hold
        self._stamped = node.setting("stamped", False, "Publish TwistStamped in place of Twist.")
        self._frame = node.setting("frame", "base_link", "The frame_id of a TwistStamped.")

        self._located: Located | None = None
        self._moving, self._driven_since_pose = False, 0.0
        self._reported: list[str] = []
        self._sensed = {_POSES: _Times()}  # and by the topic of each lidar
        self._sweeps: dict[tuple[str, str], Sweep] = {}  # the last of each lidar, by topic and frame
        self._commands = node.create_publisher(TwistStamped if self._stamped else Twist, topics.COMMAND, qos.INPUT)
        node.on_close(self._stop_for_good)

    def follow(self, driver: Driver) -> None:
        self._driver = driver
        lidars = Lidars(self._node, self._node.follow_pose(self._on_pose), read_radius(self._node), self._on_sweep)
        self._sensed |= {f"scans on {topic}": _Times() for topic in lidars.topics}
        TIMERS.every(_WATCHDOG_SECONDS, self._watch)

    def _on_pose(self, located: Located) -> None:
        if located.anew:
            self._driver.start_again()
        self._located, self._driven_since_pose = located, 0.0
        self._sensed[_POSES] = _Times(stamp=located.time, arrival=monotonic())

    def _on_sweep(self, sweep: Sweep) -> None:
        """A lidar whose last scan was unusable stops the robot, whatever the others see."""
        self._sweeps[sweep.topic, sweep.frame] = sweep
        self._sweeps = {
            key: last for key, last in self._sweeps.items() if abs(sweep.time - last.time) <= self._scan_timeout
        }
        scans = [last.scan for last in self._sweeps.values() if last.scan]
        if sweep.scan:
            self._sensed[f"scans on {sweep.topic}"] = _Times(stamp=sweep.time, arrival=monotonic())
        if len(scans) == len(self._sweeps) and self._located and not self._stale():
            self.command(self._driver.steer(sweep.time, self._located.pose, centred(scans)))
        else:
            self.command(STOP)

    def _stale(self) -> list[str]:
        now, steady = self._node.get_clock().now().nanoseconds / 1e9, monotonic()
        if self._located and self._located.held and self._driven_since_pose <= self.decision_timeout:
            self._sensed[_POSES] = _Times(stamp=now, arrival=steady)  # its source is silent until the robot has moved
        stale = [
            sensor
            for sensor, times in self._sensed.items()
            if abs(now - times.stamp) > self._scan_timeout or steady - times.arrival > self.decision_timeout
        ]
        return stale + self._driver.lacks()

    def _watch(self) -> None:
        self._driven_since_pose += _WATCHDOG_SECONDS * self._moving
        stale = self._stale()
        if stale:
            self.command(STOP)
        if self._driver.should_move() and stale != self._reported:
            self._reported = stale
            if stale:
                self._node.get_logger().warning(f"stopped: no fresh {' or '.join(stale)}")
            else:
                self._node.get_logger().info("free to drive again: all inputs are fresh")

    def command(self, velocity: Velocity) -> None:
        self._moving, message = velocity != STOP, Twist()
        message.linear.x, message.angular.z = velocity
        if self._stamped:
            message = TwistStamped(twist=message)
            message.header.stamp, message.header.frame_id = self._node.get_clock().now().to_msg(), self._frame
        self._node.complaints.publish(self._commands, message)

    def _stop_for_good(self) -> None:
        """Gazebo, like some bases, keeps the last velocity for ever."""
        self.command(STOP)
        self._commands.wait_for_all_acked(Duration(seconds=0.05))
