"""Nav2's loopback simulator, for depot.launch.py. It starts at a given place, and has a lidar that AMCL can use."""

from array import array
from contextlib import suppress

import numpy as np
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

    def getLaserScan(self, beams):  # noqa: N802 - it overrides Nav2's
        """All beams at once. The stock loop takes most of a core, and holds up the odometry meanwhile."""
        scan, grid, (x, y, yaw) = self.scan_msg, self.map.info, self.getLaserPose()
        steps = np.arange(0, scan.range_max, grid.resolution / 2, dtype=np.float32)
        directions = np.exp(1j * (yaw + scan.angle_min + scan.angle_increment * np.arange(beams)))
        start = complex(x - grid.origin.position.x, y - grid.origin.position.y)
        at = (start + directions[:, None].astype(np.complex64) * steps) / grid.resolution
        rows, columns = at.imag.astype(int).clip(0, grid.height - 1), at.real.astype(int).clip(0, grid.width - 1)
        is_solid = np.asarray(self.map.data)[rows * grid.width + columns] >= 60
        scan.ranges = array("f", np.where(is_solid.any(axis=1), steps[is_solid.argmax(axis=1)], np.inf))


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Simulator())
