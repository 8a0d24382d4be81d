"""Which part of the floor belongs to which lane: with a map the track of a robot, and without one a whole aisle."""

import math

import numpy as np
from scipy.spatial import cKDTree

from lc_ros.model.floor import Floor, Point
from lc_ros.model.potentials import Array, Indices, Mask
from lc_ros.onboard.aisles import MARK_SPACING, Aisles, Line
from lc_ros.onboard.geometry import Points

_TRACK_STEP = 0.1  # metres between the points that stand for a lane's middle line
_MARK_STEP = 0.3
_END_SHARE, _LONGEST_END = 0.15, 1.0  # of a lane, and in metres, that need not be seen at each end
_BESIDE = 1.5  # metres from a track, beyond which an echo is no part of anything on it
_MOST_OF_A_LANE = 0.7  # of its marks, which must be in view for it to be free
_ENOUGH_OF_A_LANE = 4.0  # metres, which do for a long one


def _rows(points: Points) -> Array:
    return np.ascontiguousarray(points, dtype=np.complex128).view(np.float64).reshape(-1, 2)


def _tree_of(points: Points) -> cKDTree:
    return cKDTree(_rows(points), balanced_tree=False, compact_nodes=False)


def is_near(points: Points, others: Points, metres: float) -> Mask:
    if not (len(points) and len(others)):
        return np.zeros(len(points), dtype=bool)
    return np.asarray(_tree_of(others).query(_rows(points), distance_upper_bound=metres)[0] < np.inf)


class Marks:
    """Points down the middle of each lane, `spacing` apart. A lane has been seen when beams have passed enough."""

    def __init__(self, by_lane: list[Points], spacing: float) -> None:
        counts = np.array(list(map(len, by_lane)))
        self.points, self.lanes = np.concatenate(by_lane), np.repeat(np.arange(len(counts)), counts)
        self.needed = np.clip(_MOST_OF_A_LANE * counts, 1, _ENOUGH_OF_A_LANE / spacing)
        self._tree = _tree_of(self.points)

    def around(self, point: complex, metres: float) -> Indices:
        return np.array(self._tree.query_ball_point([point.real, point.imag], metres), dtype=np.intp)


class WholeAisles:
    """Without a map: every lane is taken for an empty aisle of one width, and its junctions are left out."""

    def __init__(self, aisles: Aisles) -> None:
        self._aisles, self.lanes = aisles, aisles.lanes
        self.marks = Marks(list(aisles.marks().values()), MARK_SPACING)

    def relevant(self, echoes: Points) -> Points:
        return echoes[self._aisles.lanes_at(echoes) >= 0]

    def touches(self, echoes: Points) -> tuple[Indices, Indices]:
        """Each pair of an echo and a lane that it is on."""
        return np.arange(len(echoes)), self._aisles.lanes_at(echoes)


class Tracks:
    """With a map: the strip of `width` that a robot sweeps as it follows a lane. At a node, all its lanes' overlap."""

    def __init__(self, floor: Floor, width: float) -> None:
        self._half, self.lanes = width / 2, list(floor.lanes)
        lines = [np.unique(np.concatenate([_along(*piece) for piece in lane.pieces])) for lane in floor.lanes.values()]
        self._tree, self._owners = _tree_of(np.concatenate(lines)), np.repeat(range(len(lines)), list(map(len, lines)))
        self.marks = Marks([_marks(Line(lane.path)) for lane in floor.lanes.values()], _MARK_STEP)

    def relevant(self, echoes: Points) -> Points:
        return echoes[np.isfinite(self._tree.query(_rows(echoes), distance_upper_bound=self._half + _BESIDE)[0])]

    def touches(self, echoes: Points) -> tuple[Indices, Indices]:
        pairs = _tree_of(echoes).sparse_distance_matrix(self._tree, self._half, output_type="ndarray")
        return pairs["i"], self._owners[pairs["j"]]


def _along(a: Point, b: Point) -> Points:
    start, end = complex(*a), complex(*b)
    return np.linspace(start, end, math.ceil(abs(end - start) / _TRACK_STEP) + 1, dtype=np.complex128)


def _marks(line: Line) -> Points:
    end = min(_END_SHARE * line.length, _LONGEST_END)
    count = math.ceil((line.length - 2 * end) / _MARK_STEP) + 1
    return np.array([line.at(along) for along in np.linspace(end, line.length - end, count)])
