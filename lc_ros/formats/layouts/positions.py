"""Rows of name, x and y as nodes, and the links between those in range."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np

from lc_ros.formats.layouts.hints import AS_COMMENT, Hints, to_confirm
from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.layouts.units import in_metres
from lc_ros.formats.source import Source
from lc_ros.formats.spelling import plain
from lc_ros.formats.tables import headings
from lc_ros.formats.tables.rows import (
    SAMPLE,
    Row,
    find_delimiter,
    lines_above,
    possible_headers,
    read_rows,
    uncommented,
)
from lc_ros.formats.tables.table import Column, TextTable, best, find_axes, usual_width
from lc_ros.formats.value import is_ambiguous, is_number, parse_number
from lc_ros.model.errors import ModelError, shown, some
from lc_ros.model.limits import LARGEST, MAX_VARIABLES
from lc_ros.model.model import LayoutFile
from lc_ros.model.potentials import Array

_NUMPY_INTEGER = re.compile(r"\d\.\d{18}e\+\d\d")
_ASK = "give the layout `columns: [name, x, y]`, as headings or as numbers from 1"


def read_positions(source: Source, reach: float, hints: Hints) -> Outline:
    """Nodes at most `reach` metres apart are linked."""
    table = _find_table(source, hints)
    hints.warn_of_hidden_rows(table, lambda row: all(is_number(row.cell(axis)) for axis in table.used[1:]))
    if not table.rows:
        return Outline(file=source.file)
    outline = read_points(table, len(table.headings) or usual_width(table.rows), headings.SUMMARY)
    names = list(outline.variables)
    if all(_NUMPY_INTEGER.fullmatch(name) and float(name).is_integer() for name in names):
        names = [f"{float(name):.0f}" for name in names]
    unit, metres, compared = in_metres(table, np.array(list(outline.variables.values())), reach, hints.unit)
    outline.variables = {name: (x, y) for name, (x, y) in zip(names, metres.tolist())}
    link_in_range(outline, compared, reach)
    return outline.adding(layout=LayoutFile(file=source.file, format="positions", columns=table.labels, unit=unit))


def read_points(table: TextTable, width: int, summaries: frozenset[str]) -> Outline:
    """The variables, at the positions written. A number beyond `width` columns shows a row that is split wrongly."""
    source, columns = table.source, table.used
    outline = Outline(file=source.file)
    marks: dict[str, tuple[int, str]] = {}  # decimal mark -> its clearest use
    for line, cells in table.rows:
        if len(cells) <= max(columns) or not cells[columns[0]]:
            raise source.error(line, f"needs a name, x and y; complete the row, or {AS_COMMENT}")
        if len(cells) > width and table.delimiter in ", " and parse_number(cells[width]) is not None:
            raise source.error(line, f"has {len(cells)} columns, not {width}; separate the columns by semicolons")
        name, *texts = (cells[column] for column in columns)
        if plain(name) in summaries:
            raise source.error(line, f"{name!r} looks like a spreadsheet's summary row; remove it, or rename the node")
        if name in outline.variables:
            raise source.error(
                line,
                f"the node {shown(name)} is listed twice; remove or rename one, "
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


def has_coordinates(row: Row) -> bool:
    return sum(map(is_number, row.cells)) >= 2


def is_title(row: Row) -> bool:
    """Whether a row with a number in it reads as words, like `Floor 2 of the north hall`."""
    return sum(text.isalpha() for text in row.cells[1:]) > 1 and not has_coordinates(row)


def _find_table(source: Source, hints: Hints) -> TextTable:
    delimiter = find_delimiter(source, has_coordinates, hints.has_comments)
    rows = list(islice(read_rows(source, delimiter, hints.has_comments), MAX_VARIABLES + SAMPLE))
    data = list(filter(has_coordinates, rows[:SAMPLE]))
    if not data:
        raise _no_positions(source, hints)
    counts = Counter(column for row in data for column, text in enumerate(row.cells) if is_number(text))
    numeric = sorted(column for column, count in counts.items() if 2 * count > len(data))
    first, width = _first_of_data(rows, data, numeric, hints.header), usual_width(data)

    comments = {line for line, text in lines_above(source, first.line) if uncommented(text) is not None}
    above = [] if hints.header is False else list(possible_headers(source, first, delimiter, width))
    above.sort(key=lambda row: row.line in comments and hints.has_comments)

    def heads_coordinates(row: Row) -> bool:
        over_numbers = sum(column in numeric for column in headings.axes(row.cells)[0])
        return over_numbers >= (2 if row.line in comments else 1)

    header, columns = hints.given_columns(("name", "x", "y"), above)
    if header := header or next(filter(heads_coordinates, above), None):
        rows = [row for row in rows if row.line > header.line]
    else:
        if first is data[0] and not hints.header:  # a row above that lacks one of its numbers is data too
            partial = (row for row in rows if any(is_number(row.cell(c)) for c in numeric[-2:]) and not is_title(row))
            first = min(next(partial, first), first)
        above = [row for row in above if row.line < first.line and row.line not in comments]
        header = next((r for r in above if len(r.cells) == width or (len(r.cells) > width and delimiter != " ")), None)
        rows = [row for row in rows if row.line >= first.line]

    table = TextTable(source, delimiter, header, rows)
    table.used = columns or _choose_columns(table, numeric)
    return _with_row_of_units(table)


def _first_of_data(rows: list[Row], data: list[Row], numeric: list[int], has_header: bool | None) -> Row:
    """The first row with numbers where most rows have them, unless it is a header of numbers."""
    first = next((row for row in data if sum(is_number(row.cell(column)) for column in numeric) >= 2), data[0])
    by_pandas = first.cells == ["0", "1", "2"] and not any(is_number(row.cells[0]) for row in rows[1:])
    return rows[1] if first is rows[0] and rows[1:] and (by_pandas if has_header is None else has_header) else first


def _with_row_of_units(table: TextTable) -> TextTable:
    """A first row that gives the units of x and y is a part of the header."""
    if not (table.header and table.rows):
        return table
    units = {axis: table.rows[0].cell(axis) for axis in table.used[1:]}
    if any(is_number(text) or not headings.unit_in(text) for text in units.values()):
        return table
    cells = [f"{text} {units[number]}" if number in units else text for number, text in enumerate(table.headings)]
    return replace(table, header=table.header._replace(cells=cells), rows=table.rows[1:])


def _no_positions(source: Source, hints: Hints) -> ModelError:
    delimiter = find_delimiter(source, lambda row: len(row.cells) >= 2, comments=False)
    rows = list(islice(read_rows(source, delimiter, hints.has_comments), SAMPLE))
    if any(map(has_coordinates, islice(read_rows(source, delimiter, comments=False), SAMPLE))):
        fix = "if names start with #, give the layout `comments: false`"
    elif rows and (len(rows[-1].cells) == 2 or headings.ends(rows[0].cells)):
        fix = "check the file, or remove `range` if it lists links"
    else:
        fix = "give x and y a column each, as numbers such as 12.5, without unit or grouping"
    return source.error(rows[-1].line if rows else 1, f"has no rows of name, x and y; {fix}")


def _choose_columns(table: TextTable, numbers: list[int]) -> tuple[int, ...]:
    texts, width = table.headings, max(len(table.headings), len(table.rows[0].cells))
    columns = [table.column(number) for number in range(max([width, *(number + 1 for number in numbers)]))]
    numeric = [columns[number] for number in numbers]
    axes, doubt = find_axes(columns, sum(not headings.is_name(column.heading) for column in numeric))
    if not axes and not headings.DEGREES.isdisjoint(headings.words(" ".join(texts))):
        raise table.error("a range cannot be measured in degrees; give the columns x and y in metres")
    if not axes and headings.ends(texts):
        raise table.error(f"is the header of a list of links; remove the layout's `range`, or {_ASK}")
    taken = axes or (numeric if len(numeric) < 3 else [])
    free = [column for column in columns[:width] if column not in taken]
    free = [column for column in free if headings.is_name(column.heading) or any(column.cells)]
    if not free:
        raise table.error("has no column for the names; add one")
    if table.header or free[0].number != 0 or (0 not in numbers and numbers != [1, 2]):
        name, rival = _name_column(free)
    else:
        (name, doubt), rival = _name_without_header(columns[0], numeric), None

    if not axes:
        axes = [column for column in numeric if column is not name]
        if len(axes) != 2:
            raise table.error(f"has {'more' if axes[2:] else 'fewer'} numbers than x and y, in {some(axes, 6)}; {_ASK}")
        if table.header:
            doubt = f"no heading in {shown(' '.join(texts))} says x or y"
    chosen = tuple(column.number for column in (name, *axes))
    if doubts := ", and ".join(filter(None, [doubt, f"{rival} could also name the nodes" if rival else ""])):
        table.warn(f"{doubts}; took {name} for the name, {axes[0]} for x and {axes[1]} for y. {to_confirm(chosen)}")
    return chosen


def _name_column(free: list[Column]) -> tuple[Column, Column | None]:
    """The column that is headed as names, else the first that could hold them. Also any that would do as well."""
    fit = list(filter(_could_name, free))
    if headed := [column for column in free if headings.is_name(column.heading)]:
        name = best(headed, lambda column: (column not in fit, headings.USUAL_NAMES.isdisjoint(column.words)))[0]
        return name, next((c for c in headed if c is not name and (c.number < name.number or c in fit)), None)
    texts = [column for column in free if not is_number(column.cells[0])]
    likely = [column for column in fit if column in texts or headings.mentions_name(column.heading)]
    if fit and fit[0].number == 0 and fit[0].heading and all(column.number != 1 for column in likely):
        likely = [c for c in fit if c in likely or c.number < 2]  # numbers under an unknown heading, where names are
    name = (likely or fit or texts or free)[0]
    # A name that is given twice must not hand the role to a column of notes without a word.
    earlier = [c for c in free if c.number < name.number and c.heading and (c in fit or (c.number == 0 and c in texts))]
    others = fit if headings.mentions_name(name.heading) else []  # `Zone Name` may be that of a zone
    return name, next((column for column in likely + earlier + others if column is not name), None)


def _could_name(column: Column) -> bool:
    return len(set(column.cells) - {""}) == len(column.cells) and _is_whole(column)


def _is_whole(column: Column) -> bool:
    return all((parse_number(text) or 0.0).is_integer() for text in column.cells)


def _name_without_header(first: Column, numeric: list[Column]) -> tuple[Column, str]:
    """The first column, unless it looks more like x in a table of bare numbers. Also any reason to doubt that."""

    def counts_up(column: Column) -> bool:
        numbers = list(map(parse_number, column.cells))
        return len(numbers) > 2 and any(numbers == list(range(start, start + len(numbers))) for start in (0, 1))

    if first in numeric and counts_up(last := numeric[-1]) and not counts_up(first):
        return first if _could_name(first) else last, "there is no header, and the last column counts up as names do"
    doubt = "there is no header, and the first column holds fractions, as a coordinate does"
    return first, "" if _is_whole(first) else doubt
