"""Whether an edge list's first row is a header or a link, and which columns hold the two ends."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import combinations, permutations

from lc_ros.model.errors import shown
from lc_ros.model.readers.delimited import SAMPLE, Row
from lc_ros.model.readers.source import Source
from lc_ros.model.readers.tables import vocabulary as known
from lc_ros.model.readers.tables.axes import names_axes
from lc_ros.model.readers.tables.edge_rows import read_edge_rows, shared_names
from lc_ros.model.readers.tables.table import AS_COMMENT, Hints, Table, as_key, cell, label, possible_headers
from lc_ros.model.readers.value import is_number

Ends = tuple[int, ...]

_TOP = 10  # rows among which a header is sought
_WIDEST = 32  # columns among which the ends are sought
_NOUNS = known.ROBOT | known.NAME | known.FILLER
_VARIABLES = (("u", "v"), ("i", "j"))
_COUNTED = (("1", "2"), ("0", "1"), ("a", "b"), *_VARIABLES)


def find_edges(source: Source, hints: Hints, certain: bool) -> Table:
    """Unless it is `certain` that the file lists links, further columns need a header that shows it."""
    delimiter, rows = read_edge_rows(source, hints.has_comments)
    if not rows:
        return Table(source=source, delimiter=delimiter, header=None, rows=[], columns=(0, 1))
    width = Counter(len(row.cells) for row in reversed(rows[:SAMPLE])).most_common(1)[0][0]
    comments = list(possible_headers(source, rows[0], delimiter, width))
    header, ends = hints.given_columns(("from", "to"), comments + rows[:_TOP]) if hints.columns else (None, ())
    if header is None and hints.header is not False:
        header = _named_header(source, rows, hints) or next(filter(named_ends, comments), None)
    ends = ends or (named_ends(header) if header else ())
    if not ends:
        _refuse_other_tables(source, comments + rows[:_TOP], rows)
    if header is None and hints.header is not False:
        header = _unnamed_header(source, rows, ends or _ends_by_structure(rows[1:] or rows), width, hints)
    if header:
        rows = _links_around(source, header, rows, ends or (0, 1))

    if not ends:
        ends = _ends_by_structure(rows)
        evident = header and not all(map(is_number, shared_names(rows, *ends)))
        _check_further_columns(source, header, rows, ends, certain or bool(evident))
    return Table(source=source, delimiter=delimiter, header=header, rows=rows, columns=ends)


def named_ends(header: Row) -> Ends:
    """The two columns whose headings are like `from` and `to`, `robot` and `peer`, or `node 1` and `node 2`."""
    words = [set(known.words(text)) for text in header.cells[:_WIDEST]]
    ranked = []
    for (first, a), (second, b) in permutations(enumerate(words), 2):
        beside_a, beside_b = a - known.FROM, b - known.TO
        if a & known.FROM and b & known.TO and not a & known.TO:
            if beside_a | beside_b <= _NOUNS or beside_a == beside_b:  # `start time` and `end time` come last
                ranked.append((0 if beside_a | beside_b <= _NOUNS else 3, first, second))
        elif a & b <= _NOUNS and (pair := (*(a - b), *(b - a))) in _COUNTED and (a & b or pair in _VARIABLES):
            ranked.append((1, first, second))
        elif a and a <= _NOUNS and (a == b or (a & known.ROBOT and b & known.TO and beside_b <= _NOUNS)):
            ranked.append((2, first, second))
    return min(ranked)[1:] if ranked else ()


def _named_header(source: Source, rows: list[Row], hints: Hints) -> Row | None:
    """The row whose words make it a header, unless they are robots' names here."""
    for row in rows[:_TOP]:
        if not (ends := named_ends(row)):
            continue
        if (row is rows[0] and hints.header) or _heads_numbers(row, rows, ends):
            return row
        others = _other_names(row, rows, ends)
        headings = [row.cells[end] for end in ends]
        recurring = others.intersection(headings)
        lone = len(rows) == 1 and "*" in _shape(headings[0])  # as `node1 node2`, with nothing to head
        if not (recurring or lone or _of_a_series(headings, others)):
            return row
        if row is rows[0]:
            if not recurring and tuple(map(str.lower, headings)) in _VARIABLES:
                return _guess(source, row, is_header=True)
            if not recurring or (len(recurring) == 1 and not _of_a_series(headings, others)):
                _guess(source, row, is_header=False)
        if len(row.cells) == len(rows[-1].cells):  # a link, so no header follows
            break
    return None


def _unnamed_header(source: Source, rows: list[Row], ends: Ends, width: int, hints: Hints) -> Row | None:
    """The first row, if the rows below show that it is not one of them."""
    row = next((row for row in rows[:_TOP] if len(row.cells) > max(ends)), rows[0])
    if hints.header or _heads_numbers(row, rows, ends):
        return row
    headings, others = [cell(row, end) for end in ends], _other_names(row, rows, ends)
    if named_ends(row) or not others or others.intersection(headings) or _of_a_series(headings, others):
        return None
    unlike = len(row.cells) != width or set(map(_shape, headings)).isdisjoint(map(_shape, others))
    return _guess(source, row, is_header=unlike and len(rows) > 2)


def _guess(source: Source, row: Row, is_header: bool) -> Row | None:
    taken, other = ("a header", "a link") if is_header else ("a link", "a header")
    confirm, change = ("true", "false") if is_header else ("false", "true")
    source.warn(
        row.line,
        f"{shown(' '.join(row.cells))} is taken for {taken}, but may be {other}; "
        f"give the layout `header: {confirm}` to confirm that, or `header: {change}` to change it",
    )
    return row if is_header else None


