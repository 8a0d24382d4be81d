"""Where a courier has room: between the walls of the floor's map or, without one, in aisles of one width."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lc_ros.model.floor import OCCUPIED, Occupancy
from lc_ros.model.potentials import Array, Mask
from lc_ros.onboard.aisles import Aisles, Line
from lc_ros.onboard.geometry import Points, Pose

if TYPE_CHECKING:
    from scipy.spatial import cKDTree

_POSE_MARGIN = 0.25  # metres by which a wrong pose may move an echo away from its wall
_STEP = 0.1  # metres between the tracks that are compared, and between their points


class Room:
    def __init__(self, aisles: Aisles, floor_map: Occupancy | None = None) -> None:
        self.aisles = aisles
        self._walls = _faces(floor_map) if floor_map else None
        self._half_cell = floor_map.resolution / 2 if floor_map else 0.0

    def is_loose(self, echoes: Points) -> Mask:
        """Whether each is of something other than a wall or a rack."""
        if self._walls is None:
            return self.aisles.off_the_racks(echoes)
        return self._to_walls(echoes, _POSE_MARGIN) >= _POSE_MARGIN

    def keep_right(self, line: Line, clearance: float) -> float:
        """How far right of a lane's middle to drive: up to a quarter of an aisle, with `clearance` to the walls."""
        tracks = np.arange(self.aisles.width / 4, -1e-6, -_STEP)
        if self._walls is None:
            return float(tracks[0])
        alongs = np.arange(0, line.length, _STEP)
        middle, beside = (np.array([line.at(along, right) for along in alongs]) for right in (0, 1))
        gaps = [self._to_walls(middle + right * (beside - middle), clearance).min() for right in tracks]
        return float(tracks[np.argmax(gaps)])

    def _to_walls(self, points: Points, most: float) -> Array:
        assert self._walls is not None
        places = np.column_stack([points.real, points.imag])
        found, _ = self._walls.query(places, distance_upper_bound=most + self._half_cell)
        return np.asarray(np.minimum(found - self._half_cell, most))


def _faces(occupancy: Occupancy) -> cKDTree:
    """The middles of the occupied cells that have a free side."""
    from scipy import ndimage, spatial  # slow to import

    solid = occupancy.cells[::-1] == OCCUPIED
    rows, columns = np.nonzero(solid & ~ndimage.binary_erosion(solid))
    points = Pose(*occupancy.origin).place((columns + 0.5 + 1j * (rows + 0.5)) * occupancy.resolution)
    return spatial.cKDTree(np.column_stack([points.real, points.imag]))
