"""An edge list as nodes and links. Its lines are columns, or names joined by arrows.

The best evidence of which row is a header, and which columns hold the two ends, needs no language: a node's name tends
to come again, and to look like the other names.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice, pairwise

from lc_ros.formats.layouts.hints import AS_COMMENT, Hints, to_confirm
from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.source import Source
from lc_ros.formats.tables import headings
from lc_ros.formats.tables.rows import SAMPLE, Row, find_delimiter, possible_headers, read_lines, read_rows, split
from lc_ros.formats.tables.table import TextTable, usual_width
from lc_ros.formats.value import is_number
from lc_ros.model.errors import shown
from lc_ros.model.limits import MAX_LINKS

Ends = Sequence[int]

_TOP = 10  # rows among which a header is sought
_MOST_ROWS = 2 * MAX_LINKS + SAMPLE  # a link may be listed both ways
_ATTRIBUTES = re.compile(r"[ \t]\{[^{\n]*\}[ \t]*$", re.MULTILINE)  # as networkx writes them
_ARROW = re.compile(r"(<[-=]{1,3}>?|[-=–—]{1,3}>|[←→↔⇒⇔⟶⟷]|(?<=[\s,;])--+(?=[\s,;]))")
_DASH = re.compile(r"((?<=\s)[-–—~=<>]+(?=\s)|:(?=\s)|(?<=\w)--(?=\w+$))")  # an arrow only where nothing else divides
_DIVIDER = re.compile(r"[,;\t|]")
_TRIMMED = " \t,;|\"'"


def read_edges(source: Source, hints: Hints, certain: bool) -> Outline:
    delimiter, found = _read_rows(replace(source, text=_ATTRIBUTES.sub("", source.text)), hints.has_comments)
    rows = list(islice(found, _MOST_ROWS + 1))
    if len(rows) > _MOST_ROWS:
        raise source.error(rows[-1].line, f"has more rows than the limit of {MAX_LINKS} links allows; use fewer")
    if not rows:
        return Outline(file=source.file)
    table = _find_columns(source, delimiter, rows, hints, certain)
    outline = read_pairs(table)

    for name, line in outline.lines.items():
        if len(parts := re.split(r"\s*[,;]\s*", name)) > 1 and not outline.variables.keys().isdisjoint(parts):
            source.warn(line, f"{shown(name)} is taken for one node; if it is a list, give each link a row of its own")
            break

    def is_link(row: Row) -> bool:
        a, b = (row.cell(column) for column in table.used)
        return bool(a and b) and (a in outline.variables or b in outline.variables or a[1:].isdigit() or b[0] in "#%")

    hints.warn_of_hidden_rows(table, is_link)
    return outline


def read_pairs(table: TextTable) -> Outline:
    outline = Outline.of(table.source, "edges", columns=table.labels)
    for row in table.rows:
        a, b = (row.cell(column) for column in table.used)
        if not (a and b):
            raise table.source.error(row.line, f"needs the names of two nodes; complete the row, or {AS_COMMENT}")
        outline.add_variable(a, line=row.line)
        outline.add_variable(b, line=row.line)
        outline.add_link(a, b, row.line)
    return outline


def _read_rows(source: Source, comments: bool) -> tuple[str, Iterator[Row]]:
    """The delimiter and the rows. A line such as `a -> b -> c` gives a row for each arrow."""
    sample = [_joined(text) for _, text in islice(read_lines(source, comments), SAMPLE)]
    if 2 * sum(map(bool, sample)) >= len(sample) and any(sample[-2:]):
        return " ", _arrow_rows(source, comments, spaced=any(" " in parts[0] for parts in sample if parts))
    delimiter = find_delimiter(source, lambda row: len(row.cells) >= 2, comments)
    by_comma, by_space = (list(islice(read_rows(source, mark, comments), SAMPLE)) for mark in ", ")
    if delimiter == "," and _shared_names(by_space, 0, 1) and not _shared_names(by_comma, 0, 1):
        delimiter = " "  # that was the decimal comma of `a b 0,5`
    rows, between = read_rows(source, delimiter, comments), {row.cell(1) for row in by_space}
    if delimiter == " " and len(between) == 1 and min(between).isalpha() and _shared_names(by_space, 0, 2):
        return " ", (Row(line=line, cells=cells[:1] + cells[2:]) for line, cells in rows)  # a word, as in `a to b`
    return delimiter, rows


def _joined(text: str) -> list[str]:
    """The names of a line with the arrows between them, or nothing if it has no such form."""
    text = text.strip(_TRIMMED)
    parts = _ARROW.split(text)
    if len(parts) == 1 and not _DIVIDER.search(text):
        parts = _DASH.split(text)
    parts = [part.strip(_TRIMMED) for part in parts]
    return parts if len(parts) > 1 and all(parts) and not any(map(_DIVIDER.search, parts[:-1])) else []


def _arrow_rows(source: Source, comments: bool, spaced: bool) -> Iterator[Row]:
    """Further columns may follow the last name. If names are `spaced`, a space does not start one."""
    for line, text in read_lines(source, comments):
        if not (parts := _joined(text)):
            if cells := split(source, line, _DIVIDER.sub(" ", text), " "):
                yield Row(line=line, cells=cells)
            continue
        last = re.sub(r"\s*\[.*=.*\]$", "", parts[-1]).strip(_TRIMMED) or parts[-1]  # Graphviz's attributes
        parts[-1], *further = re.split(r"\s*(?:[,;\t|]|:\s)\s*" if spaced else r":?[\s,;|]+", last)
        for arrow, ends in zip(parts[1::2], pairwise(parts[::2])):
            backwards = arrow[0] in "<←" and arrow[-1] != ">"
            yield Row(line=line, cells=[*(reversed(ends) if backwards else ends), *further])


def _find_columns(source: Source, delimiter: str, rows: list[Row], hints: Hints, certain: bool) -> TextTable:
    """Unless it is `certain` that the file lists links, further columns need a header that shows it."""
    comments = list(possible_headers(source, rows[0], delimiter, usual_width(rows)))
    header, ends = hints.given_columns(("from", "to"), comments + rows[:_TOP])
    if header is None and hints.header is not False:
        header = _find_header(source, rows, comments, ends, declared=bool(hints.header))
    ends = ends or headings.ends(header.cells if header else [])
    if not ends:
        _refuse_other_tables(source, comments + rows[:_TOP], rows)
    if header:
        rows = _links_around(source, header, rows, ends or (0, 1))
    table = TextTable(source, delimiter, header, rows, used=ends or _ends_by_structure(rows))
    if not ends:
        evident = header and not all(map(is_number, _shared_names(rows, *table.used)))
        _check_further_columns(table, certain or bool(evident))
    elif header and not hints.columns:
        wider = [row for row in rows if len(row.cells) > len(header.cells)]
        _check_further_columns(replace(table, rows=wider), certain=True)
    return table


def _find_header(source: Source, rows: list[Row], comments: list[Row], ends: Ends, declared: bool) -> Row | None:
    """A row or a comment that is surely a header, else whatever the first row seems to be."""
    for row in rows[:_TOP]:
        if (named := headings.ends(row.cells)) and _verdict(row, rows, named) == (True, True):
            return row
    if comment := next((row for row in comments if headings.ends(row.cells)), None):
        return comment
    ends = ends or headings.ends(rows[0].cells) or _ends_by_structure(rows[1:] or rows)
    row = next((row for row in rows[:_TOP] if len(row.cells) > max(ends)), rows[0])
    is_header, sure = (True, True) if declared else _verdict(row, rows, ends)
    if not sure:
        taken, other = ("a header", "a link") if is_header else ("a link", "a header")
        confirm, change = ("true", "false") if is_header else ("false", "true")
        source.warn(
            row.line,
            f"{shown(' '.join(row.cells))} is taken for {taken}, but may be {other}; give the layout "
            f"`header: {confirm}` to confirm that, or `header: {change}` to change it",
        )
    return row if is_header else None


def _verdict(row: Row, rows: list[Row], ends: Ends) -> tuple[bool, bool]:
    """Whether a row is a header, and whether that is sure."""
    texts, worded = [row.cell(end) for end in ends], bool(headings.ends(row.cells))
    others = _names([other for other in rows if other.cells != row.cells], ends)
    recurring, serial = len(others.intersection(texts)), _of_a_series(texts, others)
    if _heads_numbers(row, rows, ends) and (worded or not recurring):
        return True, True
    if texts == [str(len(others)), str(len(rows) - 1)]:  # some tools start with the numbers of nodes and edges
        return False, False
    if not others:
        return worded and "*" not in _shape(texts[0]), True
    if recurring:
        return False, not worded or serial or recurring == 2
    if worded:
        return not serial or tuple(map(str.lower, texts)) in headings.INDEX_PAIRS, not serial
    unlike = len(row.cells) != usual_width(rows) or set(map(_shape, texts)).isdisjoint(map(_shape, others))
    return unlike and not serial and len(rows) > 2, serial


def _names(rows: Sequence[Row], ends: Ends) -> set[str]:
    return {row.cell(end) for row in rows for end in ends} - {""}


def _shared_names(rows: Sequence[Row], first: int, second: int) -> set[str]:
    """What two columns have in common. Those of a link's ends nearly always have something."""
    return _names(rows, [first]) & _names(rows, [second])


