"""The floor of a route graph: an aisle along every lane, racks between them, and where a jam would stand."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from lc_ros.model.errors import ModelError, warn
from lc_ros.model.floor import Floor, Point
from lc_ros.model.model import Model
from lc_ros.nodes.lc_drive.stations import spread_out
from lc_ros.onboard.aisles import AISLE_WIDTH, Aisles, floor_of_lanes
from lc_ros.onboard.geometry import Points
from lc_ros.sim.floor.warehouse import Rectangle, Warehouse, walls_around

_CELL = 0.2  # racks are made of squares of this size
_CRATE = 0.4
_START = 1.0  # the side of the square in which a robot starts


def lay_out(model: Model) -> Warehouse:
    """For a model with a `fleet`. A jam is a row of crates down the middle of a lane, with a way past on each side."""
    floor = floor_of_lanes(model)
    starts = _starts(floor, model.fleet)
    clutter = {lane: crates for lane, marks in Aisles(floor).marks(roomy=True).items() if (crates := _crates(marks))}
    if short := [lane for lane in floor.lanes if lane not in clutter]:
        warn(
            f"{len(short)} of the {len(floor.lanes)} lanes, such as {short[0]}, never jam in the simulators: "
            f"with aisles {AISLE_WIDTH:g} m wide, they have no room for crates between their junctions"
        )
    bounds, racks = _racks(floor)
    return Warehouse(
        floor=bounds,
        walls=walls_around(bounds),
        racks=racks,
        stretches={robot: Rectangle.around(*at, _START, _START) for robot, at in starts.items()},
        states={},
        obstructions={},
        clutter=clutter,
    )


def _crates(marks: Points) -> list[Rectangle]:
    """One or two crates would look like robots. So two are joined by a third, and one is left out."""
    if len(marks) == 2 and abs(marks[1] - marks[0]) < 2 * _CRATE:
        marks = np.insert(marks, 1, marks.mean())
    return [Rectangle.around(at.real, at.imag, _CRATE, _CRATE) for at in marks.tolist()] if len(marks) > 2 else []


def _starts(floor: Floor, robots: tuple[str, ...]) -> dict[str, Point]:
    points = [floor.nodes[node].position for node in spread_out(floor, len(robots))]
    if len(points) < len(robots) or any(math.dist(*pair) < _START for pair in combinations(points, 2)):
        raise ModelError(
            f"{len(robots)} robots do not fit the floor: each starts on a node of its own, at least {_START:g} m "
            "from the next, with a way to all the others and back. List fewer in `fleet`"
        )
    return dict(zip(robots, points))


def _racks(floor: Floor) -> tuple[Rectangle, list[Rectangle]]:
    """The floor's bounds, and all within them that no aisle touches. An aisle runs on across its junctions."""
    pieces = {piece for lane in floor.lanes.values() for edge in lane.edges for piece in pairwise(edge.path)}
    corners, half = np.array(list(pieces)).reshape(-1, 2), AISLE_WIDTH / 2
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

    def in_metres(left: int, bottom: int, right: int, top: int) -> Rectangle:
        return Rectangle(*(np.tile(low, 2) + _CELL * np.array([left, bottom, right, top])).tolist())

    return in_metres(0, 0, len(xs), len(ys)), [in_metres(*block) for block in _blocks(solid)]


def _blocks(solid: NDArray[np.bool_]) -> Iterator[tuple[int, int, int, int]]:
    """Left, bottom, right and top of rectangles that cover the true cells. Equal runs of successive rows are joined."""
    begun: dict[tuple[int, int], int] = {}
    for row, cells in enumerate(np.pad(solid, ((0, 1), (1, 1)))):
        changes = np.flatnonzero(np.diff(cells)).tolist()
        runs = {run: begun.get(run, row) for run in zip(changes[::2], changes[1::2])}
        yield from ((left, bottom, right, row) for (left, right), bottom in begun.items() if (left, right) not in runs)
        begun = runs
