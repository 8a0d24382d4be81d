"""The unit of a position table, and whether the variables' distances bear it out."""

import math

import numpy as np

from lc_ros.formats.tables import headings
from lc_ros.formats.tables.headings import METRES
from lc_ros.formats.tables.rows import SAMPLE, lines_above
from lc_ros.formats.tables.table import TextTable
from lc_ros.formats.value import Value, is_number
from lc_ros.model.errors import shown
from lc_ros.model.limits import LARGEST
from lc_ros.model.potentials import Array

_FAR = 10  # ranges between a variable and the next, beyond which the unit is in doubt
_ABSURD = 50  # variables in a row that a range would reach, if it were in metres
_CROWDED = 0.02  # metres between a variable and the next, below which it is too
_SMALL = 0.05  # metres in a unit so small that no number is a sensible range in both
_SAY = "give the layout `unit: m` to confirm that, or another unit: mm, cm, in, ft, or a number of metres"


def in_metres(table: TextTable, written: Array, reach: float, given: Value | None) -> tuple[str, Array, Array]:
    """The unit's name, the points in metres, and the points in the unit of `reach`."""
    if given:
        unit, scale = _read_unit(given)
        return unit, written * scale, written * scale
    units = _find_units(table, written, reach)
    metres = written * [METRES[unit] for unit in units]
    compared = metres if _range_is_in_metres(table, written, units[0], reach) else written
    return " and ".join(dict.fromkeys(units)), metres, compared


def _read_unit(value: Value) -> tuple[str, float]:
    """The layout's `unit`, as a name and in metres."""
    if is_number(value.text()):
        return f"{value.positive():g} m", value.number(0, LARGEST)
    unit = headings.unit_in(value.text())
    if unit is None or len(headings.words(value.text())) > 1:
        raise value.expected(f"one of {', '.join(METRES)}, or a number of metres")
    return unit, METRES[unit]


def _find_units(table: TextTable, points: Array, reach: float) -> tuple[str, str]:
    """The units of x and y: those of the headings, else metres."""
    texts = headings.with_axes_apart([table.column(axis).heading for axis in table.used[1:]])
    for label, text in zip(table.labels[1:], texts):
        if headings.has_unknown_unit(text):
            table.warn(f"the unit of {shown(label)} is unknown, so it is read as metres; {_SAY}")
            return "m", "m"
    x, y = map(headings.unit_in, texts)
    stated = x or y or "m"
    if not (x and y) and stated != "m":
        table.warn(f"only one of x and y states a unit, so both are read as {stated}; state both")
    if not (x or y) and (doubt := _unit_in_a_note(table) or _odd_spacing(points, reach, texts[0])):
        table.warn(f"{doubt}, but the positions are read as metres; {_SAY}")
    return x or stated, y or stated


def _range_is_in_metres(table: TextTable, written: Array, unit: str, reach: float) -> bool:
    """It is, unless it makes sense only in the table's own unit, which is how the first release took it."""
    spacing, metres = _spacing(written), METRES[unit]
    if unit == "m" or reach < spacing * min(1, _ABSURD * metres):
        if unit != "m" and _FAR * reach < spacing * metres < math.inf:
            table.warn(
                f"read as {unit}, nodes are typically {spacing * metres:.5g} m from the next, far beyond the range "
                f"of {reach:g}; give the layout `unit: {unit}` to confirm that, or another unit"
            )
        return True
    is_metric = metres > _SMALL and spacing * metres <= reach
    if not is_metric or (metres < 1 and math.hypot(*np.ptp(written, axis=0)) > reach):
        table.warn(
            f"the headings say {unit}, and the layout's `range: {reach:g}` is taken to be in "
            f"{'metres' if is_metric else unit}; give the layout `unit: {unit}` and its range in metres: "
            f"{reach * metres:g} if {reach:g} {unit} was meant. If the headings mislead, or 3.000 stands for 3000, "
            "give the `unit` in which the numbers are right"
        )
    return is_metric


def _unit_in_a_note(table: TextTable) -> str:
    """A unit other than metres in a title, a comment or a further column."""
    first = table.rows[0]
    notes = [note for note in lines_above(table.source, first.line) if not table.header or note[0] != table.header.line]
    notes += [(first.line, text) for column, text in enumerate(first.cells) if column not in table.used]
    for line, text in notes:
        said = headings.words(text)
        for before, word in zip(["", *said], said):
            harmless = before.isdigit() or word in headings.EVERYDAY  # as in `aisles are 900 mm wide`
            if not harmless and (word in headings.UNSCALED or headings.unit_of(word) not in (None, "m")):
                return f"line {line} says {shown(word)}"
    return ""


def _odd_spacing(points: Array, reach: float, heading: str) -> str:
    spacing = _spacing(points)
    if spacing < _CROWDED:
        return f"nodes are typically only {spacing:.2g} from the next, as if x and y were degrees or kilometres"
    if _FAR * reach < spacing < math.inf:
        return f"nodes are typically {spacing:.5g} from the next, far beyond the range of {reach:g}"
    if reach < spacing < math.inf and (unknown := headings.unexpected(headings.words(heading)[1:][-1:])):
        return f"most nodes have none other in range, and {shown(unknown[0])} may be a unit"
    return ""


def _spacing(points: Array) -> float:
    """The median distance from a variable to the nearest that stands elsewhere."""
    distances = (np.hypot(*(points - point).T) for point in points[:: math.ceil(len(points) / SAMPLE)])
    return float(np.median([row.min(where=row > 0, initial=math.inf) for row in distances]))
