"""A log's table: which line heads it, which role each column is given, and its rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from itertools import compress, cycle, islice
from typing import Any

from lc_ros.formats.source import Source
from lc_ros.formats.tables.columns import Column, best, columns_of, named_number
from lc_ros.formats.tables.delimited import (
    DELIMITERS,
    SAMPLE,
    Row,
    all_lines,
    is_blank,
    read_lines,
    split,
    uncommented,
    untrimmed,
)
from lc_ros.formats.value import Value, is_ambiguous, parse_number
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.limits import LARGEST

_RUN = 20  # rows in a row that the sample takes from each part of the file
_MOST_LISTED = 12  # columns in a message
_SPREADSHEET_ERROR = re.compile(r"#([A-Z/0]+[!?]|N/A)")  # which is no comment
_NUMBER_OR_TIME = re.compile(r"[-+]?\d[\d.,]*|.*\d:\d\d.*|\d+([-./]\d+){2}")


def find_header(source: Source, worth: Callable[[str], int]) -> tuple[Row, str]:
    """The line whose cells are worth most as headings, and its delimiter. It may be a comment, as numpy writes it.

    A cell that names a variable is worth 1, and one that speaks of a role more.
    """
    lines = list(islice(read_lines(source, comments=False), SAMPLE))
    if not lines:
        raise source.error(1, "is empty; check the path")
    found, highest = (Row(line=lines[0][0], cells=[lines[0][1]]), ","), (False, -1, False, 0)
    for index, (line, text) in enumerate(lines):
        for mark in sorted(filter(text.__contains__, DELIMITERS), key=" ".__eq__):
            cells = split(source, line, uncommented(text) or text, mark)
            is_data = any(_NUMBER_OR_TIME.fullmatch(cell) and not worth(cell) for cell in cells)
            if len(cells) < 2 or (is_data and max(map(worth, cells)) < 2):
                continue
            if mark == " " and found[0].line == line and highest[0]:  # the spaces are within its headings
                continue
            below = lines[index + 1 : index + _RUN]
            fits = any(len(split(source, *at, mark)) <= len(cells) <= len(untrimmed(source, *at, mark)) for at in below)
            total = sum(map(worth, cells)) - is_data
            if (score := (fits and total > 2, total, fits, -len(cells))) > highest:
                found, highest = (Row(line=line, cells=cells), mark), score
    return found


class LogTable:
    """`named` is what the user says: for a role, a heading, a number from 1, or nothing to do without the role."""

    def __init__(self, source: Source, header: Row, delimiter: str, named: Mapping[str, str]) -> None:
        self.source, self.header, self.delimiter = source, header, delimiter
        self.columns = columns_of(header, self._sample())
        self._units = {without_unit(role): role for role in named}
        self.named = {without_unit(role): self._named(role, text) if text else None for role, text in named.items()}
        self.free = [column for column in self.columns if column not in self.named.values()]
        self._roles: dict[Column, str] = {}
        self._warned_of_short_rows = False

    def find(self, role: str, rank: Callable[[Column], Any]) -> Column | None:
        """The column that the user names, else the free one of the lowest rank. Two that differ are refused."""
        if role in self.named:
            return self.named[role]
        found = best(self.free, rank)
        if rival := next((column for column in found if column.cells != found[0].cells), None):
            advice = f"say which, as in {option(**{role: found[0]})}"
            raise self.error(f"the {role} could be in {found[0]} or in {rival}; {advice}")
        return found[0] if found else None

    def take(self, role: str, rank: Callable[[Column], Any]) -> Column | None:
        return column if (column := self.find(role, rank)) and self.use(role, column) else None

    def use(self, role: str, column: Column) -> Column:
        self._roles[column] = role
        if column in self.free:
            self.free.remove(column)
        return column

    def has_role(self, column: Column) -> bool:
        return column in self._roles

    def unit_text(self, role: str) -> str:
        """What may state the unit of a role: the user's `time_ms`, else its column's heading."""
        if self._units.get(role, role) != role:
            return self._units[role].removeprefix(role)
        return next((column.heading for column, own in self._roles.items() if own == role), "")

    def number(self, text: str) -> float | None:
        """Between semicolons, a comma can only mark decimals."""
        try:
            return float(text)
        except ValueError:
            if self.delimiter == ";" or not is_ambiguous(text):
                return parse_number(text)
        raise ModelError(f"the comma in {text!r} may mark decimals or thousands; use a point or nothing")

    def amount(self, row: list[str], column: Column, least: float = 0.0) -> float:
        number = self.number(text := row[column.number])
        if number is None or not least <= number <= LARGEST:
            raise ModelError(
                f"expected a number{' of 0 or more' * (least == 0)} in {column}, found {shown(text.strip())}"
            )
        return number

    def error(self, complaint: str) -> ModelError:
        return self.source.error(self.header.line, complaint)

    def warn(self, doubt: str) -> None:
        self.source.warn(self.header.line, doubt)

    def account(self) -> str:
        """One line on which columns were used, and which left out."""
        by_role: dict[str, list[Column]] = {}
        for column in filter(self._roles.__contains__, self.columns):
            by_role.setdefault(self._roles[column], []).append(column)
        used = ", ".join(f"{_listed(columns)} as {role}" for role, columns in by_role.items())
        left = [
            column for column in self.columns if column not in self._roles and (column.heading or any(column.cells))
        ]
        return f"used {used}; left out {_listed(left) or 'no column'}"

    def read(self, take: Callable[[list[str]], None], first: int, last: int) -> None:
        """Give `take` each row, untrimmed. One that ends before column `first` is bad, and before `last` doubtful."""
        if unused := [role for role, column in self.named.items() if column and column not in self._roles]:
            raise self.error(f"--columns names a column for {shown(unused[0])}, which this log has no use for")
        source, delimiter, width = self.source, self.delimiter, len(self.columns)
        for line, text in islice(all_lines(source), self.header.line, None):
            if text:
                cells = untrimmed(source, line, text, delimiter)
                try:
                    take(cells if len(cells) == width else self._evened(line, cells, first, last))
                except ModelError as error:
                    if not self._is_decoration(cells):
                        raise source.error(line, str(error)) from None

    def _sample(self) -> list[Row]:
        """Runs of rows from all through the file, in its order."""
        skipped = _RUN * (self.source.text.count("\n") // SAMPLE)
        lines = compress(islice(all_lines(self.source), self.header.line, None), cycle([1] * _RUN + [0] * skipped))
        rows = (Row(line=line, cells=split(self.source, line, text, self.delimiter)) for line, text in lines)
        return [row for row in rows if not self._is_decoration(row.cells)]

    def _named(self, role: str, text: str) -> Column:
        name = Value(data=text, file=self.source.file, line=self.header.line, place=f"--columns {role}")
        number = self.header.cells.index(text) if text in self.header.cells else named_number(name, self.header)
        if number >= len(self.columns):
            raise name.error(f"the header has only {len(self.columns)} columns")
        return self.columns[number]

    def _evened(self, line: int, cells: list[str], first: int, last: int) -> list[str]:
        """A row may end in empty cells, or leave them out."""
        width = len(self.columns)
        counts = f"has {len(cells)} cells where the header has {width}"
        if any(map(str.strip, cells[width:])):
            raise ModelError(f"{counts}; remove the rest, or quote a cell that holds {self.delimiter!r}")
        if len(cells) <= first:
            raise ModelError(f"{counts}; complete it, or check whether the file is cut off")
        if len(cells) <= last and not self._warned_of_short_rows and not self._is_decoration(cells):
            self._warned_of_short_rows = True
            self.source.warn(line, f"{counts}; in this row and any like it, the last cells are taken to be empty")
        return cells + [""] * (width - len(cells))

    def _is_decoration(self, cells: list[str]) -> bool:
        """A row of empty cells, a comment, a ruled line or the header again."""
        filled = [cell.strip() for cell in cells if cell.strip()]
        if filled and _SPREADSHEET_ERROR.fullmatch(filled[0]):
            return False
        text = " ".join(filled)
        return is_blank(text) or uncommented(text) is not None or filled == list(filter(None, self.header.cells))


def option(**roles: Column) -> str:
    """What names columns on the command line: by heading where that needs no quotes."""
    names = (c.heading if re.fullmatch(r"[\w./-]*[^\W\d][\w./-]*", c.heading) else c.number + 1 for c in roles.values())
    return f"`--columns {','.join(f'{role}={name}' for role, name in zip(roles, names))}`"


def without_unit(role: str) -> str:
    return re.sub(r"^(time|fraction|age|seconds|x|y)_[a-z]+$", r"\1", role)


def _listed(columns: list[Column]) -> str:
    more = len(columns) - _MOST_LISTED
    return ", ".join(map(str, columns[:_MOST_LISTED])) + (f" and {more:,} more" if more > 0 else "")