def _heads_numbers(row: Row, rows: Sequence[Row], ends: Ends) -> bool:
    """Whether a row has a word over a further column of numbers, such as weights."""
    below = [other for other in rows[:SAMPLE] if other.line > row.line]
    worded = [
        c for c, text in enumerate(row.cells[: headings.WIDEST]) if c not in ends and text and not is_number(text)
    ]
    return bool(below) and any(all(is_number(other.cell(column)) for other in below) for column in worded)


def _of_a_series(names: Collection[str], others: set[str]) -> bool:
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
    names, others = _names(above, ends), _names(below, ends)
    if not (names & others or _of_a_series(names, others)):
        return below
    source.warn(
        header.line,
        f"{shown(' '.join(header.cells))} is taken for a header, and the rows above it for links; "
        "move it to the top, or give the layout `header: false` if it is a link",
    )
    return above + below


def _ends_by_structure(rows: Sequence[Row]) -> Ends:
    """The first two columns, unless they have no name in common and two others have, which is not a number."""
    sample = rows[:SAMPLE]
    if not sample or _shared_names(sample, 0, 1):
        return 0, 1
    pairs = combinations(range(min(len(sample[-1].cells), headings.WIDEST)), 2)
    return next((pair for pair in pairs if not all(map(is_number, _shared_names(sample, *pair)))), (0, 1))


