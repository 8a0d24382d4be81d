"""The robots and links that a grid or a layout file gives, before they have states and potentials."""

from __future__ import annotations

from dataclasses import dataclass, field

from lc_ros.model.fleet import DEFAULT_SPACING as DEFAULT_SPACING
from lc_ros.model.fleet import Grid, Link
from lc_ros.model.limits import LARGEST, MAX_LINKS, MAX_ROBOTS
from lc_ros.model.names import respell
from lc_ros.model.readers.source import error_at
from lc_ros.model.readers.value import Value

Position = tuple[float, float]


@dataclass
class Network:
    """Refuses to grow past the limits, in the name of `file`."""

    file: str
    robots: dict[str, Position | None] = field(default_factory=dict)
    links: dict[Link, None] = field(default_factory=dict)  # a set that keeps its order
    spellings: dict[str, str] = field(default_factory=dict)
    grid: Grid | None = None

    def add_robot(self, name: str, position: Position | None = None, line: int | None = None) -> None:
        self.robots[name] = position
        if len(self.robots) > MAX_ROBOTS:
            raise error_at(self.file, line, "", f"gives more than the limit of {MAX_ROBOTS} robots; use fewer")

    def add_link(self, a: str, b: str, line: int | None = None) -> None:
        """Parallel links count once, and a robot's link to itself not at all."""
        if a != b and (b, a) not in self.links:
            self.links[a, b] = None
        if len(self.links) > MAX_LINKS:
            raise error_at(self.file, line, "", f"gives more than the limit of {MAX_LINKS} links; use fewer")

    def respelled(self) -> Network:
        """The same network under names that ROS accepts."""
        spellings = respell(self.robots)
        legal = {name: spellings.get(name, name) for name in self.robots}
        robots = {legal[name]: position for name, position in self.robots.items()}
        return Network(self.file, robots, {(legal[a], legal[b]): None for a, b in self.links}, spellings)


def cell_name(row: int, column: int) -> str:
    return f"r{row}c{column}"


def read_grid(section: Value) -> Network:
    fields = section.fields("rows", "columns", "spacing", "missing")
    section.require(fields, "rows", "columns")
    rows, columns = fields["rows"].integer(1), fields["columns"].integer(1)
    if rows * columns > MAX_ROBOTS:
        raise section.error(f"{rows:g}x{columns:g} cells are more than the limit of {MAX_ROBOTS} robots; use fewer")
    spacing = fields["spacing"].number(1 / LARGEST, LARGEST) if "spacing" in fields else DEFAULT_SPACING
    missing = set()
    for cell in fields["missing"].elements() if "missing" in fields else ():
        row, column = cell.pair("[row, column], counted from 0")
        missing.add((row.integer(0, rows - 1), column.integer(0, columns - 1)))
    cells = {cell_name(r, c): (r, c) for r in range(rows) for c in range(columns) if (r, c) not in missing}
    network = Network(section.file, grid=Grid(rows, columns, spacing, cells))
    for name, (r, c) in cells.items():
        network.add_robot(name, (c * spacing, -r * spacing))
        for neighbour in (cell_name(r, c + 1), cell_name(r + 1, c)):
            if neighbour in cells:
                network.add_link(name, neighbour)
    return network
