"""How the first release chose a table's header and columns. These rules never change.

A model that was written for them may fail under a better reading, as when its evidence names variables by the wrong
column. It is then read by these rules, with a warning, so that every model which has ever loaded still does.
"""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from lc_ros.formats.layouts.edges import read_pairs
from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.layouts.positions import has_coordinates, is_title, link_in_range, read_points
from lc_ros.formats.source import Source
from lc_ros.formats.tables.rows import SAMPLE, Row, find_delimiter, read_rows
from lc_ros.formats.tables.table import TextTable
from lc_ros.formats.value import is_number
from lc_ros.model.limits import MAX_VARIABLES
from lc_ros.model.model import LayoutFile

# Headings, as words in lower case with single spaces.
_X, _Y = (re.compile(rf"((pos|position|loc|location|coord) ?)?{axis}( .*|pos|coord)?") for axis in "xy")
_NAME = re.compile(r"(.* )?(name|label)|(robot|node|mote|sensor|amr)? ?id|robot|node|mote|sensor|.* id")
_DEGREES = re.compile(r"lat|latitude|lon|lng|longitude")
_FROM = re.compile(r"(source|src|from)( ?(node|robot|id))*|(node|robot|id) ?[1a]")
_TO = re.compile(r"(target|dst|dest|destination|to)( ?(node|robot|id))*|(node|robot|id) ?[2b]")
_RULED = re.compile(r"^[-=+:| \t]+$", re.MULTILINE)
_SUMMARIES = frozenset(("total", "sum", "average", "mean"))
_REFUSED = "the first release refused it too"  # never shown: the better reading's error is


def read_positions(source: Source, reach: float) -> Outline:
    delimiter = find_delimiter(source, has_coordinates)
    header, start, columns = _position_columns(source, list(islice(read_rows(source, delimiter), SAMPLE)))
    rows = [row for row in islice(read_rows(source, delimiter), MAX_VARIABLES + SAMPLE + 1) if row.line >= start]
    table = TextTable(source, delimiter, header, rows, used=columns)
    outline = read_points(table, len(table.headings) or 3, _SUMMARIES)
    link_in_range(outline, np.array(list(outline.variables.values())), reach)
    return outline.adding(layout=LayoutFile(file=source.file, format="positions", columns=table.labels, unit="m"))


def read_edges(source: Source, certain: bool) -> Outline:
    source = replace(source, text=_RULED.sub(r"\g<0> #", source.text))  # with a comment after it, it is a row again
    delimiter = find_delimiter(source, lambda row: len(row.cells) >= 2)
    sample = list(islice(read_rows(source, delimiter), SAMPLE))
    header, ends = None, (0, 1)
    for row in sample[:10]:
        a, b = _column(row, _FROM), _column(row, _TO)
        others = {text for other in sample if other is not row for text in other.cells}
        if a is not None and b is not None and others.isdisjoint((row.cells[a], row.cells[b])):
            header, ends = row, (a, b)
            break
    rows = [row for row in read_rows(source, delimiter) if not header or row.line > header.line]
    if not (header or certain) and any(row.cells[2:] and row.cells[2][:1] != "{" for row in rows):
        raise source.error(None, _REFUSED)
    return read_pairs(TextTable(source, delimiter, header, rows, used=ends))


def _position_columns(source: Source, rows: list[Row]) -> tuple[Row | None, int, tuple[int, ...]]:
    """The header, the line at which the data starts, and the columns of name, x and y."""
    for row in rows:
        x, y = _column(row, _X), _column(row, _Y)
        if _column(row, _DEGREES) is not None and x is None and not has_coordinates(row):
            raise source.error(None, _REFUSED)
        if x is not None and y is not None:
            others = [index for index, text in enumerate(row.cells) if index not in (x, y) and text]
            if not others and min(x, y) == 0:
                raise source.error(None, _REFUSED)
            name = _column(row, _NAME)
            return row, row.line + 1, (name if name in others else next(iter(others), 0), x, y)
        if has_coordinates(row) and all(map(is_number, row.cells[1:3])):
            break
    first = next((row for row in rows if any(map(is_number, row.cells[1:3])) and not is_title(row)), None)
    if first is None or any(map(is_number, first.cells[3:4])):
        raise source.error(None, _REFUSED)
    return None, first.line, (0, 1, 2)


def _column(row: Row, heading: re.Pattern[str]) -> int | None:
    words = (" ".join(re.findall(r"[^\W_]+", text.casefold())) for text in row.cells)
    return next((index for index, word in enumerate(words) if heading.fullmatch(word)), None)
