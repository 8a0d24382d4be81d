"""The geometry behind a model: nodes, the lanes that join them, and the map they were found on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Point = tuple[float, float]
Polyline = tuple[Point, ...]
Cell = tuple[int, int]  # row and column

AISLE_WIDTH = 2.6  # metres between the racks, where nothing says otherwise
VARIABLES = ("nodes", "lanes")
VACANT, OCCUPIED, UNKNOWN = 0, 100, -1  # as in nav_msgs/OccupancyGrid


@dataclass(frozen=True)
class Vertex:
    id: str  # as its file has it
    position: Point
    level: str = ""


@dataclass(frozen=True)
class Edge:
    """One direction in which a lane may be driven."""

    id: str  # as its file has it, so not always unique; empty where the format has none
    start: str
    end: str
    path: Polyline  # from the start node to the end node

    @property
    def length(self) -> float:
        return sum(math.dist(a, b) for a, b in pairwise(self.path))


@dataclass(frozen=True)
class Lane:
    """All edges between two nodes."""

    ends: tuple[str, str]
    edges: tuple[Edge, ...]

    @property
    def one_way(self) -> bool:
        return len({edge.start for edge in self.edges}) == 1

    @property
    def path(self) -> Polyline:
        """That of its first edge, from ends[0] to ends[1]."""
        edge = self.edges[0]
        return edge.path if edge.start == self.ends[0] else edge.path[::-1]

    @property
    def pieces(self) -> list[Polyline]:
        """The straight parts of all its edges. One that both directions share is there once."""
        return sorted({tuple(sorted(piece)) for edge in self.edges for piece in pairwise(edge.path)})

    @property
    def length(self) -> float:
        return self.edges[0].length

    @property
    def middle(self) -> Point:
        left = self.length / 2
        for a, b in pairwise(self.path):
            if left < (step := math.dist(a, b)):
                return a[0] + (b[0] - a[0]) * left / step, a[1] + (b[1] - a[1]) * left / step
            left -= step
        return self.path[-1]


@dataclass(frozen=True, eq=False)
class Occupancy:
    """A map's cells, VACANT, OCCUPIED or UNKNOWN, with the top row first."""

    cells: NDArray[np.int8]
    resolution: float  # metres per cell
    origin: tuple[float, float, float]  # x, y and yaw of the lower left corner

    def point(self, row: float, column: float) -> Point:
        """Where the middle of a cell is."""
        x, y, yaw = self.origin
        right, up = (column + 0.5) * self.resolution, (len(self.cells) - row - 0.5) * self.resolution
        return x + right * math.cos(yaw) - up * math.sin(yaw), y + right * math.sin(yaw) + up * math.cos(yaw)


@dataclass(frozen=True, eq=False)
class Floor:
    """The model's variables are either its nodes or its lanes, under the same names."""

    variables_are: str  # "nodes" or "lanes"
    nodes: Mapping[str, Vertex]
    lanes: Mapping[str, Lane]
    occupancy: Occupancy | None = None

    @cached_property
    def lane_of(self) -> dict[Edge, str]:
        """Every edge, with the name of its lane."""
        return {edge: name for name, lane in self.lanes.items() for edge in lane.edges}


def project(offsets: Any, steps: Any) -> tuple[Any, Any]:
    """How far along a segment its point nearest to another is, from 0 to 1, and the distance between the two.

    The other point and the segment's end are given from its start, as complex numbers or arrays of them.
    """
    shares = np.clip((offsets * steps.conjugate()).real / np.maximum(abs(steps) ** 2, 1e-18), 0, 1)
    return shares, abs(offsets - shares * steps)


class Shapes:
    """Named paths, a point being a path too, among which to find the nearest."""

    def __init__(self, paths: Sequence[tuple[str, Polyline]]) -> None:
        pieces = [(name, a, b) for name, path in sorted(paths) for a, b in zip(path, path[1:] or path)]
        self._names = [name for name, _, _ in pieces]
        self._starts = np.array([complex(*a) for _, a, _ in pieces])
        self._steps = np.array([complex(*b) for _, _, b in pieces]) - self._starts

    def nearest(self, point: Point) -> tuple[str, float] | None:
        if not self._names or not all(map(math.isfinite, point)):
            return None
        _, distances = project(complex(*point) - self._starts, self._steps)
        best = int(distances.round(9).argmin())
        return self._names[best], float(distances[best])
