"""A table of readings or states: which of its columns hold names, observers and values, and what its rows say."""

import re
from array import array
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from lc_ros.formats.logs.clock import Clock
from lc_ros.formats.logs.table import LogTable, finder, option, take_observer
from lc_ros.formats.tables import headings
from lc_ros.formats.tables.table import Column, find_axes, is_gap
from lc_ros.history.log import Collector, Log, Series, Told
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.model import Model
from lc_ros.model.names import Names
from lc_ros.model.potentials import Array
from lc_ros.model.variable import Evidence

READING, STATE, EITHER = "reading", "state", "reading or state"
TOLD_STATE = "state that was told"  # on a topic of evidence, so it is not the truth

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
        for pattern, state in ((_SUFFIXED, STATE), (_TOPIC, TOLD_STATE)):
            if (parts := pattern.fullmatch(heading)) and (variable := self.variables.find(parts[1])):
                return state if parts[2].lower() == STATE else READING, variable
        return None

    def fits(self, kind: str) -> Callable[[str], object]:
        return {READING: self.reading, STATE: self.state}.get(kind, lambda text: self.reading(text) or self.state(text))

    def said(self, values: Values, name_text: str, text: str, observer: str) -> tuple[tuple[str, str], Told] | None:
        """The variable and the kind, and what a cell says of it, unless it is a gap."""
        name = values.variable or self.variable(name_text)
        if name is None:
            raise ModelError(self.variables.complaint(name_text))
        variable, headed = self.model.variables[name], STATE if values.kind == TOLD_STATE else values.kind
        labels = {READING: list(variable.sensor), STATE: list(variable.states)}
        allowed = Names(headed, labels.get(headed, dict.fromkeys(chain(*labels.values()))))
        if (label := finder(allowed)(text)) is None:
            if is_gap(text):
                return None
            if headed == READING and Names(STATE, variable.states).find(text):
                raise ModelError(f"{shown(text)} is a state of {name}, not a reading; head its column `state`")
            raise ModelError(f"for {name}, {allowed.complaint(text)}")
        fitting = [kind for kind in labels if label in labels[kind]]
        kind = fitting[0] if values.kind == EITHER and len(fitting) == 1 else values.kind
        return (name, kind), _told(kind, label, observer.casefold())


class Readings:
    """Of a long table, with a `name` in each row, or a wide one. `values` is empty if the table is of neither kind."""

    def __init__(self, table: LogTable, vocabulary: Vocabulary, ends: list[Column]) -> None:
        """The `ends` of attempts at edges may hold names too."""
        self._table, self._vocabulary, self._model = table, vocabulary, vocabulary.model
        self.wide = self._find_wide()
        self._may_be_driving = bool(self._model.lane_ends and (ends or find_axes(table.free)[0]))
        name = table.find("name", lambda column: None if column in ends else self._rank_as_name(column))
        long = self._find_long([column for column in table.free if column is not name]) if name else []
        self.name, self.values = (name, long) if long else (None, list(self.wide.values()))

    def read(self, states_only: bool) -> Log:
        """Readings are the evidence and states the truth. With `states_only`, so is what could be either."""
        table, clock = self._table, self._take_columns()
        found, times = self._read_rows(clock)
        if not found:
            raise table.error("has no readings or states below its header; check the file")
        clock.warn_of_doubts(times)
        self._warn_of_those_left_out()

        kinds = {kind for _, kind in found}
        doubtful = STATE if states_only or kinds == {EITHER, STATE} else READING
        if kinds == {EITHER} and not states_only:
            table.warn("its values could be readings or states, and are taken as readings; else head them `NAME.state`")
        evidence: dict[str, Series] = {}
        truth: dict[str, Series] = {}
        for (name, kind), series in found.items():
            if kind == EITHER:
                kind = doubtful
                series = replace(series, values=[_told(kind, t.evidence.reading, t.observer) for t in series.values])
            part = truth if kind == STATE else evidence
            part[name] = part[name] + series if name in part else series
        return Log(times=times, evidence=evidence, truth=truth, zoneless=clock.zoneless)

    def _read_rows(self, clock: Clock) -> tuple[dict[tuple[str, str], Series], Array]:
        """The rows by variable and kind, and their distinct times."""
        table, name, seconds = self._table, self.name, clock.seconds
        observer = take_observer(table, self._model, "observer") if self._model.fleet else None
        age = table.take("age", _rank_as_age) if self._model.fleet else None
        per_second = headings.per_second(table.unit_text("age")) or 1.0
        rows: Collector[tuple[str, str]] = Collector()
        known: list[tuple[Values, int, dict[tuple[str, str, str], int]]]
        known = [(values, values.column.number, {}) for values in self.values]
        add_time, add_key, times_of_gaps = rows.times.append, rows.keys.append, array("d")

        def take(row: list[str]) -> None:
            """This runs a million times, so it looks up only the cells that it has not met before."""
            time = seconds(row)
            if age and not is_gap(row[age.number].strip()):
                time -= table.amount(row, age) / per_second
            where, who = row[name.number] if name else "", row[observer.number] if observer else ""
            is_silent = True
            for values, number, keys in known:
                if (key := keys.get(cell := (where, row[number], who))) is None:
                    said = self._vocabulary.said(values, *map(str.strip, cell))
                    key = keys[cell] = rows.key(*said) if said else _GAP
                if key != _GAP:
                    add_time(time)
                    add_key(key)
                    is_silent = False
            if is_silent:
                times_of_gaps.append(time)

        numbers = [number for _, number, _ in known] or [0]
        table.read(take, min(numbers), max(numbers))
        return rows.series(), np.union1d(np.unique(rows.times), times_of_gaps)

    def _take_columns(self) -> Clock:
        """Give the columns their roles. In a wide table the clock goes first, since a variable may be called `t`."""
        table = self._table
        if self.name:
            table.use("name", self.name)
            for column, kind, _ in self.values:
                table.use(kind, column)
            return Clock(table, others=self.wide)
        clock = Clock(table, others=self.wide)
        self.values = [values for values in self.values if values.column not in table.roles]
        first: dict[tuple[str, str], Column] = {}
        for column, kind, variable in self.values:
            if (other := first.setdefault((kind, variable), column)) is not column:
                raise table.error(f"the columns {other} and {column} hold the same thing; remove or rename one")
            table.use(f"{self._model.kind}s", column)
        return clock

    def _warn_of_those_left_out(self) -> None:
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


def _rank_as_age(column: Column) -> int | None:
    return 0 if column.words - headings.PER_SECOND.keys() == {"age"} and column.numeric else None


def _told(kind: str, label: str | None, observer: str) -> Told:
    return Told(Evidence(state=label) if kind in (STATE, TOLD_STATE) else Evidence(reading=label), observer=observer)
