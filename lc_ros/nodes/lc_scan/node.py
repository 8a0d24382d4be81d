"""lc_scan: turns laser scans into evidence of the robot's stretch of aisle or, in a `fleet`, observations of lanes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sensor_msgs.msg import LaserScan

from lc_ros.model.errors import LcError
from lc_ros.model.variable import Evidence, Variable
from lc_ros.msg import Evidence as EvidenceMessage
from lc_ros.msg import Observation
from lc_ros.nodes.lc_scan.lane_sensor import LaneSensor
from lc_ros.nodes.lc_scan.obstruction import Reading, StretchSensor
from lc_ros.nodes.lc_scan.posed_sensor import PosedSensor
from lc_ros.onboard import names
from lc_ros.onboard.aisles import floor_of_lanes
from lc_ros.onboard.geometry import Scan, seconds
from lc_ros.onboard.localisation import Located
from lc_ros.ros import qos, topics
from lc_ros.ros.dimensions import read_aisles, read_radius, read_stretch
from lc_ros.ros.robot_node import RobotNode

_REPEATS = 5  # of an unchanged reading within its lifetime
_LIFETIME = 10.0


class ScanningNode:
    """It takes all times from the stamps of scans and poses, and so needs no /clock."""

    _sensor: PosedSensor[Any]
    _lifetime = _LIFETIME

    def __init__(self, node: RobotNode, observed: Iterable[Variable]) -> None:
        self._node = node
        self._readings = {
            False: self._node.setting("free_reading", names.FREE, "The model's reading for an empty aisle."),
            True: self._node.setting("blocked_reading", names.BLOCKED, "The model's reading for an obstructed aisle."),
        }
        too_certain = []
        for variable in observed:
            for reading in self._readings.values():
                variable.log_potential(Evidence(reading=reading))  # refuses one that the model lacks
            if variable.persistence and not variable.independent_after:
                too_certain.append(variable.name)
        if too_certain:
            self._node.get_logger().warning(
                f"lc_scan repeats what it sees, which makes {too_certain[0]} too certain, since it has `persistence`; "
                "add `independent_after` to the model"
            )
        self._scan_time: float | None = None  # of a scan since the last pose
        self._node.create_subscription(LaserScan, topics.SCAN, self._on_scan, qos.LOSSY)
        self._node.follow_pose(self._on_pose)

    def _report(self, seen: Any) -> None:
        raise NotImplementedError

    def _on_scan(self, message: Any) -> None:
        if scan := Scan.of(message):
            self._scan_time = seconds(message.header.stamp)
            self._report(self._sensor.scan(self._scan_time, scan))
        else:
            self._node.complaints.add("bad_scan", "ignored a scan that is malformed or mostly faulty")

    def _on_pose(self, located: Located) -> None:
        scan_time, self._scan_time = self._scan_time, None
        comparable = not (located.anew or located.held)
        if comparable and scan_time is not None and abs(located.time - scan_time) > self._lifetime:
            self._node.complaints.add(
                "bad_scan", f"scans and poses are stamped {abs(located.time - scan_time):.0f} s apart"
            )
        self._report(self._sensor.pose(located))


class ScanNode(ScanningNode):
    """For a robot that is its own variable."""

    def __init__(self, node: RobotNode) -> None:
        super().__init__(node, [node.model.entry(node.robot).variable])
        min_echoes = self._node.setting(
            "min_echoes", 4, "Echoes in the stretch, about 5 cm apart, that make it blocked."
        )
        if min_echoes < 1:
            raise LcError(f"the parameter min_echoes must be at least 1, not {min_echoes}")
        self._lifetime = self._node.positive(
            "evidence_lifetime", _LIFETIME, "Seconds that a reading outlasts the scans."
        )
        self._sensor = StretchSensor(read_stretch(node), min_echoes)
        self._sent: Reading | None = None
        # Latched, so that an lc_node which starts or is discovered later still gets the last reading.
        self._evidence = self._node.create_publisher(EvidenceMessage, topics.EVIDENCE, qos.LATCHED)

    def _on_pose(self, located: Located) -> None:
        if located.anew:
            self._sent = None
        super()._on_pose(located)

    def _report(self, seen: Reading | None) -> None:
        if seen is None:
            return
        sent, interval = self._sent, self._lifetime / _REPEATS
        if not (sent and sent.blocked == seen.blocked and 0 <= seen.time - sent.time <= interval):
            self._sent = seen
            self._node.complaints.publish(
                self._evidence, EvidenceMessage(reading=self._readings[seen.blocked], lifetime=self._lifetime)
            )


class LaneScanNode(ScanningNode):
    """For a member of a fleet."""

    def __init__(self, node: RobotNode) -> None:
        super().__init__(node, node.model.variables.values())
        radius = read_radius(node)
        self._sensor = LaneSensor(read_aisles(node, radius), radius)
        self._observations = self._node.create_publisher(Observation, topics.OBSERVATION, qos.OBSERVATIONS)

    def _report(self, seen: dict[str, bool] | None) -> None:
        for lane, blocked in (seen or {}).items():
            self._node.complaints.publish(self._observations, Observation(place=lane, reading=self._readings[blocked]))


def start(node: RobotNode) -> ScanningNode:
    if not node.model.fleet:
        return ScanNode(node)
    floor_of_lanes(node.model)  # or the complaint would be of a reading
    return LaneScanNode(node)