def _other_names(row: Row, rows: Sequence[Row], ends: Ends) -> set[str]:
    return {cell(other, end) for other in rows if other.cells != row.cells for end in ends} - {""}


def _heads_numbers(row: Row, rows: Sequence[Row], ends: Ends) -> bool:
    """Whether a row has a word over a further column of numbers, such as weights, and no name that comes again."""
    below = [other for other in rows[:SAMPLE] if other.line > row.line]
    further = [c for c, text in enumerate(row.cells[:_WIDEST]) if c not in ends and text and not is_number(text)]
    if not (below and any(all(is_number(cell(other, column)) for other in below) for column in further)):
        return False
    return bool(named_ends(row)) or _other_names(row, rows, ends).isdisjoint(row.cells)


def _of_a_series(names: Sequence[str], others: set[str]) -> bool:
    """Whether one of `names` is numbered or lettered just as one of the `others` is."""
    return not {shape for shape in map(_shape, names) if "*" in shape}.isdisjoint(map(_shape, others))


def _shape(name: str) -> str:
    """A name with * for its numbers and lone letters. If it has none, its script and letter case."""
    shape = re.sub(r"\d+", "*", name)
    shape = re.sub(r"(?<![^\W_])[a-zA-Z](?![^\W_]|\*)", lambda letter: "*A" if letter[0].isupper() else "*a", shape)
    if "*" in shape or not name:
        return shape
    return f"{unicodedata.name(name[0], '').partition(' ')[0]} {name[0].isupper()} {name.isupper()}"


def _links_around(source: Source, header: Row, rows: list[Row], ends: Ends) -> list[Row]:
    """The rows without the header, its repeats and any title. Sorting a sheet can leave links above its header."""
    below = [row for row in rows if row.line > header.line and row.cells != header.cells]
    above = [row for row in rows[:_TOP] if row.line < header.line and len(row.cells) == len(header.cells)]
    names = _other_names(header, below, ends) if above else set()
    linked = [[cell(row, end) for end in ends] for row in above]
    above = [row for row, pair in zip(above, linked) if names.intersection(pair) or _of_a_series(pair, names)]
    if above:
        source.warn(
            header.line,
            f"{shown(' '.join(header.cells))} is taken for a header, and the rows above it for links; "
            "move it to the top, or give the layout `header: false` if it is a link",
        )
    return above + below


def _ends_by_structure(rows: Sequence[Row]) -> Ends:
    """The first two columns, unless they have no name in common and two others have, which is not a number."""
    sample = rows[:SAMPLE]
    if not sample or shared_names(sample, 0, 1):
        return 0, 1
    pairs = combinations(range(min(len(sample[-1].cells), _WIDEST)), 2)
    found = next((pair for pair in pairs if not all(map(is_number, shared_names(sample, *pair)))), (0, 1))
    return (1, 2) if found == (0, 1) and not any(row.cells[0] for row in sample) else found  # a table drawn with bars


def _refuse_other_tables(source: Source, top: Sequence[Row], rows: Sequence[Row]) -> None:
    for row in filter(names_axes, top):
        if len(row.cells) > 2 and all(map(is_number, shared_names(rows, 0, 1))):
            raise source.error(
                row.line, "has more than two columns; give the layout a `range` and no `format`, as these are positions"
            )
    if _is_matrix(rows):
        raise source.error(
            rows[0].line,
            "looks like an adjacency matrix; list each link as a row of two names, "
            "or give the layout `columns: [1, 2]` if the rows are links",
        )


def _is_matrix(rows: Sequence[Row]) -> bool:
    """Whether the rows, apart from any headings, are a square of numbers with one number all along its diagonal."""
    if len(rows) < 3 or len(rows[-1].cells) != len(rows):
        return False
    square = [row.cells[1 - len(rows) :] for row in rows[1:]]
    if not all(len(cells) == len(square) and all(map(is_number, cells)) for cells in square):
        return False
    return len({cells[index] for index, cells in enumerate(square)}) == 1 and square[0][0][0] in "01"


def _check_further_columns(source: Source, header: Row | None, rows: list[Row], ends: Ends, certain: bool) -> None:
    """Refuse or warn where no heading says that the columns which are left out hold no robots."""
    wide = [row for row in rows if any(text for column, text in enumerate(row.cells) if column not in ends)]
    if not wide:
        return
    if not certain:
        raise source.error(
            wide[0].line,
            "has more than two columns; give the layout a `range` if these are positions, "
            f"`format: edges` if they are links, or if it is a title, {AS_COMMENT}",
        )
    names = {cell(row, end) for row in rows for end in ends}
    ragged = header is None and len({len(row.cells) for row in rows}) > 1
    for row in wide:
        further = [text for column, text in enumerate(row.cells) if column not in ends and text]
        if ends != (0, 1) or any((text in names) + ragged + (not is_number(text)) >= 2 for text in further):
            source.warn(
                row.line,
                f"took {label(header, ends[0])} and {label(header, ends[1])} for the ends of each link, and left out "
                f"{shown(' '.join(further))}. Give the layout {as_key(ends)} to confirm that, or other columns to "
                "change it. Each link needs a row of its own, and a name with spaces needs quotes or commas",
            )
            return
