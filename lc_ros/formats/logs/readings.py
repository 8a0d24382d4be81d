"""The rows of a table of readings or states."""

from __future__ import annotations

from array import array
from dataclasses import replace
from itertools import chain

import numpy as np

from lc_ros.formats.logs.clock import Clock
from lc_ros.formats.logs.reading_columns import (
    EITHER,
    READING,
    STATE,
    TOLD_STATE,
    ReadingColumns,
    Values,
    Vocabulary,
    finder,
    take_observer,
)
from lc_ros.formats.logs.table import LogTable
from lc_ros.formats.tables import headings
from lc_ros.formats.tables.columns import Column, is_gap
from lc_ros.history.log import Collector, Log, Series, Told
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.names import Names
from lc_ros.model.potentials import Array
from lc_ros.model.variable import Evidence

_GAP = -1  # in place of a key

_Rows = Collector[tuple[str, str]]  # by variable and kind


def read_readings(table: LogTable, columns: ReadingColumns, vocabulary: Vocabulary, states_only: bool) -> Log:
    """Readings are the evidence and states the truth. With `states_only`, so is what could be either."""
    clock, rows = columns.take(), _Rows()
    times = _read_rows(table, columns, vocabulary, clock, rows)
    if not (found := rows.series()):
        raise table.error("has no readings or states below its header; check the file")
    clock.warn_of_doubts(times)
    columns.warn_of_those_left_out()

    kinds = {kind for _, kind in found}
    doubtful = STATE if states_only or kinds == {EITHER, STATE} else READING
    if kinds == {EITHER} and not states_only:
        table.warn("its values could be readings or states, and are taken as readings; else head columns `NAME.state`")
    evidence: dict[str, Series] = {}
    truth: dict[str, Series] = {}
    for (name, kind), series in found.items():
        if kind == EITHER:
            kind = doubtful
            series = replace(series, values=[_told(kind, str(t.evidence.reading), t.observer) for t in series.values])
        part = truth if kind == STATE else evidence
        part[name] = part[name] + series if name in part else series
    return Log(times=times, evidence=evidence, truth=truth, zoneless=clock.zoneless)


def _read_rows(table: LogTable, columns: ReadingColumns, vocabulary: Vocabulary, clock: Clock, rows: _Rows) -> Array:
    """Fills `rows`, and returns the distinct times."""
    observer = take_observer(table, vocabulary.model, "observer") if vocabulary.model.fleet else None
    age = table.take("age", _rank_as_age) if vocabulary.model.fleet else None
    per_second = headings.per_second(table.unit_text("age")) or 1.0
    known: list[tuple[Values, int, dict[tuple[str, str, str], int]]]
    known = [(values, values.column.number, {}) for values in columns.values]
    name, seconds, add_time, add_key = columns.name, clock.seconds, rows.times.append, rows.keys.append
    times_of_gaps = array("d")

    def take(row: list[str]) -> None:
        """This runs a million times, so it looks up only the cells that it has not met before."""
        time = seconds(row)
        if age and not is_gap(row[age.number].strip()):
            time -= table.amount(row, age) / per_second
        where, who = row[name.number] if name else "", row[observer.number] if observer else ""
        is_silent = True
        for values, number, keys in known:
            if (key := keys.get(cell := (where, row[number], who))) is None:
                said = _said(vocabulary, values, *map(str.strip, cell))
                key = keys[cell] = rows.key(*said) if said else _GAP
            if key != _GAP:
                add_time(time)
                add_key(key)
                is_silent = False
        if is_silent:
            times_of_gaps.append(time)

    numbers = [number for _, number, _ in known] or [0]
    table.read(take, min(numbers), max(numbers))
    return np.union1d(np.unique(rows.times), times_of_gaps)


def _said(
    vocabulary: Vocabulary, values: Values, name_text: str, text: str, observer: str
) -> tuple[tuple[str, str], Told] | None:
    """The variable and the kind, and what a cell says of it, unless it is a gap."""
    name = values.variable or vocabulary.variable(name_text)
    if name is None:
        raise ModelError(vocabulary.variables.complaint(name_text))
    variable, headed = vocabulary.model.variables[name], STATE if values.kind == TOLD_STATE else values.kind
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


def _rank_as_age(column: Column) -> int | None:
    return 0 if column.words - headings.PER_SECOND.keys() == {"age"} and column.numeric else None


def _told(kind: str, label: str, observer: str) -> Told:
    return Told(Evidence(state=label) if kind in (STATE, TOLD_STATE) else Evidence(reading=label), observer=observer)
