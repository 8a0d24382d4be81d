"""A log's table: which role each column is given, and its rows, of which there may be millions."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import compress, cycle, islice
from typing import Any

from lc_ros.formats.source import Location, Source
from lc_ros.formats.tables import headings
from lc_ros.formats.tables.rows import SAMPLE, Row, all_lines, is_blank, split, uncommented, untrimmed
from lc_ros.formats.tables.table import Column, TextTable, best, named_number
from lc_ros.formats.value import Value, is_ambiguous, parse_number
from lc_ros.model.errors import ModelError, shown, some
from lc_ros.model.limits import LARGEST
from lc_ros.model.model import Model
from lc_ros.model.names import Names

_RUN = 20  # rows in a row that the sample takes from each part of the file
_SPREADSHEET_ERROR = re.compile(r"#([A-Z/0]+[!?]|N/A)")  # which is no comment


class LogTable(TextTable):
    """Its `rows` are a sample.

    `named` is what the user says: for a role, a heading, a number from 1, or nothing to do without the role.
    """

    header: Row

    def __init__(self, source: Source, header: Row, delimiter: str, named: Mapping[str, str]) -> None:
        super().__init__(source, delimiter, header, rows=())
        self.rows = self._sample()
        self.columns = list(map(self.column, range(len(self.headings))))
        self._units = {without_unit(role): role for role in named}
        self.named = {without_unit(role): self._named(role, text) if text else None for role, text in named.items()}
        self.free = [column for column in self.columns if column not in self.named.values()]
        self.roles: dict[Column, str] = {}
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

    def find_pair(self, roles: Sequence[str], likely: Sequence[Column] = ()) -> list[Column]:
        """Both columns or none: each as the user names it, else the likely one, else the one headed as its role."""
        plain = {column.heading.casefold(): column for column in self.free} | dict(zip(roles, likely))
        found = [column for role in roles if (column := self.named.get(role, plain.get(role)))]
        return found if len(found) == len(roles) else []

    def take(self, role: str, rank: Callable[[Column], Any]) -> Column | None:
        return column if (column := self.find(role, rank)) and self.use(role, column) else None

    def use(self, role: str, column: Column) -> Column:
        self.roles[column] = role
        if column in self.free:
            self.free.remove(column)
        return column

    def unit_text(self, role: str) -> str:
        """What may state the unit of a role: the user's `time_ms`, else its column's heading."""
        if self._units.get(role, role) != role:
            return self._units[role].removeprefix(role)
        return next((column.heading for column, own in self.roles.items() if own == role), "")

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
            wanted = "a number of 0 or more" if least == 0 else "a number"
            raise ModelError(f"expected {wanted} in {column}, found {shown(text.strip())}")
        return number

    def account(self) -> str:
        """One line on which columns were used, and which left out."""
        by_role: dict[str | None, list[Column]] = {}
        for column in self.columns:
            by_role.setdefault(self.roles.get(column), []).append(column)
        left = [column for column in by_role.pop(None, []) if column.heading or any(column.cells)]
        used = ", ".join(f"{some(columns)} as {role}" for role, columns in by_role.items())
        return Location(self.source.file).message(f"used {used}; left out {some(left) or 'no column'}")

    def read(self, take: Callable[[list[str]], None], first: int, last: int) -> None:
        """Give `take` each row, untrimmed. One that ends before column `first` is bad, and before `last` doubtful."""
        if unused := [role for role, column in self.named.items() if column and column not in self.roles]:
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
        name = Value(data=text, file=self.source.file, line=self.header.line, key=f"--columns {role}")
        number = self.headings.index(text) if text in self.headings else named_number(name, self.headings)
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
        return is_blank(text) or uncommented(text) is not None or filled == list(filter(None, self.headings))


def option(**roles: Column) -> str:
    """What names columns on the command line: by heading where that needs no quotes."""
    names = (c.heading if re.fullmatch(r"[\w./-]*[^\W\d][\w./-]*", c.heading) else c.number + 1 for c in roles.values())
    return f"`--columns {','.join(f'{role}={name}' for role, name in zip(roles, names))}`"


def without_unit(role: str) -> str:
    return re.sub(r"^(time|fraction|age|seconds|x|y)_[a-z]+$", r"\1", role)


def finder(names: Names) -> Callable[[str], str | None]:
    """Also finds 1 for 1.0, as a column of whole numbers with gaps is often saved."""

    @cache
    def find(text: str) -> str | None:
        number = parse_number(text)
        return names.find(text) or (names.find(f"{number:.0f}") if number is not None and number.is_integer() else None)

    return find


def take_observer(table: LogTable, model: Model, role: str) -> Column | None:
    """The column that says which robot a row is from. Any robot may join a fleet, so its cells can be any names."""
    member = finder(Names("robot", model.members, {} if model.fleet else model.spellings))

    def rank(column: Column) -> tuple[bool, bool, bool] | None:
        """`Robot ID` and `reporting robot` are robots, and `robot mode` is not."""
        said = column.words & {"observer", "robot", "vehicle", "agv", "amr"}
        plain = said and (column.words == said or headings.is_name(" ".join(column.words - said)))
        listed = column.holds(member) and not column.numeric and (said or headings.is_name(column.heading))
        if plain or listed or column.last_word in ("observer", "robot"):
            return not plain, "observer" not in said, not listed
        return None

    if not (column := table.take(role, rank)) and role not in table.named:
        for other in table.free:
            headed = not other.words.isdisjoint(("observer", "robot")) and other.holds(lambda text: "." not in text)
            if headed or (other.holds(member) and not other.numeric):
                table.warn(f"all rows are taken for one robot's; if {other} says whose, give {option(**{role: other})}")
                break
    return column
