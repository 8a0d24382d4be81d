"""Rectangles, of which all that stands on a simulated floor is made: how far they are, and as the cells of a map."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lc_ros.model.floor import OCCUPIED, VACANT, Occupancy
from lc_ros.model.limits import MAX_PIXELS
from lc_ros.model.potentials import Array, Indices, Mask
from lc_ros.onboard.geometry import Points, Pose

_FINE_CELL, _MOST_FINE_CELLS = 0.1, 1e6  # a larger floor gets a coarser map


class Rectangle(NamedTuple):
    """In metres, parallel to the axes, and then turned about its centre by `yaw`."""

    left: float
    bottom: float
    right: float
    top: float
    yaw: float = 0.0

    @classmethod
    def around(cls, x: float, y: float, width: float, height: float, yaw: float = 0.0) -> Rectangle:
        return cls(left=x - width / 2, bottom=y - height / 2, right=x + width / 2, top=y + height / 2, yaw=yaw)

    @property
    def centre(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, (self.bottom + self.top) / 2

    @property
    def size(self) -> tuple[float, float]:
        return self.right - self.left, self.top - self.bottom


class Solids(NamedTuple):
    """Many rectangles at once. Points are complex numbers, x + iy."""

    centres: Points
    corners: Points  # from the centre, in the rectangle's own frame
    turns: Points  # by which a direction is multiplied to bring it into that frame

    @classmethod
    def of(cls, rectangles: Iterable[Rectangle]) -> Solids:
        rows = [(complex(*box.centre), complex(*box.size) / 2, cmath.rect(1, -box.yaw)) for box in rectangles]
        return cls(*np.array(rows, dtype=np.complex128).reshape(-1, 3).T)

    def joined(self, others: Solids) -> Solids:
        return Solids(*map(np.concatenate, zip(self, others)))

    def within(self, metres: float, point: complex) -> Solids:
        near = self.gaps(point) < metres
        return Solids(*(column[near] for column in self))

    def gaps(self, point: complex) -> Array:
        """From a point to each rectangle."""
        at = (point - self.centres) * self.turns
        return np.hypot(*np.maximum([abs(at.real) - self.corners.real, abs(at.imag) - self.corners.imag], 0))

    def ranges(self, start: complex, angles: Array) -> Array:
        """How far each beam goes, or inf. The beams are evenly spaced over a full turn."""
        offsets = self.centres - start
        boxes, beams = _pairs(offsets, np.abs(self.corners), angles)
        directions = np.exp(1j * (angles + 1e-12))  # so that none is parallel to a side
        ways, centres, corners = (
            directions[beams] * self.turns[boxes],
            (offsets * self.turns)[boxes],
            self.corners[boxes],
        )
        x, y = centres.real / ways.real, centres.imag / ways.imag
        half_x, half_y = corners.real / abs(ways.real), corners.imag / abs(ways.imag)
        enter, leave = np.maximum(x - half_x, y - half_y), np.minimum(x + half_x, y + half_y)
        hit, ranges = (enter > 0) & (enter <= leave), np.full(len(angles), np.inf)
        np.minimum.at(ranges, beams[hit], enter[hit])
        return ranges


def _pairs(offsets: Points, radii: Array, angles: Array) -> tuple[Indices, Indices]:
    """Each circle with each beam that meets it. A map has thousands of small rectangles, which most beams miss."""
    distances, step = abs(offsets), math.tau / len(angles)
    spreads = np.where(distances > radii, np.arcsin(radii / np.maximum(distances, radii)), math.pi)
    bearings = np.angle(offsets) - angles[0]
    first, last = np.ceil((bearings - spreads) / step), np.floor((bearings + spreads) / step)
    counts = (last - first + 1).astype(np.intp)
    circles = np.repeat(np.arange(len(counts)), counts)
    beams = (first.astype(np.intp) + counts - counts.cumsum())[circles] + np.arange(len(circles))
    return circles, beams % len(angles)


def rectangles_of(occupancy: Occupancy) -> list[Rectangle]:
    """They cover the occupied cells exactly."""
    frame, cell, rectangles = Pose(*occupancy.origin), occupancy.resolution, []
    for left, bottom, right, top in _blocks(occupancy.cells[::-1] == OCCUPIED):
        at = frame.place(complex(left + right, bottom + top) * cell / 2)
        size = (right - left) * cell, (top - bottom) * cell
        rectangles.append(Rectangle.around(at.real, at.imag, *size, frame.heading))
    return rectangles


def _blocks(solid: Mask) -> Iterator[tuple[int, int, int, int]]:
    """Left, bottom, right and top of rectangles that cover the true cells. Equal runs of successive rows are joined."""
    begun: dict[tuple[int, int], int] = {}
    for row, cells in enumerate(np.pad(solid, ((0, 1), (0, 0)))):
        going_on = {run: begun.get(run, row) for run in runs(cells)}
        yield from ((run[0], bottom, run[1], row) for run, bottom in begun.items() if run not in going_on)
        begun = going_on


def runs(flags: Mask) -> list[tuple[int, int]]:
    """Where each run of true values starts, and where the next false one is."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(changes[::2], changes[1::2]))


def map_of(rectangles: list[Rectangle]) -> Occupancy:
    """Of rectangles that are not turned."""
    corners = np.array(rectangles)[:, :4].reshape(-1, 2, 2)
    low, size = corners.min(axis=(0, 1)), np.ptp(corners, axis=(0, 1))
    cell = _FINE_CELL if size.prod() / _FINE_CELL**2 <= _MOST_FINE_CELLS else 2 * _FINE_CELL
    cell = max(cell, 1.01 * math.sqrt(size.prod() / MAX_PIXELS))
    cells = np.full(np.rint(size[::-1] / cell).astype(int), VACANT, dtype=np.int8)
    for (left, bottom), (right, top) in np.rint((corners - low) / cell).astype(int):
        cells[bottom:top, left:right] = OCCUPIED
    return Occupancy(cells=cells[::-1], resolution=cell, origin=(float(low[0]), float(low[1]), 0.0))
