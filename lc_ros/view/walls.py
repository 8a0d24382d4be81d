"""The floor's map, for views that cannot show an image."""

import math

import numpy as np

from lc_ros.model.floor import OCCUPIED, Point
from lc_ros.model.model import Model

_MOST_POINTS = 2000  # they are drawn several times a second


def wall_points(model: Model) -> list[Point]:
    """Occupied cells of the model's map, if it has one: one from each square, of the least size that leaves few."""
    if not (floor_map := model.occupancy):
        return []
    occupied = np.argwhere(floor_map.cells == OCCUPIED)
    cells, side = occupied, 1
    while len(cells) > _MOST_POINTS:
        side = math.ceil(side * math.sqrt(len(cells) / _MOST_POINTS))
        squares = occupied // side @ [floor_map.cells.shape[1], 1]
        cells = occupied[np.unique(squares, return_index=True)[1]]
    return [floor_map.point(row, column) for row, column in cells.tolist()]
