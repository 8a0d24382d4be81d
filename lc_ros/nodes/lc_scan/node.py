"""lc_scan: turns laser scans into evidence of the robot's stretch of aisle or, in a `fleet`, observations of lanes.

It takes all times from the stamps of scans and poses, and so needs no /clock.
"""

import math
from collections import Counter
from time import monotonic

from lc_ros.model.variable import Evidence
from lc_ros.nodes.lc_scan.maps import MapSource
from lc_ros.nodes.lc_scan.reports import LaneReports, StretchReports
from lc_ros.nodes.lc_scan.sensor import Sensor
from lc_ros.onboard import names
from lc_ros.onboard.localisation import Located
from lc_ros.ros.diagnostics import Health, Reporter
from lc_ros.ros.dimensions import read_radius
from lc_ros.ros.lidars import Lidars, Sweep
from lc_ros.ros.robot_node import RobotNode
from lc_ros.ros.timers import TIMERS
from lc_ros.ros.whereabouts import Announcer, OtherRobots

_STALE_SECONDS = 5.0
_RELEASE_SECONDS = 0.25


class Scanning:
    def __init__(self, node: RobotNode) -> None:
        self._node = node
        self._reports = LaneReports(node) if node.model.fleet else StretchReports(node)
        self._readings = {
            False: node.setting("free_reading", names.FREE, "The model's reading for an empty aisle."),
            True: node.setting("blocked_reading", names.BLOCKED, "The model's reading for an obstructed aisle."),
        }
        self._check_model()
        self._sent = Counter(dict.fromkeys(self._readings.values(), 0))
        self._scanned_at = self._looked_at = -math.inf  # on the steady clock
        self._looks, self._scan_time = 0, 0.0
        self._located: Located | None = None
        self._has_warned = self._was_lost = False
        self._unsent: dict[str, bool] = {}  # readings without a map, until it is clear that none is coming

        radius = read_radius(node)
        self._sensor = Sensor(self._reports.make_judge, radius, repeat=self._reports.repeat)
        self._map, self._others = MapSource(node, self._sensor.use), OtherRobots(node)
        poses = node.follow_pose(self._on_pose)
        self._lidars = Lidars(node, poses, radius, self._on_sweep)
        if not (node.model.fleet or node.model.mobility):  # or else lc_node says where the robot is
            node.if_allowed(lambda: Announcer(node, poses))
        TIMERS.every(_RELEASE_SECONDS, self._release)
        Reporter(node, "lc_scan", self._health)

    def _check_model(self) -> None:
        for variable in self._reports.variables:
            for reading in self._readings.values():
                variable.likelihood(Evidence(reading=reading))  # refuses one that the model lacks
        if too_certain := [v.name for v in self._reports.variables if v.persistence and not v.independent_after]:
            self._node.get_logger().warning(
                f"lc_scan repeats what it sees, which makes {too_certain[0]} too certain, since it has `persistence`; "
                "add `independent_after` to the model"
            )

    def _on_sweep(self, sweep: Sweep) -> None:
        if sweep.scan is None:
            return
        self._scanned_at, self._scan_time = monotonic(), sweep.time
        if self._map.is_awaited and self._map.is_offered:
            return
        self._sensor.robots = self._others.positions()
        self._tell(self._sensor.scan(sweep.time, sweep.scan, f"{sweep.topic} {sweep.frame}"))

    def _on_pose(self, located: Located) -> None:
        self._located = located
        self._tell(self._sensor.pose(located))
        is_comparable = not (located.anew or located.held) and monotonic() - self._scanned_at < 0.5
        if is_comparable and (apart := abs(located.time - self._scan_time)) > 2 * _STALE_SECONDS:
            self._node.complaints.add("clocks", f"scans and poses are stamped {apart:.0f} s apart")

    def _tell(self, readings: dict[str, bool]) -> None:
        if self._map.name:
            self._send(readings)
        else:
            self._unsent |= readings
            self._release()
        if self._sensor.looks != self._looks:
            self._looks, self._looked_at = self._sensor.looks, monotonic()
            if self._sensor.is_lost != self._was_lost:
                self._was_lost = self._sensor.is_lost
                self._node.get_logger().warning(
                    f"silent: {self._silence()}" if self._was_lost else "scans fit the map again"
                )

    def _release(self) -> None:
        if self._map.is_offered:
            self._unsent = {}
            if self._has_warned and self._map.name:
                self._has_warned = False
                self._node.get_logger().info(f"a map has come on {self._map.name}, and scans are now compared with it")
        elif self._scanned_at > -math.inf and not self._map.is_awaited:
            if not self._has_warned:
                self._has_warned = True
                self._node.get_logger().warning(self._without_map())
            self._send(self._unsent)
            self._unsent = {}

    def _send(self, readings: dict[str, bool]) -> None:
        for place, blocked in readings.items():
            self._sent[self._readings[blocked]] += 1
            self._reports.send(place, self._readings[blocked])

    def _without_map(self) -> str:
        return (
            f"there is no map, so {self._reports.assumption}, and poses for exact. Walls and wrong poses will be "
            "reported as obstacles; publish the map, or give the model's layout a `map`"
        )

    def _silence(self) -> str:
        """Why nothing is reported, if that is so."""
        if monotonic() - self._scanned_at > _STALE_SECONDS:
            return f"no usable scans on {', '.join(self._lidars.topics)}"
        if self._located is None:
            return "no pose in the map's frame"
        if self._map.is_awaited:
            return f"waiting for the map on {self._map.topic}"
        if monotonic() - self._looked_at > _STALE_SECONDS:
            return "no scan has a pose of its time, or the robot keeps turning"
        return self._sensor.misfit and f"the robot is lost or the map is out of date: {self._sensor.misfit}"

    def _health(self) -> Health:
        silence = self._silence()
        troubles = [silence] if silence else [] if self._map.name else [self._without_map()]
        values = {
            "map": self._map.name,
            **{f"lidar on {topic}": mount for topic, mount in self._lidars.mounts.items()},
            "scans used": self._looks,
            "other robots known": len(self._others.positions()),
            **{f"readings of {reading}": count for reading, count in self._sent.items()},
        }
        return Health("silent" if silence else "sensing", troubles, values)


start = Scanning
