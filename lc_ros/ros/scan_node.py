"""lc_scan: turns laser scans of the robot's stretch of aisle into evidence."""

from __future__ import annotations

import math
import sys
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from lc_ros.model.errors import LcError
from lc_ros.model.robot import Evidence
from lc_ros.msg import Evidence as EvidenceMessage
from lc_ros.onboard import names
from lc_ros.onboard.geometry import Pose, Scan, seconds
from lc_ros.onboard.obstruction import ObstructionDetector, Track
from lc_ros.ros import qos, topics
from lc_ros.ros.onboard_node import OnboardNode
from lc_ros.ros.robot_node import Placement, serve_robots
from lc_ros.ros.timers import TIMERS

_REPEATS = 5  # of an unchanged reading within its lifetime


class ScanNode(OnboardNode):
    """It takes all times from the stamps of scans and odometry, and so needs no /clock."""

    def __init__(self, placement: Placement) -> None:
        super().__init__(placement)
        self._readings = {
            False: self.setting("free_reading", names.FREE, "The model's reading for an empty stretch."),
            True: self.setting("blocked_reading", names.BLOCKED, "The model's reading for an obstructed stretch."),
        }
        for reading in self._readings.values():
            self.robot.log_potential(Evidence(reading=reading))  # refuses one that the model lacks
        min_echoes = self.setting("min_echoes", 4, "Echoes in the stretch, about 5 cm apart, that make it blocked.")
        if min_echoes < 1:
            raise LcError(f"the parameter min_echoes must be at least 1, not {min_echoes}")
        self._lifetime = self.positive("evidence_lifetime", 10.0, "Seconds that a reading outlasts the scans.")

        self._detector, self._track = ObstructionDetector(self.stretch, min_echoes), Track()
        self._waiting: tuple[float, Scan] | None = None  # for the odometry that follows it
        self._blocked: bool | None = None
        self._sent_at = -math.inf
        self._evidence = self.create_publisher(EvidenceMessage, topics.EVIDENCE, qos.INPUT)
        self.create_subscription(LaserScan, names.SCAN, self._on_scan, qos.LOSSY)
        self.create_subscription(Odometry, topics.ODOMETRY, self._on_odometry, qos.LOSSY)

    def _on_scan(self, message: Any) -> None:
        scan, time = Scan.of(message), seconds(message.header.stamp)
        if scan is None:
            self.complain("ignored a scan that is malformed or mostly faulty")
        elif self._waiting is None or abs(time - self._waiting[0]) > 1.0:
            self._waiting = time, scan
        TIMERS.yield_if_due()

    def _on_odometry(self, message: Any) -> None:
        pose, now = Pose.of(message), seconds(message.header.stamp)
        if pose is None:
            self.complain("ignored odometry that holds no pose")
            return
        self._track.add(now, pose)
        if self._waiting and abs(now - self._waiting[0]) > self._lifetime:
            self.complain(f"scans and odometry are stamped {abs(now - self._waiting[0]):.0f} s apart")
        if self._waiting and self._waiting[0] <= now:
            (time, scan), self._waiting = self._waiting, None
            if viewpoint := self._track.at(time):
                self._report(self._detector.see(scan, viewpoint), time)

    def _report(self, blocked: bool | None, time: float) -> None:
        if blocked is not None and (blocked != self._blocked or abs(time - self._sent_at) > self._lifetime / _REPEATS):
            self._blocked, self._sent_at = blocked, time
            self.send(self._evidence, EvidenceMessage(reading=self._readings[blocked], lifetime=self._lifetime))


def main() -> int:
    return serve_robots("lc_scan", ScanNode)


if __name__ == "__main__":
    sys.exit(main())
