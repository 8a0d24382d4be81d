"""Nav2's loopback simulator, for depot.launch.py: it starts at a given place, and AMCL can hear its scans."""

from contextlib import suppress

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav2_loopback_sim.loopback_simulator import LoopbackSimulator
from rclpy.executors import ExternalShutdownException
from sensor_msgs.msg import LaserScan


class Simulator(LoopbackSimulator):
    def __init__(self):
        super().__init__()
        # The stock publisher is best effort, and Kilted's AMCL subscribes reliably.
        self.destroy_publisher(self.scan_pub)
        self.scan_pub = self.create_publisher(LaserScan, "scan", 10)
        self._start = self.declare_parameter("start", [0.0, 0.0]).value
        self._waiting = self.create_timer(0.5, self._begin)

    def _begin(self):
        if self.mat_base_to_laser is not None:  # it looks for the lidar's mounting only until it has a pose
            self._waiting.cancel()
            self.tf_listener.unregister()
            start = PoseWithCovarianceStamped()
            start.pose.pose.position.x, start.pose.pose.position.y = self._start
            self.initialPoseCallback(start)


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Simulator())
