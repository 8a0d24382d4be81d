"""Rows of name, x and y as variables, and the links between those in range."""

from __future__ import annotations

import re

import numpy as np

from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.layouts.position_columns import find_positions
from lc_ros.formats.layouts.sheet import AS_COMMENT, Hints, Sheet, usual_width, warn_of_hidden_rows
from lc_ros.formats.layouts.units import find_units, range_is_in_metres, read_unit
from lc_ros.formats.source import Source
from lc_ros.formats.spelling import plain
from lc_ros.formats.tables.columns import cell
from lc_ros.formats.tables.headings import METRES, SUMMARY
from lc_ros.formats.value import is_ambiguous, is_number, parse_number
from lc_ros.model.errors import shown
from lc_ros.model.limits import LARGEST
from lc_ros.model.model import LayoutFile
from lc_ros.model.potentials import Array

_NUMPY_INTEGER = re.compile(r"\d\.\d{18}e\+\d\d")


def read_positions(source: Source, reach: float, hints: Hints) -> Outline:
    """Variables at most `reach` metres apart are linked."""
    table = find_positions(source, hints)
    warn_of_hidden_rows(table, hints, lambda row: all(is_number(cell(row, axis)) for axis in table.columns[1:]))
    if not table.rows:
        return Outline(file=source.file)
    outline = read_points(table, len(table.header.cells) if table.header else usual_width(table.rows), SUMMARY)
    if all(_NUMPY_INTEGER.fullmatch(name) and float(name).is_integer() for name in outline.variables):
        outline.variables = {f"{float(name):.0f}": position for name, position in outline.variables.items()}

    written = np.array(list(outline.variables.values()))
    if hints.unit:
        unit, scale = read_unit(hints.unit)
        metres = compared = written * scale
    else:
        units = find_units(table, written, reach)
        unit, metres = " and ".join(dict.fromkeys(units)), written * [METRES[name] for name in units]
        compared = metres if range_is_in_metres(table, written, units[0], reach) else written
    outline.variables = {name: (x, y) for name, (x, y) in zip(outline.variables, metres.tolist())}
    link_in_range(outline, compared, reach)
    outline.layout = LayoutFile(file=source.file, format="positions", columns=table.labels, unit=unit)
    return outline


def read_points(table: Sheet, width: int, summaries: frozenset[str]) -> Outline:
    """The variables, at the positions written. A number beyond `width` columns shows a row that is split wrongly."""
    source, columns = table.source, table.columns
    outline = Outline(file=source.file)
    marks: dict[str, tuple[int, str]] = {}  # decimal mark -> its clearest use
    for line, cells in table.rows:
        if len(cells) <= max(columns) or not cells[columns[0]]:
            raise source.error(line, f"needs a name, x and y; complete the row, or {AS_COMMENT}")
        if len(cells) > width and table.delimiter in ", " and parse_number(cells[width]) is not None:
            raise source.error(line, f"has {len(cells)} columns, not {width}; separate the columns by semicolons")
        name, *texts = (cells[column] for column in columns)
        if plain(name) in summaries:
            raise source.error(line, f"{name!r} looks like a spreadsheet's summary row; remove it, or rename the robot")
        if name in outline.variables:
            raise source.error(
                line,
                f"the robot {shown(name)} is listed twice; remove or rename one, "
                f"or give the layout `columns` if the names are not in {table.labels[0]}",
            )
        x, y = (_coordinate(source, line, axis, text) for axis, text in zip("xy", texts, strict=True))
        outline.add_variable(name, (x, y), line)
        for text in texts:
            for mark in ",.":
                if mark in text and (mark not in marks or is_ambiguous(marks[mark][1])):
                    marks[mark] = line, text
    if "," in marks and ("." in marks or (table.delimiter != ";" and is_ambiguous(marks[","][1]))):
        line, text = marks[","]
        raise source.error(line, f"the comma in {text!r} may mark decimals or thousands; use decimal points throughout")
    return outline


def _coordinate(source: Source, line: int, axis: str, text: str) -> float:
    number = parse_number(text)
    if number is None or abs(number) > LARGEST:
        raise source.error(line, f"expected a number such as 12.5, without unit or grouping, found {shown(text)}", axis)
    return number


def link_in_range(outline: Outline, points: Array, reach: float) -> None:
    """`points` has a row for each variable. Links are added in the order of their names."""
    listed = list(outline.variables)
    by_name = sorted(range(len(listed)), key=listed.__getitem__)
    names, points = [listed[index] for index in by_name], points.reshape(-1, 2)[by_name]
    reach *= 1 + 1e-9  # a distance of exactly `reach` counts, however it rounds
    along = points[:, int(np.ptp(points, axis=0).argmax())] if names else points[:, 0]
    order = np.argsort(along, kind="stable")
    starts, stops = np.searchsorted(along[order], along - reach), np.searchsorted(along[order], along + reach, "right")
    for index, name in enumerate(names):
        near = order[starts[index] : stops[index]]
        near = near[(near > index) & (np.hypot(*(points[near] - points[index]).T) <= reach)]
        for other in sorted(near):
            outline.add_link(name, names[other])
