"""Where a fleet's robots stand, so that none takes another for an obstacle. It is told on the fleet's beacons.

With `mobility`, lc_node sends those anyway. Otherwise a robot sends one only while it is slow enough to seem to stand.
"""

from __future__ import annotations

import math
from time import monotonic
from typing import TYPE_CHECKING

from lc_ros import msg
from lc_ros.model.limits import MAX_MEMBERS
from lc_ros.model.model import Model
from lc_ros.onboard.localisation import Located
from lc_ros.protocol import wire
from lc_ros.ros import qos, topics
from lc_ros.ros.robot_node import RobotNode
from lc_ros.ros.timers import TIMERS

if TYPE_CHECKING:
    from lc_ros.ros.poses import Poses

_LOOK_SECONDS = 0.5
_SLOW = 0.4  # metres a second
_MOVED = 0.1  # metres that are worth telling at once
_VALID_REPEATS = 3.3


def repeat_seconds(model: Model) -> float:
    """Every robot hears every beacon, so a large fleet repeats them less often."""
    return min(max(0.15 * len(model.fleet), 1.5), 6.0)


class Announcer:
    def __init__(self, node: RobotNode, poses: Poses) -> None:
        self._node = node
        self._beacons = node.create_publisher(msg.Beacon, topics.beacons(node.fleet), qos.LOSSY)
        self._at = self._looked = self._told = complex(math.nan)
        self._told_at = -math.inf
        poses.listeners.append(self._move)
        TIMERS.every(_LOOK_SECONDS, self._tell)

    def _move(self, located: Located) -> None:
        self._at = located.pose.place(0)

    def _tell(self) -> None:
        is_slow, self._looked = abs(self._at - self._looked) < _SLOW * _LOOK_SECONDS, self._at
        is_news = abs(self._at - self._told) > _MOVED or monotonic() - self._told_at >= repeat_seconds(self._node.model)
        if is_slow and is_news:
            self._told, self._told_at = self._at, monotonic()
            beacon = msg.Beacon(version=wire.VERSION, sender=self._node.robot, x=self._at.real, y=self._at.imag)
            self._node.complaints.publish(self._beacons, beacon)


class OtherRobots:
    def __init__(self, node: RobotNode) -> None:
        self._robot, self._valid = node.robot, _VALID_REPEATS * repeat_seconds(node.model)
        self._heard: dict[str, tuple[float, complex]] = {}
        node.if_allowed(lambda: node.listen(msg.Beacon, topics.beacons(node.fleet), self._hear, qos.SHARED))

    def _hear(self, beacon: msg.Beacon) -> None:
        has_room = beacon.sender in self._heard or len(self._heard) < MAX_MEMBERS
        if beacon.sender != self._robot and has_room and math.isfinite(beacon.x + beacon.y):
            self._heard[beacon.sender] = monotonic(), complex(beacon.x, beacon.y)

    def positions(self) -> list[complex]:
        self._heard = {name: last for name, last in self._heard.items() if monotonic() - last[0] < self._valid}
        return [at for _, at in self._heard.values()]
