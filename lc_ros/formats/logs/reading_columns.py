"""Which columns of a log hold names, observers, readings and states."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from lc_ros.formats.logs.clock import Clock
from lc_ros.formats.logs.table import LogTable, option
from lc_ros.formats.tables import headings
from lc_ros.formats.tables.columns import Column, find_axes
from lc_ros.formats.value import parse_number
from lc_ros.model.model import Model
from lc_ros.model.names import Names

READING, STATE, EITHER = "reading", "state", "reading or state"
TOLD_STATE = "state that was told"  # on a topic of evidence, so it is not the truth

NAME_WORDS = ("name", "robot", "place", "lane", "sensor", "node", "id")  # the best first
KINDS = {"reading": READING, "state": STATE, "truth": STATE, "value": EITHER}
_TRUTH = {"truth", "true", "groundtruth"}
_SUFFIXED = re.compile(r"(.*?)[\s._/:(]+(reading|state)\)?", re.IGNORECASE)
_TOPIC = re.compile(r"(?:.*/)?([^/]+)/evidence[./](reading|state)")  # as PlotJuggler heads a field


class Values(NamedTuple):
    """A column of readings or states."""

    column: Column
    kind: str
    variable: str = ""  # unless each row names one


class Vocabulary:
    """The model's names, readings and states, as a log may spell them."""

    def __init__(self, model: Model) -> None:
        turned = {f"{b}_{a}": lane for lane, (a, b) in model.lane_ends.items()}
        self.model, self.variables = model, Names(model.kind, model.variables, turned | dict(model.spellings))
        self.variable = finder(self.variables)
        self.reading = finder(Names(READING, {label for v in model.variables.values() for label in v.sensor}))
        self.state = finder(Names(STATE, {label for v in model.variables.values() for label in v.states}))

    def headed(self, heading: str) -> tuple[str, str] | None:
        """The kind and the variable of a wide table's column."""
        if variable := self.variables.find(heading):
            return EITHER, variable
        for pattern, state in ((_SUFFIXED, STATE), (_TOPIC, TOLD_STATE)):
            if (parts := pattern.fullmatch(heading)) and (variable := self.variables.find(parts[1])):
                return state if parts[2].lower() == STATE else READING, variable
        return None

    def fits(self, kind: str) -> Callable[[str], object]:
        return {READING: self.reading, STATE: self.state}.get(kind, lambda text: self.reading(text) or self.state(text))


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


class ReadingColumns:
    """Of a long table, with a `name` in each row, or a wide one. `values` is empty if the table is of neither kind."""

    def __init__(self, table: LogTable, vocabulary: Vocabulary, ends: list[Column]) -> None:
        """The `ends` of attempts at edges may hold names too."""
        self._table, self._vocabulary, self._model = table, vocabulary, vocabulary.model
        self.wide = self._find_wide()
        self._may_be_driving = bool(self._model.lane_ends and (ends or find_axes(table.free)[0]))
        name = table.find("name", lambda column: None if column in ends else self._rank_as_name(column))
        long = self._find_long([column for column in table.free if column is not name]) if name else []
        self.name, self.values = (name, long) if long else (None, list(self.wide.values()))

    def take(self) -> Clock:
        """Give the columns their roles. In a wide table the clock goes first, since a variable may be called `t`."""
        table = self._table
        if self.name:
            table.use("name", self.name)
            for column, kind, _ in self.values:
                table.use(kind, column)
            return Clock(table, others=self.wide)
        clock = Clock(table, others=self.wide)
        self.values = [values for values in self.values if not table.has_role(values.column)]
        first: dict[tuple[str, str], Column] = {}
        for column, kind, variable in self.values:
            if (other := first.setdefault((kind, variable), column)) is not column:
                raise table.error(f"the columns {other} and {column} hold the same thing; remove or rename one")
            table.use(f"{self._model.kind}s", column)
        return clock

    def warn_of_those_left_out(self) -> None:
        table, vocabulary = self._table, self._vocabulary
        settled = {*table.named, *(values.kind for values in self.values)}
        for column in table.free:
            kinds = [kind for kind in (READING, STATE) if column.holds(vocabulary.fits(kind))]
            if not self.name and column.heading and (kinds or not any(column.cells)):
                table.warn(f"left out a column for an {vocabulary.variables.complaint(column.heading)}")
                return
            if kinds and kinds[-1] not in settled and not column.numeric:
                advice = f"to use it, give {option(**{kinds[-1]: column})}"
                table.warn(f"left out {column}, though it holds {kinds[-1]}s; {advice}")

    def _find_wide(self) -> dict[Column, Values]:
        table = self._table
        titled = [(column.heading, column) for column in table.free]
        titled += [(role, column) for role, column in table.named.items() if column]
        return {column: Values(column, *said) for title, column in titled if (said := self._vocabulary.headed(title))}

    def _rank_as_name(self, column: Column) -> tuple[int, ...] | None:
        """Cells that are the model's names need no heading, unless they are numbers."""
        word = next((rank for rank, word in enumerate(NAME_WORDS) if word in column.words), len(NAME_WORDS))
        headed = word < len(NAME_WORDS)
        is_observer = bool(self._model.fleet) and not column.words.isdisjoint(("robot", "observer"))
        if column.holds(self._vocabulary.variable):
            fits = headed or (column not in self.wide and (not column.numeric or headings.is_name(column.heading)))
            return (0, is_observer, len(column.words) > 1 or not headed, word) if fits else None
        if not headed or is_observer or self.wide or self._may_be_driving:
            return None
        return 1, len(column.words), word, column.number  # so that the error names the first unknown name

    def _find_long(self, others: list[Column]) -> list[Values]:
        table = self._table

        def find(role: str, kind: str) -> list[Values]:
            column = table.find(role, lambda column: self._rank_as_values(column, kind) if column in others else None)
            return [Values(column, kind)] if column else []

        found = find(READING, READING) + find(STATE, STATE)
        if len(found) == 2 and found[0].column is found[1].column:
            return [Values(found[0].column, EITHER)]
        foreign = [v for v in found if v.column in others and v.column.share(self._vocabulary.fits(EITHER)) == 0]
        if len(foreign) == len(found):
            return find("value", EITHER) or found
        for column, kind, _ in foreign:  # what is headed `state` may be the robot's own, such as `charging`
            table.warn(f"left out {column}, which holds no {kind} of the model; {option(**{kind: column})} takes it")
        return [values for values in found if values not in foreign]

    def _rank_as_values(self, column: Column, kind: str) -> tuple[int, bool] | None:
        """First a plain heading, then a longer one whose cells fit, and last the cells alone."""
        said = {word for word in column.words if KINDS.get(word) == kind or (kind == STATE and word in _TRUTH)}
        if said and said == column.words != {"true"}:
            return 0, said.isdisjoint(_TRUTH)
        share = column.share(self._vocabulary.fits(kind))
        if column in self.wide or (share is not None and share <= 0.5):
            return None
        if (column.numeric or share is None) and column.last_word not in said:  # as `reading id`
            return None
        if kind == STATE and said.isdisjoint(_TRUTH) and not column.words - said <= set(NAME_WORDS):
            return None  # as `predicted state`
        if said:
            return 1, share is None
        return (2, False) if kind == EITHER and not self.wide else None
