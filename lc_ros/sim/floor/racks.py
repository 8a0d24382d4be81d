"""The floor of a route graph: the walls of its map or, without one, an aisle along every lane and racks between."""

import math
from itertools import combinations

import numpy as np

from lc_ros.model.errors import ModelError, warn
from lc_ros.model.floor import AISLE_WIDTH, OCCUPIED, VACANT, Floor, Occupancy, Point
from lc_ros.model.model import Model
from lc_ros.nodes.lc_drive.stations import spread_out
from lc_ros.onboard.aisles import floor_of_lanes
from lc_ros.sim.floor.crates import crates_by_lane
from lc_ros.sim.floor.solids import Rectangle, Solids, rectangles_of
from lc_ros.sim.floor.vehicle import BODY_RADIUS
from lc_ros.sim.floor.warehouse import Warehouse, walls_around

_CELL = 0.2  # racks are made of squares of this size
_START = 1.0  # the side of the square in which a robot starts


def lay_out(model: Model) -> Warehouse:
    """For a model with a `fleet`."""
    floor = floor_of_lanes(model)
    starts, clutter = _starts(floor, model.fleet), crates_by_lane(floor)
    if short := [lane for lane in floor.lanes if lane not in clutter]:
        warn(
            f"{len(short)} of the {len(floor.lanes)} lanes, such as {short[0]}, never jam in the simulators: "
            "crates in them would stand in other lanes too"
        )
    occupancy = model.floor_map or _racks(floor)
    bounds, solids = _bounds(occupancy), rectangles_of(occupancy)
    _check_starts(starts, bounds, Solids.of(solids))
    return Warehouse(
        floor=bounds,
        walls=solids if model.floor_map else walls_around(bounds),
        racks=[] if model.floor_map else solids,
        stretches={robot: Rectangle.around(*at, _START, _START) for robot, at in starts.items()},
        states={},
        obstructions={},
        clutter=clutter,
        given_map=model.floor_map,
    )


def _bounds(occupancy: Occupancy) -> Rectangle:
    (rows, columns), cell = occupancy.cells.shape, occupancy.resolution
    centre = occupancy.point((rows - 1) / 2, (columns - 1) / 2)
    return Rectangle.around(*centre, columns * cell, rows * cell, occupancy.origin[2])


def _check_starts(starts: dict[str, Point], bounds: Rectangle, walls: Solids) -> None:
    for robot, (x, y) in starts.items():
        is_outside = Solids.of([bounds]).gaps(complex(x, y)).any()
        if is_outside or (walls.gaps(complex(x, y)) < BODY_RADIUS).any():
            raise ModelError(
                f"{robot} would start on the node at ({x:g}, {y:g}), which is "
                f"{'outside' if is_outside else 'at a wall of'} the layout's `map`; are the two in the same frame?"
            )


def _starts(floor: Floor, robots: tuple[str, ...]) -> dict[str, Point]:
    points = [floor.nodes[node].position for node in spread_out(floor, len(robots))]
    if len(points) < len(robots) or any(math.dist(*pair) < _START for pair in combinations(points, 2)):
        raise ModelError(
            f"{len(robots)} robots do not fit the floor: each starts on a node of its own, at least {_START:g} m "
            "from the next, with a way to all the others and back. List fewer in `fleet`"
        )
    return dict(zip(robots, points))


def _racks(floor: Floor) -> Occupancy:
    """All that no aisle touches. An aisle runs on across its junctions."""
    pieces = [piece for lane in floor.lanes.values() for piece in lane.pieces]
    corners, half = np.array(pieces).reshape(-1, 2), AISLE_WIDTH / 2
    low, margin = corners.min(axis=0) - half, 2 * half + _CELL
    counts = np.ceil((corners.max(axis=0) + half - low) / _CELL - 1e-6).astype(int)
    xs, ys = (start + _CELL * (np.arange(count) + 0.5) for start, count in zip(low, counts))
    solid = np.ones((len(ys), len(xs)), dtype=bool)
    for a, b in pieces:
        columns, rows = (
            slice(*axis.searchsorted([min(ends) - margin, max(ends) + margin]))
            for axis, ends in zip((xs, ys), zip(a, b))
        )
        step = complex(*b) - complex(*a)
        direction = step / abs(step) if step else 1
        seen = (xs[columns] + 1j * ys[rows, None] - complex(*a) - step / 2) / direction
        reach = half + _CELL / 2 * (abs(direction.real) + abs(direction.imag)) - 1e-6
        solid[rows, columns] &= (abs(seen.real) > abs(step) / 2 + reach) | (abs(seen.imag) > reach)
    cells = np.where(solid[::-1], np.int8(OCCUPIED), np.int8(VACANT))
    return Occupancy(cells=cells, resolution=_CELL, origin=(float(low[0]), float(low[1]), 0.0))
