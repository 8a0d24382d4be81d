"""A table of readings or states: long, with a name in each row, or wide, with a column for each variable."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from lc_ros.formats.logs.clock import Clock
from lc_ros.formats.logs.table import LogTable, option
from lc_ros.formats.tables import headings
from lc_ros.formats.tables.columns import Column, find_axes, is_gap
from lc_ros.formats.value import parse_number
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.log import Collector, Log, Series, Told
from lc_ros.model.model import Model
from lc_ros.model.names import Names
from lc_ros.model.variable import Evidence

READING, STATE, EITHER = "reading", "state", "reading or state"
_TOLD_STATE = "state that was told"  # on a topic of evidence, so it is not the truth

NAME_WORDS = ("name", "robot", "place", "lane", "sensor", "node", "id")  # the best first
KINDS = {"reading": READING, "state": STATE, "truth": STATE, "value": EITHER}
_TRUTH = {"truth", "true", "groundtruth"}
_SUFFIXED = re.compile(r"(.*?)[\s._/:(]+(reading|state)\)?", re.IGNORECASE)
_TOPIC = re.compile(r"(?:.*/)?([^/]+)/evidence[./](reading|state)")  # as PlotJuggler heads a field
_GAP = -1  # in place of a key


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
        for pattern, state in ((_SUFFIXED, STATE), (_TOPIC, _TOLD_STATE)):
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


class Readings:
    """Finds the columns on being made. `values` is empty if the table is of another kind."""

    def __init__(self, table: LogTable, vocabulary: Vocabulary) -> None:
        self._table, self._vocabulary, self._model = table, vocabulary, vocabulary.model
        self._rows: Collector[tuple[str, str]] = Collector()  # by name and kind
        self._wide = self._find_wide()
        self._has_position = bool(find_axes(table.free)[0])
        self._name = table.find("name", self._rank_as_name)
        long = self._find_long() if self._name else []
        self.values = long or list(self._wide.values())
        self._name = self._name if long else None

    def read(self, states_only: bool) -> Log:
        """Readings are the evidence and states the truth. With `states_only`, so is what could be either."""
        table = self._table
        if self._name:
            table.use("name", self._name)
            for values in self.values:
                table.use(values.kind, values.column)
        clock = Clock(table, others=self._wide)
        if not self._name:
            self._use_wide()
        times = self._read_rows(clock)
        if not (found := self._rows.series()):
            raise table.error("has no readings or states below its header; check the file")
        clock.warn_of_doubts(times)
        self._warn_of_values_left_out()

        kinds = {kind for _, kind in found}
        doubtful = STATE if states_only or kinds == {EITHER, STATE} else READING
        if kinds == {EITHER} and not states_only:
            table.warn(
                "its values could be readings or states, and are taken as readings; else head columns `NAME.state`"
            )
        parts: dict[str, dict[str, Series]] = {READING: {}, STATE: {}}
        for (name, kind), series in found.items():
            if kind == EITHER:
                kind = doubtful
                series = replace(
                    series, values=[_told(kind, str(t.evidence.reading), t.observer) for t in series.values]
                )
            part = parts[STATE if kind == STATE else READING]
            part[name] = part[name] + series if name in part else series
        return Log(times=times, evidence=parts[READING], truth=parts[STATE], zoneless=clock.zoneless)

    def _find_wide(self) -> dict[Column, Values]:
        table = self._table
        titled = [(column.heading, column) for column in table.free]
        titled += [(role, column) for role, column in table.named.items() if column]
        return {column: Values(column, *said) for title, column in titled if (said := self._vocabulary.headed(title))}

    def _use_wide(self) -> None:
        table = self._table
        first: dict[tuple[str, str], Column] = {}
        self.values = [values for values in self.values if not table.has_role(values.column)]
        for column, kind, variable in self.values:
            if first.setdefault((kind, variable), column) is not column:
                raise table.error(
                    f"the columns {first[kind, variable]} and {column} hold the same thing; remove or rename one"
                )
            table.use(f"{self._model.kind}s", column)
        if not self.values:
            raise table.error(f"has no column for a {self._model.kind} beside its time; check the file")

    def _rank_as_name(self, column: Column) -> tuple[int, ...] | None:
        """Cells that are the model's names need no heading, unless they are numbers."""
        word = next((rank for rank, word in enumerate(NAME_WORDS) if word in column.words), len(NAME_WORDS))
        headed = word < len(NAME_WORDS)
        is_observer = bool(self._model.fleet) and not column.words.isdisjoint(("robot", "observer"))
        if column.holds(self._vocabulary.variable):
            fits = headed or (column not in self._wide and (not column.numeric or headings.is_name(column.heading)))
            return (0, is_observer, len(column.words) > 1 or not headed, word) if fits else None
        if not headed or is_observer or self._wide or (self._model.lane_ends and self._has_position):
            return None
        return 1, len(column.words), word, column.number  # so that the error names the first unknown name

    def _find_long(self) -> list[Values]:
        table = self._table

        def ranked(kind: str) -> Callable[[Column], int | None]:
            return lambda column: None if column is self._name else self._rank_as_values(column, kind)

        found = [Values(column, kind) for kind in (READING, STATE) if (column := table.find(kind, ranked(kind)))]
        # What is headed `state` may be the robot's own, such as `charging`.
        fitting = [v for v in found if v.kind in table.named or v.column.share(self._vocabulary.fits(EITHER)) != 0]
        if fitting and fitting != found:
            column, kind, _ = next(values for values in found if values not in fitting)
            table.warn(
                f"left out {column}, which holds no {kind} of the model; {option(**{kind: column})} insists on it"
            )
        if len(found) == 2 and found[0].column is found[1].column:
            return [Values(found[0].column, EITHER)]
        either = None if fitting else table.find("value", ranked(EITHER))
        return fitting or ([Values(either, EITHER)] if either else found)

    def _rank_as_values(self, column: Column, kind: str) -> int | None:
        said = {word for word in column.words if KINDS.get(word) == kind or (kind == STATE and word in _TRUTH)}
        fits = column.holds(self._vocabulary.fits(kind))
        if said and said == column.words and said != {"true"}:
            return int(said.isdisjoint(_TRUTH) and kind == STATE)
        if not fits or column in self._wide or (column.numeric and column.last_word not in said):  # as `reading id`
            return None
        if kind == STATE:  # `predicted_state` is not the truth
            return 2 if said & _TRUTH or (said and column.words - said <= set(NAME_WORDS)) else None
        if kind == READING:
            return 2 if said else None
        return 2 if said else None if self._wide else 3

    def _warn_of_values_left_out(self) -> None:
        table, vocabulary = self._table, self._vocabulary
        for column in table.free:
            kinds = [kind for kind in (READING, STATE) if column.holds(vocabulary.fits(kind))]
            if not self._name and (kinds or column.share(bool) is None) and column.heading:
                table.warn(f"left out a column for an {vocabulary.variables.complaint(column.heading)}")
                return
            wanted = [kind for kind in kinds if kind not in {*table.named, *(values.kind for values in self.values)}]
            if wanted and not column.numeric:
                table.warn(
                    f"left out {column}, though it holds {wanted[0]}s; to use it, give {option(**{wanted[0]: column})}"
                )

    def _read_rows(self, clock: Clock) -> np.ndarray:
        """`take` runs a million times, so it looks up only the cells that it has not met before."""
        table, rows, times = self._table, self._rows, array("d")
        observer = take_observer(table, self._model, "observer") if self._model.fleet else None
        age = table.take("age", _rank_as_age) if self._model.fleet else None
        per_second = headings.per_second(table.unit_text("age")) or 1.0
        known: list[tuple[Values, int, dict[tuple[str, str, str], int]]] = [
            (v, v.column.number, {}) for v in self.values
        ]
        name, seconds, add_time, add_key = self._name, clock.seconds, rows.times.append, rows.keys.append

        def take(row: list[str]) -> None:
            time = seconds(row)
            if age and not is_gap(row[age.number].strip()):
                time -= table.amount(row, age) / per_second
            where, who = row[name.number] if name else "", row[observer.number] if observer else ""
            for values, number, keys in known:
                if (key := keys.get(cell := (where, row[number], who))) is None:
                    key = keys[cell] = self._key(values, *map(str.strip, cell))
                if key != _GAP:
                    add_time(time)
                    add_key(key)
            times.append(time)

        numbers = [number for _, number, _ in known]
        table.read(take, min(numbers), max(numbers))
        return np.unique(times)

    def _key(self, values: Values, name_text: str, text: str, observer: str) -> int:
        name = values.variable or self._vocabulary.variable(name_text)
        if name is None:
            raise ModelError(self._vocabulary.variables.complaint(name_text))
        variable, headed = self._model.variables[name], STATE if values.kind == _TOLD_STATE else values.kind
        labels = {READING: list(variable.sensor), STATE: list(variable.states)}
        allowed = Names(headed, labels.get(headed, dict.fromkeys(chain(*labels.values()))))
        if (label := finder(allowed)(text)) is None:
            if is_gap(text):
                return _GAP
            if headed == READING and Names(STATE, variable.states).find(text):
                raise ModelError(f"{shown(text)} is a state of {name}, not a reading; head its column `state`")
            raise ModelError(f"for {name}, {allowed.complaint(text)}")
        fitting = [kind for kind in labels if label in labels[kind]]
        kind = fitting[0] if values.kind == EITHER and len(fitting) == 1 else values.kind
        return self._rows.key((name, kind), _told(kind, label, observer.casefold()))


def _rank_as_age(column: Column) -> int | None:
    return 0 if column.words - headings.PER_SECOND.keys() == {"age"} and column.numeric else None


def _told(kind: str, label: str, observer: str) -> Told:
    return Told(Evidence(state=label) if kind in (STATE, _TOLD_STATE) else Evidence(reading=label), observer=observer)
