"""A log as a table: long, with a name in each row, or wide, with a column for each variable."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from lc_ros.formats.logs.header import EITHER, READING, STATE, Column, Header, find_header
from lc_ros.formats.logs.times import Times
from lc_ros.formats.source import Source
from lc_ros.formats.tables.delimited import read_lines, split
from lc_ros.formats.value import parse_number
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.log import Collector, Log, Series, Told
from lc_ros.model.model import Model
from lc_ros.model.names import Names
from lc_ros.model.variable import Evidence

MAX_LOG_BYTES = 2**30

_GAPS = {"", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"}
_SPREADSHEET_ERROR = re.compile(r"#([A-Z/0]+[!?]|N/A)")  # which is no comment
_GAP = -1  # in place of a key
_AT_ONCE = 2**16  # characters that are split into lines


def read_table(path: str, model: Model, states_only: bool) -> Log:
    """Readings are the evidence and states the truth. With `states_only`, so is what could be either."""
    source = Source.read(path, MAX_LOG_BYTES)
    names = Names(model.kind, model.variables, model.spellings)
    table = _Table(source, find_header(source, names), model, names)
    table.read_rows()
    if not (found := table.rows.series()):
        raise source.error(table.header.line, "has no readings or states below its header; check the file")

    kinds = {kind for _, kind in found}
    doubtful = STATE if states_only or kinds == {EITHER, STATE} else READING
    if kinds == {EITHER} and not states_only:
        doubt = "its values could be readings or states, and are taken as readings; else head columns `NAME.state`"
        source.warn(table.header.line, doubt)
    parts: dict[str, dict[str, Series]] = {READING: {}, STATE: {}}
    for (name, kind), series in found.items():
        if kind == EITHER:
            kind = doubtful
            series = replace(
                series, values=[_told(kind, str(told.evidence.reading), told.observer) for told in series.values]
            )
        parts[kind][name] = parts[kind][name] + series if name in parts[kind] else series
    return Log(times=np.unique(table.times), evidence=parts[READING], truth=parts[STATE])


def _told(kind: str, label: str, observer: str) -> Told:
    return Told(Evidence(state=label) if kind == STATE else Evidence(reading=label), observer=observer)


class _Table:
    def __init__(self, source: Source, header: Header, model: Model, names: Names) -> None:
        self._source, self.header, self._model, self._names = source, header, model, names
        self.rows: Collector[tuple[str, str]] = Collector()  # by name and kind
        self.times = array("d")
        self._warned_of_short_rows = False

    def read_rows(self) -> None:
        """This loop runs a million times, so it looks up only the cells that it has not met before."""
        header, width = self.header, len(self.header.cells)
        clock = Times(self._source, header.per_second, decimal_comma=header.delimiter == ";")
        known: list[tuple[Column, dict[tuple[str, str, str], int]]] = [(column, {}) for column in header.values]
        add_time, add_key = self.rows.times.append, self.rows.keys.append
        time, last_text = 0.0, None
        for line, cells in self._cells():
            try:
                row = cells if len(cells) == width else self._evened(line, cells)
                text = row[header.time] if header.date is None else self._dated(row[header.date], row[header.time])
                if text != last_text:
                    time, last_text = clock.seconds(text), text
                    self.times.append(time)
                name = "" if header.name is None else row[header.name]
                observer = "" if header.observer is None else row[header.observer]
                for column, keys in known:
                    cell = name, row[column.number], observer
                    if (key := keys.get(cell)) is None:
                        key = keys[cell] = self._key(column, *cell)
                    if key != _GAP:
                        add_time(time)
                        add_key(key)
            except ModelError as error:
                if not self._is_decoration(cells):
                    raise self._source.error(line, str(error)) from None
        if self.times and (doubt := clock.doubt(np.asarray(self.times), headed=bool(header.cells[header.time]))):
            self._source.warn(header.line, doubt)

    def _cells(self) -> Iterator[tuple[int, list[str]]]:
        """A line is a row, so that a stray quote swallows no others."""
        delimiter, lines = self.header.delimiter, chain.from_iterable(_blocks_of_lines(self._source.text))
        for line, text in islice(enumerate(lines, 1), self.header.line, None):
            if '"' in text or delimiter == " ":
                cells = split(self._source, line, text, delimiter)
                yield line, cells + [""] * (text.count(delimiter) + 1 - len(cells) if delimiter != " " else 0)
            elif text:
                yield line, text.split(delimiter)

    def _evened(self, line: int, cells: list[str]) -> list[str]:
        """A row may end in empty cells, or leave them out."""
        header, width = self.header, len(self.header.cells)
        counts = f"has {len(cells)} cells where the header has {width}"
        if any(map(str.strip, cells[width:])):
            raise ModelError(f"{counts}; remove the rest, or quote a cell that holds {header.delimiter!r}")
        if len(cells) <= header.values[0].number:
            raise ModelError(f"{counts}; complete it, or check whether the file is cut off")
        if len(cells) <= header.values[-1].number and not self._warned_of_short_rows and not self._is_decoration(cells):
            self._warned_of_short_rows = True
            self._source.warn(line, f"{counts}; in this row and any like it, the last cells are taken to be empty")
        return cells + [""] * (width - len(cells))

    @staticmethod
    def _dated(date: str, time: str) -> str:
        return f"{date.strip()} {time.strip()}" if ":" in time[:3] else time

    def _is_decoration(self, cells: list[str]) -> bool:
        """A row of empty cells, a comment, a ruled line or the header again."""
        filled = [cell.strip() for cell in cells if cell.strip()]
        if filled and _SPREADSHEET_ERROR.fullmatch(filled[0]):
            return False
        text = Source(file="", text=" ".join(filled))
        return not any(read_lines(text)) or filled == [cell for cell in self.header.cells if cell]

    def _key(self, column: Column, name_text: str, text: str, observer: str) -> int:
        name = column.name or _find(self._names, name_text.strip())
        if name is None:
            raise ModelError(self._names.complaint(name_text.strip()))
        variable, text = self._model.variables[name], text.strip()
        labels = {READING: list(variable.sensor), STATE: list(variable.states)}
        allowed = Names(column.kind, labels.get(column.kind, dict.fromkeys(chain(*labels.values()))))
        if (label := _find(allowed, text)) is None:
            if text.casefold() in _GAPS:
                return _GAP
            if column.kind == READING and Names(STATE, variable.states).find(text):
                raise ModelError(f"{shown(text)} is a state of {name}, not a reading; head its column `state`")
            raise ModelError(f"for {name}, {allowed.complaint(text)}")
        fitting = [kind for kind in labels if label in labels[kind] and column.kind in (kind, EITHER)]
        kind = fitting[0] if len(fitting) == 1 else EITHER
        return self.rows.key((name, kind), _told(kind, label, observer.strip().casefold()))


def _find(names: Names, text: str) -> str | None:
    """Also 1 for 1.0, as a column of whole numbers with gaps is often saved."""
    number = parse_number(text)
    return names.find(text) or (names.find(f"{number:.0f}") if number is not None and number.is_integer() else None)


def _blocks_of_lines(text: str) -> Iterator[list[str]]:
    start = 0
    while (end := text.find("\n", start + _AT_ONCE)) >= 0:
        yield text[start:end].split("\n")
        start = end + 1
    yield text[start:].split("\n")
