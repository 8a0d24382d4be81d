"""Where a jam stands in each lane: a row of crates down its middle, which keeps clear of the other lanes."""

import cmath
import math
from itertools import pairwise

import numpy as np

from lc_ros.model.floor import Floor, Lane
from lc_ros.onboard.aisles import Aisles
from lc_ros.sim.floor.solids import Rectangle, runs

_WIDTH, _SHORTEST = 0.4, 0.6  # of a row. One that is shorter would look like a robot
_MOST_ROOM, _LEAST_ROOM = 1.4, 0.45  # that it leaves to the middle of every other lane, and to its own ends
_STEP = 0.05


def crates_by_lane(floor: Floor) -> dict[str, list[Rectangle]]:
    """Without the lanes that have no room for a row."""
    aisles = Aisles(floor)
    return {name: row for name, lane in floor.lanes.items() if (row := _row(aisles, name, lane))}


def _row(aisles: Aisles, name: str, lane: Lane) -> list[Rectangle]:
    """A rectangle for each straight part. In a short lane it comes as near to the others as it must."""
    corners = [complex(*point) for point in lane.path]
    pieces = [np.linspace(a, b, math.ceil(abs(b - a) / _STEP) + 1) for a, b in pairwise(corners) if a != b]
    sides = [0.5j * _WIDTH * (points[-1] - points[0]) / abs(points[-1] - points[0]) for points in pieces]
    rooms = [
        np.min([aisles.room_beside(name, points + side * share) for share in (-1, 0, 1)], axis=0)
        for points, side in zip(pieces, sides)
    ]
    for room in np.arange(_MOST_ROOM, _LEAST_ROOM - 1e-6, -_STEP):
        parts = [
            (points[start], points[stop - 1])
            for points, there in zip(pieces, rooms)
            for start, stop in runs(there >= room - 1e-6)
            if stop - start > 1
        ]
        if sum(abs(b - a) for a, b in parts) >= _SHORTEST - 1e-6:
            return [_between(complex(a), complex(b)) for a, b in parts]
    return []


def _between(a: complex, b: complex) -> Rectangle:
    middle = (a + b) / 2
    return Rectangle.around(middle.real, middle.imag, abs(b - a), _WIDTH, cmath.phase(b - a))
