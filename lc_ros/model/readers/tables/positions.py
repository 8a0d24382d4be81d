"""Rows of name, x and y as robots, and the links between those in range."""

from __future__ import annotations

import re

import numpy as np

from lc_ros.model.errors import shown
from lc_ros.model.fleet import LayoutFile
from lc_ros.model.limits import LARGEST
from lc_ros.model.potentials import Array
from lc_ros.model.readers.outline import Outline
from lc_ros.model.readers.source import Source
from lc_ros.model.readers.tables.scale import find_units, range_is_in_metres
from lc_ros.model.readers.tables.table import AS_COMMENT, Hints, Table, cell, warn_of_hidden_rows, warn_of_lookalikes
from lc_ros.model.readers.tables.units import to_metres
from lc_ros.model.readers.tables.vocabulary import SUMMARY, plain
from lc_ros.model.readers.value import is_ambiguous, parse_number

_NUMPY_INTEGER = re.compile(r"\d\.\d{18}e\+\d\d")


def read_positions(table: Table, reach: float, hints: Hints) -> Outline:
    """Robots at most `reach` metres apart are linked."""
    source, (named, *axes) = table.source, table.columns
    warn_of_hidden_rows(table, hints, lambda row: all(parse_number(cell(row, axis)) is not None for axis in axes))
    outline = read_points(table, SUMMARY)
    lines = {row.cells[named]: row.line for row in table.rows}
    warn_of_lookalikes(source, lines)
    if all(_NUMPY_INTEGER.fullmatch(name) and float(name).is_integer() for name in lines):
        outline.robots = {f"{float(name):.0f}": position for name, position in outline.robots.items()}

    written = np.array(list(outline.robots.values()))
    units = find_units(table, written, reach, hints)
    metres = to_metres(written, units)
    outline.robots = {name: (x, y) for name, (x, y) in zip(outline.robots, metres.tolist())}
    in_metres = hints.unit is not None or range_is_in_metres(table, written, metres, units[0], reach)
    link_in_range(outline, metres if in_metres else written, reach)
    unit = " and ".join(dict.fromkeys(unit.name for unit in units))
    outline.layout = LayoutFile(file=source.file, format="positions", columns=table.labels, unit=unit)
    return outline


def read_points(table: Table, summaries: frozenset[str]) -> Outline:
    """The robots, at their positions as written. None can have the name of one of the `summaries`."""
    source, columns, width = table.source, table.columns, table.width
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
        if name in outline.robots:
            raise source.error(
                line,
                f"the robot {shown(name)} is listed twice; remove or rename one, "
                f"or give the layout `columns` if the names are not in {table.labels[0]}",
            )
        x, y = (_coordinate(source, line, axis, text) for axis, text in zip("xy", texts, strict=True))
        outline.add_robot(name, (x, y), line)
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
    """`points` has a row for each robot. Links are added in the order of their names."""
    listed = list(outline.robots)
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
