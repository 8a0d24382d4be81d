"""The floor of a grid model: aisles along its rows and columns, racks between them, and a seeded ground truth."""

import math
import random
from dataclasses import dataclass, field

from lc_ros.inference.solver import calibrated
from lc_ros.model.errors import ModelError
from lc_ros.model.floor import Occupancy
from lc_ros.model.model import Grid, Model
from lc_ros.onboard.geometry import SHORTEST_STRETCH, Stretch, stretch_of
from lc_ros.onboard.names import BLOCKED
from lc_ros.sim.floor.solids import Rectangle, map_of

_WALL = 0.2
_SWEEPS = 100


@dataclass(frozen=True)
class Warehouse:
    """Mappings are by robot. A robot starts at the centre of its stretch, facing along x."""

    floor: Rectangle
    walls: list[Rectangle]
    racks: list[Rectangle]
    stretches: dict[str, Rectangle]
    states: dict[str, str]  # the truth
    obstructions: dict[str, Rectangle]  # what a lidar can see of it
    clutter: dict[str, list[Rectangle]] = field(default_factory=dict)  # by lane: what stands in it while it is jammed
    given_map: Occupancy | None = None  # from which the walls were made

    @property
    def map(self) -> Occupancy:
        """Of the walls and racks, without pallets or crates."""
        return self.given_map or map_of(self.walls + self.racks)


def make_warehouse(model: Model, seed: int) -> Warehouse:
    """States are drawn from the model without evidence, and obstructions from its sensor model given the states."""
    grid = checked_grid(model)
    stretches = {name: stretch_of(model, name) for name in grid.cells}
    spacing, side = grid.spacing, grid.spacing - next(iter(stretches.values())).width
    floor = Rectangle(
        left=-spacing / 2, bottom=(0.5 - grid.rows) * spacing, right=(grid.columns - 0.5) * spacing, top=spacing / 2
    )
    racks = [
        _overlap(Rectangle.around((column - 0.5) * spacing, (0.5 - row) * spacing, side, side), floor)
        for row in range(grid.rows + 1)
        for column in range(grid.columns + 1)
    ]
    missing = {(row, column) for row in range(grid.rows) for column in range(grid.columns)} - set(grid.cells.values())
    racks += [Rectangle.around(column * spacing, -row * spacing, spacing, spacing) for row, column in sorted(missing)]

    chance = random.Random(seed)
    states = _draw_states(calibrated(model), chance)
    return Warehouse(
        floor=floor,
        walls=walls_around(floor),
        racks=racks,
        stretches={name: Rectangle.around(*stretch) for name, stretch in stretches.items()},
        states={name: model.variables[name].states[state] for name, state in states.items()},
        obstructions={
            name: _pallet(stretches[name], chance)
            for name, state in states.items()
            if chance.random() < _chance_of_obstruction(model, name, state)
        },
    )


def checked_grid(model: Model) -> Grid:
    """The model's grid, if a floor can be laid out on it."""
    grid = model.grid
    if grid is None or not grid.cells:
        raise ModelError("a warehouse needs a model with a `grid`, such as `grid: {rows: 3, columns: 4}`")
    if grid.spacing < SHORTEST_STRETCH:
        raise ModelError(f"robots do not fit a grid with spacing {grid.spacing:g}; use {SHORTEST_STRETCH:g} or more")
    for name, (row, column) in grid.cells.items():
        if math.dist(stretch_of(model, name)[:2], (column * grid.spacing, -row * grid.spacing)) > 1e-6:
            raise ModelError(f"in a warehouse every robot stands on its cell; remove the `position` of {name}")
    return grid


def _overlap(a: Rectangle, b: Rectangle) -> Rectangle:
    return Rectangle(
        left=max(a.left, b.left), bottom=max(a.bottom, b.bottom), right=min(a.right, b.right), top=min(a.top, b.top)
    )


def walls_around(floor: Rectangle) -> list[Rectangle]:
    left, bottom, right, top, _ = floor
    return [
        Rectangle(left=left - _WALL, bottom=top, right=right + _WALL, top=top + _WALL),
        Rectangle(left=left - _WALL, bottom=bottom - _WALL, right=right + _WALL, top=bottom),
        Rectangle(left=left - _WALL, bottom=bottom, right=left, top=top),
        Rectangle(left=right, bottom=bottom, right=right + _WALL, top=top),
    ]


def _draw_states(model: Model, chance: random.Random) -> dict[str, int]:
    """Gibbs sampling, which unlike an exact draw is affordable on a grid of any width."""
    tables = model.log_tables()
    states: dict[str, int] = {}
    for _ in range(_SWEEPS):
        for name, variable in model.variables.items():
            known = (table[:, states[other]] for other, table in tables[name].items() if other in states)
            logs = sum(known, variable.log_prior).tolist()
            top = max(logs)
            weights = [math.exp(log - top) for log in logs] if top > -math.inf else None
            states[name] = chance.choices(range(len(logs)), weights)[0]
    return states


def _chance_of_obstruction(model: Model, name: str, state: int) -> float:
    """Without a `blocked` reading, every state but the first is an obstructed one."""
    sensor = model.variables[name].sensor
    return float(sensor[BLOCKED][state] if BLOCKED in sensor else state > 0)


def _pallet(stretch: Stretch, chance: random.Random) -> Rectangle:
    """Across the middle of the aisle near one end of the stretch, which leaves the junction open."""
    depth = 0.375 * stretch.width
    x = stretch.x + chance.choice((-1, 1)) * (stretch.length / 2 - 0.1 - depth / 2)
    return Rectangle.around(x, stretch.y + chance.uniform(-0.15, 0.15) * stretch.width, depth, stretch.width / 2)
