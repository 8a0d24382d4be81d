"""The one way to find a column: its heading proposes a role, its cells bear that out, and the user may overrule."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lc_ros.formats.source import Source
from lc_ros.formats.tables import headings
from lc_ros.formats.tables.rows import SAMPLE, Row
from lc_ros.formats.value import Value, is_number
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.names import Names

_GAPS = {"", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"}


def is_gap(text: str) -> bool:
    return text.casefold() in _GAPS


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # from 0
    heading: str
    rows: Sequence[Row]

    def __str__(self) -> str:
        return shown(self.heading) if self.heading else f"column {self.number + 1}"

    @cached_property
    def words(self) -> frozenset[str]:
        return frozenset(headings.words(self.heading))

    @property
    def last_word(self) -> str:
        """Which mostly says what the column is: `wait time` is a time, and `time zone` a zone."""
        return "".join(headings.words(self.heading)[-1:])

    @cached_property
    def cells(self) -> list[str]:
        return [row.cell(self.number) for row in self.rows]

    @cached_property
    def numeric(self) -> bool:
        return self.holds(is_number)

    def share(self, fits: Callable[[str], object]) -> float | None:
        """The share of the cells that fit, among those that are not gaps. None if all are gaps."""
        counts = Counter(self.cells)
        fitting = sum(count for text, count in counts.items() if text and fits(text))
        others = sum(count for text, count in counts.items() if not is_gap(text) and not fits(text))
        return fitting / (fitting + others) if fitting or others else None

    def holds(self, fits: Callable[[str], object]) -> bool:
        """Most cells do, so that a bad row is blamed and not its column."""
        return (self.share(fits) or 0) > 0.5


@dataclass
class TextTable:
    """The rows below a header, if there is one. Errors and warnings are about the header's line."""

    source: Source
    delimiter: str
    header: Row | None
    rows: Sequence[Row]
    used: Sequence[int] = ()  # of a layout: the columns that count, in the order of their roles

    @property
    def headings(self) -> list[str]:
        return self.header.cells if self.header else []

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(self.column(number).heading or f"column {number + 1}" for number in self.used)

    def column(self, number: int) -> Column:
        return Column(number=number, heading=self.header.cell(number) if self.header else "", rows=self.rows)

    def error(self, complaint: str) -> ModelError:
        return self.source.error((self.header or self.rows[0]).line, complaint)

    def warn(self, doubt: str) -> None:
        self.source.warn((self.header or self.rows[0]).line, doubt)


def usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.cells) for row in reversed(rows[:SAMPLE])).most_common(1)[0][0]


def best(columns: Iterable[Column], rank: Callable[[Column], Any]) -> list[Column]:
    """The columns of the lowest rank, which are in doubt if there are several. A rank of None rules a column out."""
    ranks = {column: found for column in columns if (found := rank(column)) is not None}
    lowest = min(ranks.values(), default=None)
    return [column for column, found in ranks.items() if found == lowest]


def find_axes(columns: Sequence[Column], numbers: int = 2) -> tuple[list[Column], str]:
    """The columns x and y, if any, and any reason to doubt them in a table with so many columns of `numbers`."""
    axes, doubt = headings.axes([column.heading for column in columns], numbers)
    return [columns[axis] for axis in axes], doubt


def named_number(name: Value, header: Sequence[str]) -> int:
    """The column that a user names, by its heading or by its number from 1."""
    return name.integer(1) - 1 if name.text().isdecimal() else header.index(name.one_of(Names("heading", header)))
