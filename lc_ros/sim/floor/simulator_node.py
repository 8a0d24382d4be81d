"""The built-in simulator as a node: for every robot, the topics that it would have in Gazebo."""

import math
import sys
from array import array
from functools import partial
from time import monotonic
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from lc_ros.ros import qos, topics
from lc_ros.ros.parameters import fixed_parameter
from lc_ros.ros.session import serve
from lc_ros.ros.timers import TIMERS
from lc_ros.sim.floor import vehicle
from lc_ros.sim.floor.clutter import Clutter
from lc_ros.sim.floor.jam_topics import JamTopics
from lc_ros.sim.floor.localisers import Localisers, write_pose
from lc_ros.sim.floor.physics import ANGLES, Physics
from lc_ros.sim.floor.world_node import WorldNode

NAME = "lc_simulator"

_LONGEST_STEP = 2 / vehicle.SCAN_RATE  # on an overloaded machine the world slows down, and robots do not jump


class SimulatorNode(WorldNode):
    def __init__(self) -> None:
        super().__init__(NAME)
        self._stamped = fixed_parameter(self, "stamped", False, "Take TwistStamped in place of Twist.")
        centred = fixed_parameter(self, "centred_lidar", False, "Put lidars at the robots' centres, facing ahead.")
        self._world = Physics(self.warehouse, self.seed, vehicle.Flaws(centred_lidar=centred).lidar)
        self._localisers = Localisers(self)
        self._lidar_frame = "base_link" if centred else "laser"
        self._clutter = Clutter(self.model, self.warehouse, self.seed) if self.model.fleet else None
        self._jams = JamTopics(self, self._clutter) if self._clutter else None
        self._time = 0.0
        self._outputs = {}
        for robot in self._world.poses:
            kind = TwistStamped if self._stamped else Twist
            self.create_subscription(kind, f"{robot}/{topics.COMMAND}", partial(self._on_command, robot), qos.INPUT)
            self._outputs[robot] = (
                self.create_publisher(Odometry, f"{robot}/{vehicle.TRUE_ODOMETRY}", qos.INPUT),
                self.create_publisher(LaserScan, f"{robot}/{topics.SCAN}", qos.INPUT),
            )
        self._odometry = Odometry()
        self._odometry.header.frame_id = "map"
        self._scan = LaserScan(
            angle_min=float(ANGLES[0]),
            angle_max=float(ANGLES[-1]),
            angle_increment=math.tau / len(ANGLES),
            scan_time=1 / vehicle.SCAN_RATE,
            range_min=vehicle.RANGE_MIN,
            range_max=vehicle.RANGE_MAX,
        )
        self._stepped_at = monotonic()
        TIMERS.every(1 / vehicle.SCAN_RATE, self._step)

    def _on_command(self, robot: str, message: Any) -> None:
        twist = message.twist if self._stamped else message
        self._world.command(robot, twist.linear.x, twist.angular.z)

    def _step(self) -> None:
        last, self._stepped_at = self._stepped_at, monotonic()
        seconds = min(self._stepped_at - last, _LONGEST_STEP)
        self._time += seconds
        if self._clutter and self._jams:
            self._clutter.update(self._time, (pose[:2] for pose in self._world.poses.values()))
            self._world.put_down(self._clutter.crates())
            self._jams.announce(self._clutter.lanes)
        if bumped := self._world.advance(seconds):
            self.complaints.add("collision", f"drove into something: {', '.join(bumped)}")
        for robot in self._outputs:
            self._publish(robot)

    def _publish(self, robot: str) -> None:
        odometry, scan, twist = self._odometry, self._scan, self._odometry.twist.twist
        odometry.header.stamp = scan.header.stamp = self.get_clock().now().to_msg()
        odometry.child_frame_id, scan.header.frame_id = f"{robot}/base_link", f"{robot}/{self._lidar_frame}"
        write_pose(self._world.poses[robot], odometry.pose.pose)
        twist.linear.x, twist.angular.z = self._world.velocities[robot]
        scan.ranges = array("f", self._world.scan(robot).astype(np.float32).tobytes())
        truths, scans = self._outputs[robot]
        self.complaints.publish(truths, odometry)
        self._localisers.publish(robot, odometry)
        self.complaints.publish(scans, scan)


if __name__ == "__main__":
    sys.exit(serve(NAME, lambda: [SimulatorNode()]))
