"""The `grid` section."""

from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.value import Value
from lc_ros.model.limits import LARGEST, MAX_VARIABLES
from lc_ros.model.model import DEFAULT_SPACING, Grid


def cell_name(row: int, column: int) -> str:
    return f"r{row}c{column}"


def read_grid(section: Value) -> Outline:
    fields = section.fields("rows", "columns", "spacing", "missing")
    rows, columns = fields["rows"].integer(1), fields["columns"].integer(1)
    if rows * columns > MAX_VARIABLES:
        raise section.error(f"{rows:g}x{columns:g} cells are more than the limit of {MAX_VARIABLES}; use fewer")
    spacing = fields.optional("spacing", DEFAULT_SPACING).number(1 / LARGEST, LARGEST)
    missing = set()
    for cell in fields.optional("missing").elements():
        row, column = cell.pair("[row, column], counted from 0")
        missing.add((row.integer(0, rows - 1), column.integer(0, columns - 1)))
    cells = {cell_name(r, c): (r, c) for r in range(rows) for c in range(columns) if (r, c) not in missing}
    outline = Outline(file=section.file).adding(grid=Grid(rows=rows, columns=columns, spacing=spacing, cells=cells))
    for name, (r, c) in cells.items():
        outline.add_variable(name, (c * spacing, -r * spacing))
        for neighbour in (cell_name(r, c + 1), cell_name(r + 1, c)):
            if neighbour in cells:
                outline.add_link(name, neighbour)
    return outline
