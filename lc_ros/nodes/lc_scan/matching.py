"""A scan against the floor's map: where it was really taken, what the map does not explain, and whether they agree."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from lc_ros.model.floor import OCCUPIED, Occupancy
from lc_ros.model.potentials import Array
from lc_ros.onboard.geometry import Points, Pose
from lc_ros.onboard.lidar import Scan

FURTHEST = 12.0  # metres; echoes beyond are too coarse to use

_RIM = 3  # free cells around the map
_FAR = 2.0  # metres from a wall, beyond which all distances are alike
_SCALES = (0.4, 0.25, 0.15, 0.09, 0.05)  # metres at which an echo stops counting, for each step of the alignment
_ALIGNING_BEAMS = 240
_ECHO_ERROR = 0.05  # metres
_ECHOES_COUNT_AS = 60  # at most so many independent ones, since neighbours share the map's errors
_PRIOR = np.diag(np.array([0.15, 0.15, math.radians(3)]) ** -2.0)  # how wrong a localiser usually is
_LARGEST_SHIFT, _LARGEST_TURN = 0.5, math.radians(9)  # and beyond which it is lost
_PINNED_WITHIN = 0.03  # metres
_EXPLAINED, _EXPLAINED_PER_METRE = 0.1, 0.01
_RAYS = 120  # that are followed through the map
_BEYOND_A_WALL = 0.3  # metres
_SURE_ECHO = 0.7  # of its reach, within which a lidar does not miss a wall
_WITHOUT_ECHO = 0.4  # what a beam that never came back counts for, since a dark wall swallows some
_FEWEST_RAYS = 20  # of which a share is taken
_MOST_THROUGH = 0.05
_MOST_UNEXPLAINED = 0.7
_LONGEST_THING, _GAP = 3.5, 0.5  # metres


class Match(NamedTuple):
    pose: Pose
    unexplained: Points  # in the order of their beams
    misfit: str  # why the scan cannot be trusted, if it cannot
    is_pinned: bool  # the walls in view fix the position in every direction, as those of a bare corridor do not


class Walls:
    """A map's occupied cells, and the distance to their surface, which is negative inside them."""

    def __init__(self, occupancy: Occupancy) -> None:
        self._cell, (x, y, yaw) = occupancy.resolution, occupancy.origin
        self._corner, self._turn = complex(x, y), cmath.rect(1, yaw)
        self._solid = np.pad(occupancy.cells[::-1] == OCCUPIED, _RIM)
        cells = ndimage.distance_transform_edt(~self._solid) if self._solid.any() else np.full(self._solid.shape, 1e9)
        cells = np.where(self._solid, 0.5 - ndimage.distance_transform_edt(self._solid), cells - 0.5)
        self._field = np.minimum(cells * self._cell, _FAR).astype(np.float32)
        self._field[:2, :2] = _FAR  # where all that is off the map is looked up

    def match(self, scan: Scan, pose: Pose) -> Match:
        near = scan._replace(ranges=np.where(scan.ranges > FURTHEST, np.inf, scan.ranges))
        aligned, is_pinned = self._align(near.thinned(_ALIGNING_BEAMS).echoes(Pose(0.0, 0.0, 0.0)), pose)
        echoes = near.echoes(aligned)
        slack = max(_EXPLAINED, self._cell) + _EXPLAINED_PER_METRE * near.ranges[np.isfinite(near.ranges)]
        unexplained = echoes[self._distances(echoes)[0] > slack]
        through = self._share_through_walls(scan, aligned)

        shift, turn = math.dist(aligned[:2], pose[:2]), abs(aligned.heading - pose.heading)
        misfit = ""
        if through > _MOST_THROUGH:
            misfit = f"{through:.0%} of the beams pass through mapped walls"
        elif shift > _LARGEST_SHIFT or turn > _LARGEST_TURN:
            misfit = f"scans fit the map {shift:.1f} m and {math.degrees(turn):.0f} degrees away from the pose"
        elif len(unexplained) > _MOST_UNEXPLAINED * len(echoes) and _holds_a_wall(unexplained):
            misfit = f"the map explains only {1 - len(unexplained) / len(echoes):.0%} of the echoes"
        return Match(pose=aligned, unexplained=unexplained, misfit=misfit, is_pinned=is_pinned)

    def _align(self, echoes: Points, given: Pose) -> tuple[Pose, bool]:
        """Robust Gauss-Newton steps. The prior holds the directions that the walls leave open, as along a corridor."""
        correction, pose = np.zeros(3), given
        weight = min(1.0, _ECHOES_COUNT_AS / max(len(echoes), 1)) / _ECHO_ERROR**2
        for scale in _SCALES:
            arms = cmath.rect(1, pose.heading) * echoes
            distances, slopes = self._distances(complex(pose.x, pose.y) + arms)
            jacobian = np.array([slopes.real, slopes.imag, (slopes * arms.conjugate()).imag])
            weighted = jacobian * weight / (1 + (distances / scale) ** 2) ** 2  # Geman and McClure's weights
            information = weighted @ jacobian.T
            correction -= np.linalg.solve(information + _PRIOR, weighted @ distances + _PRIOR @ correction)
            pose = Pose(*(correction + given).tolist())
        return pose, bool(np.linalg.eigvalsh(information[:2, :2])[0] > _PINNED_WITHIN**-2)

    def _in_cells(self, points: Any) -> Any:
        """As column + i row, which are whole at the corners of cells."""
        return (points - self._corner) * (1 / self._turn / self._cell) + (_RIM + _RIM * 1j)

    def _distances(self, points: Points) -> tuple[Array, Points]:
        """The field between the cells' middles, and its gradient."""
        at = self._in_cells(points) - (0.5 + 0.5j)
        height, width = self._field.shape
        column, row = at.real.astype(int), at.imag.astype(int)
        is_on_map = (column > 0) & (row > 0) & (column < width - 2) & (row < height - 2)
        a, b, c, d = self._field.take((row * width + column) * is_on_map + np.array([[0], [1], [width], [width + 1]]))
        right, up = (at.real - column) * is_on_map, (at.imag - row) * is_on_map
        below, above = a + right * (b - a), c + right * (d - c)
        slopes = (b - a) + up * (d - c - b + a) + 1j * (above - below)
        return below + up * (above - below), slopes * (self._turn / self._cell)

    def _share_through_walls(self, scan: Scan, pose: Pose) -> float:
        """An obstacle only shortens beams, so this tells a lost robot from a blocked one.

        A beam that grazes a wall or a post proves nothing, so the lines on both sides of it must meet the wall too.
        """
        ranges = np.minimum(np.where(np.isposinf(scan.ranges), _SURE_ECHO * scan.reach, scan.ranges), FURTHEST)
        ranges = np.minimum.reduce([ranges, np.roll(ranges, 1), np.roll(ranges, -1)])  # so no lone dropout counts
        rays = np.flatnonzero(~np.isnan(ranges))[:: math.ceil(len(ranges) / _RAYS)]
        ranges, directions = ranges[rays], np.exp(1j * (scan.angles[rays] + pose.heading))
        start, furthest = pose.place(scan.origin), ranges.max(initial=0) + _BEYOND_A_WALL
        walls = self._first_walls(start, directions, furthest)
        through = np.flatnonzero(walls < ranges - _BEYOND_A_WALL)
        for aside in (-1j * _EXPLAINED, 1j * _EXPLAINED):
            beside = self._first_walls(start + aside * directions[through], directions[through], furthest)
            through = through[beside < ranges[through] - _BEYOND_A_WALL]
        weights = np.where(np.isinf(scan.ranges[rays[through]]), _WITHOUT_ECHO, 1.0)
        return float(weights.sum()) / max(int(np.isfinite(walls).sum()), _FEWEST_RAYS)

    def _first_walls(self, starts: Any, directions: Points, furthest: float) -> Array:
        """How far each ray goes before it meets a wall; inf if it meets none."""
        steps = np.arange(0, furthest / self._cell, max(1.0, 0.02 / self._cell), dtype=np.float32)
        starts = np.asarray(self._in_cells(starts), dtype=np.complex64)[..., None]
        ways = (directions / self._turn).astype(np.complex64)[:, None]
        height, width = self._solid.shape
        columns = (starts.real + ways.real * steps).clip(0, width - 1).astype(np.int32)
        rows = (starts.imag + ways.imag * steps).clip(0, height - 1).astype(np.int32)
        met = self._solid.take(rows * width + columns)
        return np.where(met.any(axis=1), steps[met.argmax(axis=1)] * self._cell, np.inf)


def _holds_a_wall(echoes: Points) -> bool:
    """Whether a run of them is longer than any obstacle."""
    runs = np.split(echoes, np.flatnonzero(abs(np.diff(echoes)) > _GAP) + 1)
    return any(abs(run - run[0]).max() > _LONGEST_THING for run in runs)
