"""A floor's lanes as aisles of one width, with racks between them. Points are complex numbers, x + iy."""

from itertools import pairwise

import numpy as np

from lc_ros.model.errors import ModelError
from lc_ros.model.floor import AISLE_WIDTH, Floor, Polyline, project
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array, Indices, Mask
from lc_ros.onboard.geometry import Points

MARK_SPACING = 0.7

_RACK_MARGIN = 0.25  # echoes this close to the edge of an aisle belong to the racks
_BEYOND_JUNCTION = 1.2  # how many times further than its junction reaches a lane's marks begin
_STEPS_PER_MARK = 14
_LARGEST_FLOOR = 1000.0  # metres across


def floor_of_lanes(model: Model) -> Floor:
    """The model's floor, if a fleet can sense and drive on it."""
    floor = model.floor
    if floor is None or floor.variables_are != "lanes":
        raise ModelError(
            "to sense and drive, a `fleet` needs the lanes of a route graph for its places: "
            "give it `layout: {file: FILE, variables: lanes}`"
        )
    if len(levels := sorted({node.level for node in floor.nodes.values()})) > 1:
        raise ModelError(f"robots drive on one level; give the layout a `level`, one of {', '.join(levels)}")
    points = [point for edge in floor.lane_of for point in edge.path]
    if (size := np.ptp(points, axis=0).max()) > _LARGEST_FLOOR:
        raise ModelError(f"the floor is {size:.0f} m across, above the limit of {_LARGEST_FLOOR:g}; is it in metres?")
    return floor


class Line:
    """A path, measured along its length. Beyond its ends it runs straight on."""

    def __init__(self, path: Polyline) -> None:
        corners = [complex(*point) for point in path]
        pieces = [(a, b - a) for a, b in pairwise(corners) if a != b] or [(corners[0], 1e-9)]
        self._starts, steps = np.array(pieces, dtype=np.complex128).T
        self._lengths = abs(steps)
        self._directions, self._before = steps / self._lengths, self._lengths.cumsum() - self._lengths
        self.length = float(self._lengths.sum())

    def at(self, along: float, right: float = 0.0) -> complex:
        piece = max(int(self._before.searchsorted(along)) - 1, 0)
        return complex(self._starts[piece] + self._directions[piece] * complex(along - self._before[piece], -right))

    def along(self, point: complex) -> float:
        """Of the line's nearest point, from 0 to its length."""
        shares, distances = project(point - self._starts, self._directions * self._lengths)
        return float((self._before + shares * self._lengths)[distances.argmin()])


class Aisles:
    """A *junction* is the floor around a node, or wherever else two aisles overlap. It belongs to no lane.

    It reaches half an aisle's width into a lane, but leaves a short lane its middle half.
    """

    def __init__(self, floor: Floor, width: float = AISLE_WIDTH) -> None:
        self.floor, self.width = floor, width
        self.lanes = list(floor.lanes)
        self._junctions = np.array([min(width / 2, lane.length / 4) for lane in floor.lanes.values()])
        pieces = [(k, complex(*a), complex(*b)) for k, lane in enumerate(floor.lanes.values()) for a, b in lane.pieces]
        ends = {end: complex(*floor.nodes[end].position) for lane in floor.lanes.values() for end in lane.ends}
        pieces += [(-1, at, at) for at in ends.values()]
        self._owners, self._starts, stops = map(np.array, zip(*pieces))
        self._steps = stops - self._starts

    def _distances(self, points: Points, pieces: Indices | slice = slice(None)) -> Array:
        """A row for each point, and a column for each piece."""
        return np.asarray(project(points[:, None] - self._starts[pieces], self._steps[pieces])[1])

    def _locate(self, points: Points) -> tuple[Indices, Array, Array]:
        """Each point's nearest lane, the distance to it, and that to any other lane or node.

        What is more than an aisle's width away may be left out.
        """
        if not len(points):
            return np.empty(0, dtype=np.intp), np.empty(0), np.empty(0)
        centre = points.mean(keepdims=True)
        to_centre = self._distances(centre)[0]
        near = np.flatnonzero(~(to_centre > max(abs(points - centre).max() + self.width, to_centre.min())))
        distances, owners = self._distances(points, near), self._owners[near]
        lanes = owners[distances.argmin(axis=1)]
        return lanes, distances.min(axis=1), np.where(owners == lanes[:, None], np.inf, distances).min(axis=1)

    def off_the_racks(self, points: Points) -> Mask:
        return self._locate(points)[1] < self.width / 2 - _RACK_MARGIN

    def lanes_at(self, points: Points) -> Indices:
        """Indices into `lanes`; -1 on a rack or in a junction."""
        lanes, to_lane, to_others = self._locate(points)
        return np.where((to_lane < self.width / 2 - _RACK_MARGIN) & (to_others > self._junctions[lanes]), lanes, -1)

    def nearest_lane(self, point: complex) -> str | None:
        """None for a point that is further from all lanes than an aisle is wide."""
        distances = self._distances(np.array([point]))[0][self._owners >= 0]
        return self.lanes[self._owners[distances.argmin()]] if distances.min() <= self.width else None

    def room_beside(self, lane: str, points: Points) -> Array:
        """From each point to the nearest node or other lane, and 0 for one that is nearer to those than to `lane`."""
        lanes, _, to_others = self._locate(points)
        return np.where(lanes == self.lanes.index(lane), to_others, 0.0)

    def marks(self) -> dict[str, Points]:
        """Points down the middle of each lane, between its junctions."""
        marks = {}
        for index, (name, lane) in enumerate(self.floor.lanes.items()):
            line, least = Line(lane.path), _BEYOND_JUNCTION * self._junctions[index]
            points = np.array([line.at(along) for along in np.arange(0, line.length, MARK_SPACING / _STEPS_PER_MARK)])
            lanes, _, to_others = self._locate(points)
            marks[name] = points[(lanes == index) & (to_others > least)][::_STEPS_PER_MARK]
        return marks
