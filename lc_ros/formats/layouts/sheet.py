"""What position tables and edge lists share: the layout's hints, the rows of data, and doubts about them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile

from lc_ros.formats.source import Source
from lc_ros.formats.tables.columns import cell, named_number
from lc_ros.formats.tables.delimited import DELIMITERS, SAMPLE, Row, read_lines, split, uncommented
from lc_ros.formats.value import Value
from lc_ros.model.errors import shown
from lc_ros.model.names import Names

AS_COMMENT = "put # and a space before it"


@dataclass(frozen=True)
class Hints:
    """What the `layout` section says of a table. Where it is silent, the table itself must show it."""

    columns: Value | None = None
    header: bool | None = None
    comments: bool | None = None
    unit: Value | None = None

    @classmethod
    def read(cls, fields: Mapping[str, Value]) -> Hints:
        return cls(
            columns=fields.get("columns"),
            header=fields["header"].flag() if "header" in fields else None,
            comments=fields["comments"].flag() if "comments" in fields else None,
            unit=fields.get("unit"),
        )

    @property
    def has_comments(self) -> bool:
        return self.comments is not False

    def given_columns(self, roles: Sequence[str], headers: Iterable[Row]) -> tuple[Row | None, tuple[int, ...]]:
        """The columns that `columns` gives, and if it gives headings, the one of `headers` that has them."""
        if self.columns is None:
            return None, ()
        if not self.columns.is_list or len(self.columns.elements()) != len(roles):
            raise self.columns.expected(f"[{', '.join(roles)}], as headings or as numbers from 1")
        given = self.columns.elements()
        named = [column.text() for column in given if not column.text().isdecimal()]

        def fit(row: Row) -> tuple[int, int]:
            return sum(Names("heading", row.cells).find(text) is not None for text in named), len(row.cells)

        header = max(headers, key=fit, default=None) if named else None
        columns = tuple(named_number(column, header) for column in given)
        if len(set(columns)) < len(columns):
            raise self.columns.error("names a column twice; give different ones")
        return header, columns


@dataclass(frozen=True)
class Sheet:
    """The rows of data, and which of their columns count."""

    source: Source
    delimiter: str
    header: Row | None
    rows: Sequence[Row]
    columns: tuple[int, ...]

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(cell(self.header, column) or f"column {column + 1}" for column in self.columns)

    def warn(self, doubt: str) -> None:
        self.source.warn(self.header.line if self.header else None, doubt)


def to_confirm(columns: Iterable[int]) -> str:
    return f"Give the layout `columns: {[c + 1 for c in columns]}` to confirm that, or other columns to change it"


def usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.cells) for row in reversed(rows[:SAMPLE])).most_common(1)[0][0]


def shared_names(rows: Sequence[Row], first: int, second: int) -> set[str]:
    """What two columns have in common. Those of a link's ends nearly always have something."""
    return ({cell(row, first) for row in rows} & {cell(row, second) for row in rows}) - {""}


def lines_above(source: Source, line: int) -> list[tuple[int, str]]:
    """The titles, comments and headers above a line."""
    return list(islice(takewhile(lambda found: found[0] < line, read_lines(source, comments=False)), SAMPLE))


def possible_headers(source: Source, first: Row, delimiter: str, width: int) -> Iterator[Row]:
    """Each line above the `first` row of data as headings, the nearest first.

    A header need not be separated as its data is. One in a comment, as numpy writes it, must be `width` wide.
    """
    for line, text in reversed(lines_above(source, first.line)):
        comment = uncommented(text)
        ways = []
        for words in [text] if comment is None else [comment, comment.partition(":")[2], text]:
            ways += [split(source, line, words, mark) for mark in delimiter + DELIMITERS]
            ways += [re.split(pattern, words.strip()) for pattern in (r"\s+(?![\s(\[])", r"\s\s+|\t")]
        fitting = [cells for cells in ways if len(cells) == width]
        if comment is None and delimiter != " " and len(ways[0]) > 1:
            yield Row(line=line, cells=ways[0])
        elif fitting or comment is None:
            yield Row(line=line, cells=(fitting or ways)[0])


def warn_of_hidden_rows(table: Sheet, hints: Hints, is_data: Callable[[Row], bool]) -> None:
    """Warn of comments such as `#1,0,0`, which may be about a variable whose name starts with the mark."""
    if hints.comments is not None:
        return
    source, start = table.source, table.header.line if table.header else 0
    marked = (
        Row(line=line, cells=split(source, line, text, table.delimiter))
        for line, text in read_lines(source, comments=False)
        if line > start and re.match(r"\s*[#%]\w", text)
    )
    if hidden := list(filter(is_data, marked)):
        more = f" (and {len(hidden) - 1} more like it)" if len(hidden) > 1 else ""
        source.warn(
            hidden[0].line,
            f"the row of {shown(hidden[0].cells[0])}{more} is skipped as a comment; give the layout "
            "`comments: false` if that is a robot's name, or `comments: true` if not",
        )
