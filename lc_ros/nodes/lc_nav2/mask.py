"""A mask for a costmap's keepout filter: slow lanes at costs that a planner may cross, and closed ones lethal."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lc_ros.model.floor import UNKNOWN, Point, project
from lc_ros.model.model import Model
from lc_ros.onboard.routing import Chances, Router

HIGHEST_COST, LETHAL = 99, 100
_STEPS = 10  # from usual to worst; finer changes are not worth a whole new mask

Shades = Mapping[str, int]  # the cost of each lane that has one


class Raster(NamedTuple):
    """The cells of a map. Nav2 takes no notice of a map's rotation."""

    origin: Point  # the lower left corner
    resolution: float
    columns: int
    rows: int


class KeepoutMask:
    """A lane costs nothing when it is no slower than usual, and `cost` when it is surely in its worst state.

    Were the usual delay painted too, a planner would shun every lane for the space beside it.
    """

    def __init__(self, model: Model, router: Router, *, cost: float, width: float) -> None:
        self._router, self._cost, self._radius = router, cost, width / 2
        worst = {
            name: place.certain(1 if place.slowdown is None else int(place.slowdown.argmax())).tolist()
            for name, place in model.variables.items()
        }
        self._usual, self._worst = router.slowdowns({}), router.slowdowns(worst)

    def shades(self, beliefs: Chances | None, closures: Mapping[str, bool] = {}) -> Shades:
        shades = {}
        for lane, slowdown in self._router.slowdowns(beliefs or {}).items():
            span = self._worst[lane] - self._usual[lane]
            share = min((slowdown - self._usual[lane]) / span, 1.0) if span > 1e-9 else 0.0
            if (cost := round(self._cost * round(_STEPS * share) / _STEPS)) > 0:
                shades[lane] = cost
        return shades | {lane: LETHAL for lane in closures if closures[lane]}

    def paint(self, shades: Shades, raster: Raster) -> NDArray[np.int8]:
        """The bottom row comes first. All else is UNKNOWN, since a 0 would turn a costmap's unknown cells free."""
        cells = np.full((raster.rows, raster.columns), UNKNOWN, dtype=np.int8)
        xs = raster.origin[0] + (np.arange(raster.columns) + 0.5) * raster.resolution
        ys = raster.origin[1] + (np.arange(raster.rows) + 0.5) * raster.resolution
        for lane, cost in shades.items():
            for a, b in self._router.floor.lanes[lane].pieces:
                columns, rows = self._around(xs, a[0], b[0]), self._around(ys, a[1], b[1])
                start, step = complex(*a), complex(*b) - complex(*a)
                along, distances = project(xs[columns] + 1j * ys[rows, None] - start, step)
                is_in = distances <= self._radius
                if cost == LETHAL:
                    is_in &= self._is_clear_of_junctions(lane, start + along * step)
                window = cells[rows, columns]
                window[is_in & (window < cost)] = cost
        return cells

    def _is_clear_of_junctions(self, lane: str, points: Any) -> Any:
        """Other lanes must stay passable there. Even of a short lane, the middle third counts as clear."""
        floor = self._router.floor
        a, b = (complex(*floor.nodes[end].position) for end in floor.lanes[lane].ends)
        return np.minimum(abs(points - a), abs(points - b)) >= min(self._radius, abs(b - a) / 3)

    def _around(self, centres: NDArray[Any], a: float, b: float) -> slice:
        return slice(*np.searchsorted(centres, [min(a, b) - self._radius, max(a, b) + self._radius + 1e-9]))
