"""The map that lc_scan compares scans with: the last on the robot's topic, or else the model's."""

import math
from collections.abc import Callable
from functools import cache
from time import monotonic
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid

from lc_ros.model.errors import LcError, shown
from lc_ros.model.floor import OCCUPIED, VACANT, Occupancy
from lc_ros.model.limits import MAX_PIXELS
from lc_ros.nodes.lc_scan.matching import Walls
from lc_ros.onboard.geometry import Pose
from lc_ros.ros import topics
from lc_ros.ros.inputs import Input
from lc_ros.ros.robot_node import RobotNode

_OCCUPIED_FROM = 65  # percent, as Nav2's map saver has it
_DISCOVERY_SECONDS = 3.0  # from the first scan, for the topic's publisher to be found

_walls_of = cache(Walls)  # once for all the robots of a process


class MapSource:
    """Calls `use` with each new map."""

    def __init__(self, node: RobotNode, use: Callable[[Walls], None]) -> None:
        self._node, self._use = node, use
        self._needed_since: float | None = None
        self._last: tuple[object, ...] = ()
        self._input: Input | None = None
        self.name = ""  # of where the map is from
        self.topic = node.setting("map_topic", topics.MAP, "The map to compare scans with. It wins over layout.map.")
        if node.model.floor_map:
            self.name = "layout.map"
            use(_walls_of(node.model.floor_map))
        if self.topic:
            topics.check_name(self.topic, "map_topic")
            node.if_allowed(self._subscribe)

    def _subscribe(self) -> None:
        self._input = self._node.listen_and_catch_up(OccupancyGrid, self.topic, self._take)

    @property
    def is_offered(self) -> bool:
        return bool(self.name or (self._input and self._input.has_publisher))

    @property
    def is_awaited(self) -> bool:
        """Whether there is no map yet, but may soon be. Its publisher may start together with that of the scans."""
        if self.name or self._input is None:
            return False
        self._needed_since = self._needed_since or monotonic()
        return self._input.has_publisher or monotonic() - self._needed_since < _DISCOVERY_SECONDS

    def _take(self, message: Any) -> None:
        if (frame := message.header.frame_id.lstrip("/")) not in ("", self._node.map_frame):
            raise LcError(f"ignored a map in the frame {shown(frame)}, since map_frame is {self._node.map_frame}")
        occupancy = _occupancy(message)
        content = (occupancy.resolution, occupancy.origin, occupancy.cells.shape, hash(occupancy.cells.tobytes()))
        if content != self._last:
            self._use(Walls(occupancy))
            self._last, self.name = content, self.topic


def _occupancy(message: Any) -> Occupancy:
    info = message.info
    corner = Pose.of(info.origin.position, info.origin.orientation) or Pose.of(info.origin.position)
    if not (corner and 0 < info.width * info.height == len(message.data) <= MAX_PIXELS):
        raise LcError(f"ignored a map of {info.width}x{info.height} with {len(message.data)} cells, or with no origin")
    if not 1e-3 <= info.resolution < math.inf:
        raise LcError(f"ignored a map with cells of {info.resolution:g} m")
    rows = np.asarray(message.data, dtype=np.int8).reshape(info.height, info.width)[::-1]
    cells = np.where(rows >= _OCCUPIED_FROM, np.int8(OCCUPIED), np.int8(VACANT))
    return Occupancy(cells=cells, resolution=info.resolution, origin=corner)
