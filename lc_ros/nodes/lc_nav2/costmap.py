"""The mask for a KeepoutFilter of Nav2's global costmap."""

import math
from array import array
from collections.abc import Callable
from time import monotonic
from typing import Any

from nav2_msgs.msg import CostmapFilterInfo
from nav_msgs.msg import OccupancyGrid
from rclpy.duration import Duration

from lc_ros.model.errors import LcError
from lc_ros.nodes.lc_nav2 import MASK, MASK_INFOS
from lc_ros.nodes.lc_nav2.mask import KeepoutMask, Raster, Shades
from lc_ros.nodes.lc_nav2.pacing import Outlook, Pacer
from lc_ros.ros import cdr, qos

_KEEPOUT = 0  # CostmapFilterInfo's type
_INTERVAL_SECONDS = 5.0  # each mask makes the costmap compute all its cells again


class Costmap:
    """The mask has the map's cells: a filter refreshes only as many of the costmap's cells as its mask has."""

    def __init__(
        self, node: Any, in_nav2: Callable[[str], str], outlook: Outlook, mask: KeepoutMask, map_topic: str
    ) -> None:
        self._node, self._outlook, self._mask = node, outlook, mask
        self._pacer: Pacer[tuple[Shades, Raster]] = Pacer(_INTERVAL_SECONDS)
        self._basis: Any = None
        self._shades: Shades = {}
        self._map_topic, self._new_map, self._started = in_nav2(map_topic), b"", monotonic()
        self._raster: Raster | None = None
        self._frame = ""

        self._masks = node.create_publisher(OccupancyGrid, in_nav2(MASK), qos.LATCHED)
        info = CostmapFilterInfo(type=_KEEPOUT, filter_mask_topic=in_nav2(MASK), base=0.0, multiplier=1.0)
        for topic in MASK_INFOS:
            node.complaints.publish(node.create_publisher(CostmapFilterInfo, in_nav2(topic), qos.LATCHED), info)
        node.create_subscription(OccupancyGrid, self._map_topic, self._on_map, qos.LATCHED, raw=True)

    def _on_map(self, raw: bytes) -> None:
        self._new_map = raw

    def _read_map(self) -> None:
        raw, self._new_map = self._new_map, b""
        grid = cdr.decode(raw, OccupancyGrid)
        info, corner = grid.info, grid.info.origin.position
        sound = 0 < info.resolution < math.inf and math.isfinite(corner.x + corner.y)
        if not (sound and 0 < len(grid.data) == info.width * info.height):
            raise LcError(f"ignored a malformed map on {self._map_topic}")
        self._raster = Raster(
            origin=(corner.x, corner.y), resolution=info.resolution, columns=info.width, rows=info.height
        )
        self._frame = grid.header.frame_id

    def update(self, now: float) -> None:
        if self._new_map:
            self._read_map()
        if self._raster is None:
            if now - self._started > 2 * _INTERVAL_SECONDS and self._masks.get_subscription_count():
                raise LcError(f"no mask yet: it takes its cells from {self._map_topic}, which is silent; set map_topic")
            return
        if (basis := (self._outlook.at(now), self._outlook.closures)) != self._basis:
            self._basis, self._shades = basis, self._mask.shades(*basis)
        if self._pacer.due((self._shades, self._raster), now) and self._publish(self._shades, self._raster):
            self._pacer.confirmed()

    def _publish(self, shades: Shades, raster: Raster) -> bool:
        grid = OccupancyGrid(data=array("b", self._mask.paint(shades, raster).tobytes()))
        grid.header.frame_id = self._frame
        grid.info.resolution, grid.info.width, grid.info.height = raster.resolution, raster.columns, raster.rows
        grid.info.origin.position.x, grid.info.origin.position.y = raster.origin
        return bool(self._node.complaints.publish(self._masks, grid))

    def withdraw(self) -> None:
        if self._raster:
            self._publish({}, self._raster)
            self._masks.wait_for_all_acked(Duration(seconds=1.0))
