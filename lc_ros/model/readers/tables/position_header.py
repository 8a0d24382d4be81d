"""Where a position table's data starts, and which columns hold the name, x and y."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import islice

from lc_ros.model.errors import ModelError, shown
from lc_ros.model.limits import MAX_ROBOTS
from lc_ros.model.readers.delimited import SAMPLE, Row, find_delimiter, read_rows, uncommented
from lc_ros.model.readers.source import Source
from lc_ros.model.readers.tables import vocabulary as known
from lc_ros.model.readers.tables.axes import axes_by_heading, names_axes
from lc_ros.model.readers.tables.edge_header import named_ends
from lc_ros.model.readers.tables.table import Hints, Table, as_key, cell, label, lines_above, possible_headers
from lc_ros.model.readers.tables.units import unit_in
from lc_ros.model.readers.value import is_number, parse_number

_ROLES = ("name", "x", "y")
_ASK = "give the layout `columns: [name, x, y]`, as headings or as numbers from 1"


def has_coordinates(row: Row) -> bool:
    return sum(map(is_number, row.cells)) >= 2


def is_title(row: Row) -> bool:
    """Whether a row with a number in it reads as words, like `Floor 2 of the north hall`."""
    return sum(text.isalpha() for text in row.cells[1:]) > 1 and not has_coordinates(row)


def find_positions(source: Source, hints: Hints) -> Table:
    delimiter = find_delimiter(source, has_coordinates, hints.has_comments)
    rows = list(islice(read_rows(source, delimiter, hints.has_comments), MAX_ROBOTS + SAMPLE))
    data = [row for row in rows[:SAMPLE] if has_coordinates(row)]
    if not data:
        raise _no_positions(source, hints)
    width = Counter(len(row.cells) for row in reversed(data)).most_common(1)[0][0]
    counts = Counter(column for row in data for column, text in enumerate(row.cells) if is_number(text))
    numeric = sorted(column for column, count in counts.items() if 2 * count > len(data))
    first = next((row for row in data if sum(is_number(cell(row, column)) for column in numeric) >= 2), data[0])
    if first is rows[0] and rows[1:] and (hints.header or (hints.header is None and _numbers_its_columns(rows))):
        first = rows[1]

    headers = [] if hints.header is False else list(possible_headers(source, first, delimiter, width))
    comments = {line for line, text in lines_above(source, first.line) if uncommented(text) is not None}
    headers.sort(key=lambda row: row.line in comments and hints.has_comments)
    header, columns = hints.given_columns(_ROLES, headers) if hints.columns else (None, ())
    header = header or next((row for row in headers if names_axes(row) and _fits(row, numeric, comments)), None)
    if header is None:
        # Without headings to go by, data starts at the first row with a number where the others have them.
        partial = (row for row in rows if any(is_number(cell(row, c)) for c in numeric[-2:]) and not is_title(row))
        first = first if hints.header or first is not data[0] else min(next(partial, first), first)
        above = (row for row in headers if row.line < first.line and row.line not in comments)
        wide = (row for row in above if len(row.cells) == width or (len(row.cells) > width and delimiter != " "))
        header = next(wide, None)
        rows = [row for row in rows if row.line >= first.line]
    else:
        rows = [row for row in rows if row.line > header.line]

    width = len(header.cells) if header else width if columns else len(rows[0].cells)
    columns = columns or _choose_columns(source, header, rows, numeric)
    if header and all(not is_number(text) and unit_in(text) for text in (cell(rows[0], c) for c in columns[1:])):
        units, *rows = rows  # a second row of the header
        cells = [f"{text} {cell(units, c)}" if c in columns[1:] else text for c, text in enumerate(header.cells)]
        header = Row(line=header.line, cells=cells)
    return Table(source=source, delimiter=delimiter, header=header, rows=rows, columns=columns, width=width)


def _fits(header: Row, numeric: list[int], comments: set[int]) -> bool:
    """Whether x and y stand over numbers. Over one column of them will do, unless this may be a mere comment."""
    over_numbers = [axis in numeric for axis in axes_by_heading(header)[0]]
    return all(over_numbers) if header.line in comments else any(over_numbers)


def _numbers_its_columns(rows: Sequence[Row]) -> bool:
    """Whether the first row is the header 0, 1, 2 that pandas gives a table of names and numbers."""
    return rows[0].cells == ["0", "1", "2"] and not any(is_number(row.cells[0]) for row in rows[1:])


def _no_positions(source: Source, hints: Hints) -> ModelError:
    delimiter = find_delimiter(source, lambda row: len(row.cells) >= 2, hints.has_comments)
    rows = list(islice(read_rows(source, delimiter, hints.has_comments), SAMPLE))
    if any(
        map(has_coordinates, islice(read_rows(source, find_delimiter(source, has_coordinates, False), False), SAMPLE))
    ):
        fix = "if names start with #, give the layout `comments: false`"
    elif rows and (len(rows[-1].cells) == 2 or any(map(named_ends, rows[:10]))):
        fix = "check the file, or remove `range` if it lists links"
    else:
        fix = "give x and y a column each, as numbers such as 12.5, without unit or grouping"
    return source.error(rows[-1].line if rows else 1, f"has no rows of name, x and y; {fix}")


def _choose_columns(source: Source, header: Row | None, rows: list[Row], numeric: list[int]) -> tuple[int, ...]:
    line = header.line if header else rows[0].line
    width = max(len(row.cells) for row in [header or rows[0], rows[0]])
    if header and names_axes(header):
        (x, y), doubt = axes_by_heading(header)
        names = _name_columns(header, rows, [column for column in range(width) if column not in (x, y)])
    elif header and named_ends(header):
        raise source.error(line, f"is the header of a list of links; remove the layout's `range`, or {_ASK}")
    else:
        names, doubt = _name_by_structure(header, rows, [c for c in range(width) if c not in numeric], numeric)
        axes = [column for column in numeric if column not in names[:1]]
        if len(axes) > 2:
            listed = ", ".join(label(header, column) for column in axes[:6])
            raise source.error(line, f"has more numbers than x and y, in {listed}; {_ASK}")
        if len(axes) < 2 or not names:
            raise source.error(line, "has no column for the robots' names beside x and y; add one")
        x, y = axes
    if not names:
        raise source.error(line, "has no column for the robots' names; add one")

    if len(names) > 1:
        doubt = f"{doubt}{', and ' if doubt else ''}{label(header, names[1])} could also name the robots"
    if doubt:
        source.warn(
            line,
            f"{doubt}; took {label(header, names[0])} for the name, {label(header, x)} for x and {label(header, y)} "
            f"for y. Give the layout {as_key((names[0], x, y))} to confirm that, or other columns to change it",
        )
    return names[0], x, y


def _name_columns(header: Row | None, rows: list[Row], candidates: list[int]) -> list[int]:
    """The likeliest column for the names, and then those that would do about as well."""

    def rank(column: int) -> int:
        words = set(known.words(cell(header, column))) - known.FILLER
        if words and words <= known.ROBOT | known.NAME:
            return 0
        if words & (known.ROBOT | known.NAME) and _distinct(rows, column):  # as `Zone Name`, which may be of a zone
            return 1
        if is_number(cell(rows[0], column)):
            return 3 if _distinct(rows, column) and all(cell(row, column).isdigit() for row in rows) else 5
        return 2 if _distinct(rows, column) else 4

    ranks = {column: rank(column) for column in candidates if any(cell(row, column) for row in rows)}
    best, *others = sorted(ranks, key=ranks.__getitem__) or [-1]
    if best < 0:
        return []
    # A name that is given twice must not hand the role to a column of notes without a word.
    rivals = {0: (0,), 1: (1, 2), 2: (2, 4), 3: (3, 4)}.get(ranks[best], ())
    close = [c for c in others if ranks[c] in rivals and (_distinct(rows, c) or (ranks[c] == 4 and c < best))]
    return [best, *close]


def _name_by_structure(
    header: Row | None, rows: list[Row], textual: list[int], numeric: list[int]
) -> tuple[list[int], str]:
    """As `_name_columns`, where no heading names x and y. Also gives any reason to doubt the columns."""
    if header:
        names = _name_columns(header, rows, sorted(textual + numeric) if len(numeric) > 2 else textual)
        return names, f"no heading in {shown(' '.join(header.cells))} says x or y"
    if 0 in textual or len(numeric) < 3:
        return ([0] if numeric == [1, 2] else _name_columns(None, rows, textual)), ""
    last = numeric[-1]
    if _counts_up(rows, last) and not _counts_up(rows, 0):
        serves = _distinct(rows, 0) and all(row.cells[0].isdigit() for row in rows)
        return [0 if serves else last], "there is no header, and the last column counts up as names do"
    if all((parse_number(row.cells[0]) or 0.0).is_integer() for row in rows):
        return [0], ""
    return [0], "there is no header, and the first column holds fractions, as a coordinate does"


def _distinct(rows: Sequence[Row], column: int) -> bool:
    return len({cell(row, column) for row in rows} - {""}) == len(rows)


def _counts_up(rows: Sequence[Row], column: int) -> bool:
    numbers = [parse_number(cell(row, column)) for row in rows]
    return len(rows) > 2 and any(numbers == list(range(start, start + len(rows))) for start in (0, 1))
