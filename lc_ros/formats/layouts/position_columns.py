"""Where a position table's data starts, and which columns hold the name, x and y."""

from __future__ import annotations

from collections import Counter
from itertools import islice

from lc_ros.formats.layouts.sheet import (
    Hints,
    Sheet,
    lines_above,
    possible_headers,
    to_confirm,
    usual_width,
)
from lc_ros.formats.source import Source
from lc_ros.formats.tables import headings
from lc_ros.formats.tables.columns import Column, best, cell, columns_of, find_axes
from lc_ros.formats.tables.delimited import SAMPLE, Row, find_delimiter, read_rows, uncommented
from lc_ros.formats.value import is_number, parse_number
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.limits import MAX_VARIABLES

_ASK = "give the layout `columns: [name, x, y]`, as headings or as numbers from 1"


def has_coordinates(row: Row) -> bool:
    return sum(map(is_number, row.cells)) >= 2


def is_title(row: Row) -> bool:
    """Whether a row with a number in it reads as words, like `Floor 2 of the north hall`."""
    return sum(text.isalpha() for text in row.cells[1:]) > 1 and not has_coordinates(row)


def find_positions(source: Source, hints: Hints) -> Sheet:
    delimiter = find_delimiter(source, has_coordinates, hints.has_comments)
    rows = list(islice(read_rows(source, delimiter, hints.has_comments), MAX_VARIABLES + SAMPLE))
    data = list(filter(has_coordinates, rows[:SAMPLE]))
    if not data:
        raise _no_positions(source, hints)
    width = usual_width(data)
    counts = Counter(column for row in data for column, text in enumerate(row.cells) if is_number(text))
    numeric = sorted(column for column, count in counts.items() if 2 * count > len(data))
    first = next((row for row in data if sum(is_number(cell(row, column)) for column in numeric) >= 2), data[0])
    by_pandas = first.cells == ["0", "1", "2"] and not any(is_number(row.cells[0]) for row in rows[1:])
    if first is rows[0] and rows[1:] and (by_pandas if hints.header is None else hints.header):
        first = rows[1]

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
            partial = (row for row in rows if any(is_number(cell(row, c)) for c in numeric[-2:]) and not is_title(row))
            first = min(next(partial, first), first)
        above = [row for row in above if row.line < first.line and row.line not in comments]
        header = next((r for r in above if len(r.cells) == width or (len(r.cells) > width and delimiter != " ")), None)
        rows = [row for row in rows if row.line >= first.line]

    columns = columns or _choose_columns(source, header, rows, numeric)
    if header and all(
        not is_number(text) and headings.unit_in(text) for text in (cell(rows[0], c) for c in columns[1:])
    ):
        units, *rows = rows  # a second row of the header
        cells = [f"{text} {cell(units, c)}" if c in columns[1:] else text for c, text in enumerate(header.cells)]
        header = Row(line=header.line, cells=cells)
    return Sheet(source=source, delimiter=delimiter, header=header, rows=rows, columns=columns)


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


def _choose_columns(source: Source, header: Row | None, rows: list[Row], numbers: list[int]) -> tuple[int, ...]:
    line, texts = (header or rows[0]).line, header.cells if header else []
    columns = columns_of(header, rows, max([len(rows[0].cells), *(number + 1 for number in numbers)]))
    numeric = [columns[number] for number in numbers]
    axes, doubt = find_axes(columns, sum(not headings.is_name(column.heading) for column in numeric))
    if not axes and not headings.DEGREES.isdisjoint(headings.words(" ".join(texts))):
        raise source.error(line, "a range cannot be measured in degrees; give the columns x and y in metres")
    if not axes and headings.ends(texts):
        raise source.error(line, f"is the header of a list of links; remove the layout's `range`, or {_ASK}")
    taken = axes or (numeric if len(numeric) < 3 else [])
    free = [column for column in columns[: max(len(texts), len(rows[0].cells))] if column not in taken]
    free = [column for column in free if headings.is_name(column.heading) or any(column.cells)]
    if not free:
        raise source.error(line, "has no column for the robots' names; add one")
    if header or free[0].number != 0 or (0 not in numbers and numbers != [1, 2]):
        name, rival = _name_column(free)
    else:
        (name, doubt), rival = _name_without_header(columns[0], numeric), None

    if not axes:
        axes = [column for column in numeric if column is not name]
        if len(axes) != 2:
            listed = ", ".join(map(str, axes[:6]))
            raise source.error(line, f"has {'more' if axes[2:] else 'fewer'} numbers than x and y, in {listed}; {_ASK}")
        if header:
            doubt = f"no heading in {shown(' '.join(texts))} says x or y"
    chosen = tuple(column.number for column in (name, *axes))
    if doubts := ", and ".join(filter(None, [doubt, f"{rival} could also name the robots" if rival else ""])):
        source.warn(
            line, f"{doubts}; took {name} for the name, {axes[0]} for x and {axes[1]} for y. {to_confirm(chosen)}"
        )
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
