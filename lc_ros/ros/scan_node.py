"""lc_scan: turns laser scans of the robot's stretch of aisle into evidence."""

from __future__ import annotations

import sys
from typing import Any

from sensor_msgs.msg import LaserScan

from lc_ros.model.errors import LcError
from lc_ros.model.robot import Evidence
from lc_ros.msg import Evidence as EvidenceMessage
from lc_ros.onboard import names
from lc_ros.onboard.geometry import Scan, seconds
from lc_ros.onboard.localisation import Located
from lc_ros.onboard.obstruction import Reading, StretchSensor
from lc_ros.ros import main, qos, topics
from lc_ros.ros.onboard_node import OnboardNode
from lc_ros.ros.parameters import Placement

_REPEATS = 5  # of an unchanged reading within its lifetime


class ScanNode(OnboardNode):
    """It takes all times from the stamps of scans and poses, and so needs no /clock."""

    def __init__(self, placement: Placement) -> None:
        super().__init__(placement)
        self._readings = {
            False: self.setting("free_reading", names.FREE, "The model's reading for an empty stretch."),
            True: self.setting("blocked_reading", names.BLOCKED, "The model's reading for an obstructed stretch."),
        }
        for reading in self._readings.values():
            self.robot.log_potential(Evidence(reading=reading))  # refuses one that the model lacks
        if self.robot.persistence and not self.robot.independent_after:
            self.get_logger().warning(
                f"lc_scan repeats what it sees, which makes {self.robot.name} too certain, since it has `persistence`; "
                "add `independent_after` to the model"
            )
        min_echoes = self.setting("min_echoes", 4, "Echoes in the stretch, about 5 cm apart, that make it blocked.")
        if min_echoes < 1:
            raise LcError(f"the parameter min_echoes must be at least 1, not {min_echoes}")
        self._lifetime = self.positive("evidence_lifetime", 10.0, "Seconds that a reading outlasts the scans.")

        self._sensor = StretchSensor(self.stretch, min_echoes)
        self._sent: Reading | None = None
        self._scan_time: float | None = None  # of a scan since the last pose
        # Latched, so that an lc_node which starts or is discovered later still gets the last reading.
        self._evidence = self.create_publisher(EvidenceMessage, topics.EVIDENCE, qos.LATCHED)
        self.create_subscription(LaserScan, names.SCAN, self._on_scan, qos.LOSSY)
        self.follow_pose(self._on_pose, self.complain)

    def _on_scan(self, message: Any) -> None:
        if scan := Scan.of(message):
            self._scan_time = seconds(message.header.stamp)
            self._report(self._sensor.scan(self._scan_time, scan))
        else:
            self.complain("ignored a scan that is malformed or mostly faulty")

    def _on_pose(self, located: Located) -> None:
        scan_time, self._scan_time = self._scan_time, None
        if located.anew:
            self._sent = None
        elif scan_time is not None and not located.held and abs(located.time - scan_time) > self._lifetime:
            self.complain(f"scans and poses are stamped {abs(located.time - scan_time):.0f} s apart")
        self._report(self._sensor.pose(located))

    def _report(self, reading: Reading | None) -> None:
        if reading is None:
            return
        sent, interval = self._sent, self._lifetime / _REPEATS
        if not (sent and sent.blocked == reading.blocked and 0 <= reading.time - sent.time <= interval):
            self._sent = reading
            message = EvidenceMessage(reading=self._readings[reading.blocked], lifetime=self._lifetime)
            self.send(self._evidence, message)


if __name__ == "__main__":
    sys.exit(main.scan())
