"""The unit of a position table, and whether the robots' distances bear it out."""

from __future__ import annotations

import math
import re
from itertools import compress

import numpy as np

from lc_ros.model.errors import shown
from lc_ros.model.potentials import Array
from lc_ros.model.readers.delimited import SAMPLE
from lc_ros.model.readers.tables import vocabulary
from lc_ros.model.readers.tables.table import Hints, Table, as_key, lines_above
from lc_ros.model.readers.tables.units import DEGREES, METRE, Unit, has_unknown_unit, unit_in

_FAR = 10  # ranges between a robot and the next, beyond which the unit is in doubt
_CROWDED = 0.02  # metres between a robot and the next, below which it is too
_SMALL = 0.05  # metres in a unit so small that no number can be a sensible range in both
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SAY = "give the layout `unit: m` to confirm that, or another unit: mm, cm, in, ft, degrees, or a number of metres"


def find_units(table: Table, points: Array, reach: float, hints: Hints) -> tuple[Unit, Unit]:
    """The units of x and y: the layout's, else those of the headings, else metres."""
    source, headings = table.source, _axes_apart(*table.headings[1:])
    line = table.header.line if table.header else None
    x, y = (hints.unit or _stated(heading, points) for heading in headings)
    if len(points) > 1 and not np.ptp(points, axis=0).any() and not hints.columns:
        source.warn(
            line,
            f"all robots are in one place, going by {table.labels[1]} and {table.labels[2]}. Give the layout "
            f"{as_key(table.columns)} to confirm that, or other columns to change it",
        )
    if not hints.unit and (unknown := list(compress(table.headings[1:], map(has_unknown_unit, headings)))):
        source.warn(line, f"the unit of {shown(unknown[0])} is unknown, so it is read as metres; {_SAY}")
        return METRE, METRE
    if not (stated := x or y):
        if doubt := _doubt_about_metres(table, points, reach):
            source.warn(doubt[0], f"{doubt[1]}, but the positions are read as metres; {_SAY}")
        return METRE, METRE
    if not (x and y) and stated != METRE:
        source.warn(line, f"only one of x and y states a unit, so both are read as {stated.name}; state both")
    units = x or stated, y or stated
    if DEGREES in units and (units[0] != units[1] or not _on_earth(points)):
        raise source.error(
            line,
            f"{shown(table.labels[1])} and {shown(table.labels[2])} are not a longitude and a latitude in degrees; "
            "give the layout `columns: [name, longitude, latitude]`, or another `unit`",
        )
    if stated.metres < _SMALL and _spacing(points) * stated.metres < _CROWDED:
        for row in table.rows:
            for text in filter(_GROUPED.fullmatch, (row.cells[column] for column in table.columns[1:])):
                raise source.error(row.line, f"{text!r} {stated.name} may have its thousands marked; remove the marks")
    return units


def range_is_in_metres(table: Table, written: Array, metres: Array, unit: Unit, reach: float) -> bool:
    """It is, unless it makes sense only in the table's own unit, which is how the first release took it."""
    line = table.header.line if table.header else None
    if unit == METRE or _spacing(written) > reach:
        if unit != METRE and _FAR * reach < (spacing := _spacing(metres)) < math.inf:
            table.source.warn(
                line,
                f"read as {unit.name}, robots are typically {spacing:.5g} m from the next, far beyond the range of "
                f"{reach:g}; give the layout `unit: {unit.name}` to confirm that, or another unit",
            )
        return True
    in_metres = unit.metres > _SMALL and _spacing(metres) <= reach
    if not in_metres or (unit.metres < 1 and math.hypot(*np.ptp(written, axis=0)) > reach):
        taken = "metres" if in_metres else unit.name
        table.source.warn(
            line,
            f"the headings say {unit.name}, and the layout's `range: {reach:g}` is taken to be in {taken}; give "
            f"the layout `unit: {unit.name}` and its range in metres: {reach * unit.metres:g} "
            f"if {reach:g} {unit.name} was meant. If the headings mislead, give the true `unit`",
        )
    return in_metres


def _axes_apart(x: str, y: str) -> tuple[str, str]:
    """Headings such as `xmm` and `ymm`, or `px` and `py`, with the one letter in which they differ as a word."""
    differ = [at for at, letters in enumerate(zip(x.lower(), y.lower())) if letters == ("x", "y")]
    if len(differ) != 1:
        return x, y
    return f"{x[: differ[0]]} x {x[differ[0] + 1 :]}", f"{y[: differ[0]]} y {y[differ[0] + 1 :]}"


def _stated(heading: str, points: Array) -> Unit | None:
    words = set(vocabulary.words(heading))
    geographic = words & (vocabulary.LONGITUDE | vocabulary.LATITUDE) and not words & (vocabulary.X | vocabulary.Y)
    return unit_in(heading) or (DEGREES if geographic else None)


def _on_earth(points: Array) -> bool:
    return bool((abs(points) <= [360, 90]).all())


def _doubt_about_metres(table: Table, points: Array, reach: float) -> tuple[int | None, str] | None:
    """A line, and what speaks against metres in a table whose headings state no unit."""
    first = next(iter(table.rows))
    notes = [note for note in lines_above(table.source, first.line) if not table.header or note[0] != table.header.line]
    notes += [(first.line, text) for column, text in enumerate(first.cells) if column not in table.columns]
    for line, text in notes:
        words = vocabulary.words(text)
        for before, word in zip(["", *words], words):
            unit = unit_in(word) if word in vocabulary.ANY_UNIT else None
            measures = before.isdigit()  # as in `aisles are 900 mm wide`
            if not measures and (word in vocabulary.UNSCALED or unit not in (None, METRE, DEGREES)):
                return line, f"this line says {shown(word)}"
    spacing = _spacing(points)
    if spacing < _CROWDED:
        hint = ", as if x and y were longitude and latitude" if (abs(points) <= 180).all() else ""
        return None, f"robots are typically only {spacing:.2g} from the next{hint}"
    if _FAR * reach < spacing < math.inf:
        return None, f"robots are typically {spacing:.5g} from the next, far beyond the range of {reach:g}"
    return None


def _spacing(points: Array) -> float:
    """The median distance from a robot to the nearest that stands elsewhere."""
    distances = (np.hypot(*(points - point).T) for point in points[:: math.ceil(len(points) / SAMPLE)])
    return float(np.median([row.min(where=row > 0, initial=math.inf) for row in distances]))