def _refuse_other_tables(source: Source, top: Sequence[Row], rows: Sequence[Row]) -> None:
    for row in top:
        if len(row.cells) > 2 and headings.axes(row.cells)[0] and all(map(is_number, _shared_names(rows, 0, 1))):
            raise source.error(
                row.line, "has more than two columns; give the layout a `range` and no `format`, as these are positions"
            )
    # A matrix, without its first row and column, is a square of numbers with 0 or 1 all along its diagonal.
    size = len(rows) - 1
    if size > 1 and all(len(row.cells) == size + 1 and all(map(is_number, row.cells[1:])) for row in rows[1:]):
        diagonal = {rows[index].cells[index] for index in range(1, size + 1)}
        if len(diagonal) == 1 and diagonal.pop()[0] in "01":
            raise source.error(
                rows[0].line,
                "looks like an adjacency matrix; list each link as a row of two names, "
                "or give the layout `columns: [1, 2]` if the rows are links",
            )


def _check_further_columns(table: TextTable, certain: bool) -> None:
    """Refuse or warn where no heading says that the columns which are left out hold no nodes."""
    rows, ends = table.rows, table.used
    names, apart = _names(rows, ends), not _shared_names(rows, *ends)
    ragged = table.header is None and len({len(row.cells) for row in rows}) > 1

    def may_be_node(text: str) -> bool:
        return (ragged or apart or not is_number(text)) if text in names else (ragged and not is_number(text))

    for row in rows:
        further = [text for column, text in enumerate(row.cells) if column not in ends and text]
        if further and not certain:
            raise table.source.error(
                row.line,
                "has more than two columns; give the layout a `range` if these are positions, "
                f"`format: edges` if they are links, or if it is a title, {AS_COMMENT}",
            )
        if any(ends != (0, 1) or may_be_node(text) for text in further):
            table.source.warn(
                row.line,
                f"took {table.column(ends[0])} and {table.column(ends[1])} for the ends of each link, and left out "
                f"{shown(' '.join(further))}. {to_confirm(ends)}. Each link needs a row of its own, and a name with "
                "spaces needs quotes or commas",
            )
            return
