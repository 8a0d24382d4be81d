"""Which line of a log heads its table, and what each column holds."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from lc_ros.formats.source import Source
from lc_ros.formats.tables.delimited import DELIMITERS, SAMPLE, read_lines, split, uncommented
from lc_ros.model.errors import shown
from lc_ros.model.names import Names

READING, STATE, EITHER = "reading", "state", "reading or state"

_TIME = ("time", "timestamp", "datetime", "stamp", "t", "seconds", "date")  # the best first
_NAME = ("name", "robot", "place", "sensor", "node", "id")
_OBSERVER = ("observer", "robot")  # beside a fleet's places
_KINDS = {"reading": READING, "state": STATE, "truth": STATE, "true state": STATE, "value": EITHER}
_PER_SECOND = {
    word: count
    for words, count in (
        ("s sec secs second seconds", 1.0),
        ("ms msec millis milliseconds", 1e3),
        ("us μs usec micros microseconds", 1e6),
        ("ns nsec nanos nanosec nanoseconds", 1e9),
        ("min mins minute minutes", 1 / 60),
        ("h hr hrs hour hours", 1 / 3600),
    )
    for word in words.split()
}
_QUALIFIED = re.compile(r"(.*?)[\s._/:(]+(reading|state)\)?", re.IGNORECASE)


class Column(NamedTuple):
    number: int
    kind: str
    name: str = ""  # of the variable, unless each row gives one


@dataclass(frozen=True)
class Header:
    """Columns are counted from 0."""

    line: int
    delimiter: str
    cells: list[str]
    time: int
    date: int | None  # where that has a column of its own
    per_second: float
    name: int | None  # None in a table with a column per variable
    values: list[Column]
    observer: int | None = None

    @property
    def unused(self) -> list[str]:
        used = {self.time, self.date, self.name, self.observer, *(column.number for column in self.values)}
        return [cell for number, cell in enumerate(self.cells) if cell and number not in used]


def find_header(source: Source, names: Names) -> Header:
    """The line that names the most columns. It may be a comment, as numpy writes it."""
    lines = list(islice(read_lines(source, comments=False), SAMPLE))
    readings = (
        _read_header(line, mark, split(source, line, uncommented(text) or text, mark), names)
        for line, text in lines
        for mark in DELIMITERS
        if mark in text
    )
    timed = [header for header in readings if header]
    header = max(timed, key=lambda header: (len(header.values), -len(header.unused)), default=None)
    if header is None or not header.values:
        line, text = next(
            (entry for entry in lines if header and entry[0] == header.line), lines[0] if lines else (1, "")
        )
        raise source.error(
            line,
            f"{f'{shown(text)} is not the header of a log' if lines else 'is empty'}; head it `time,name,reading` or "
            f"`time,name,state`, or give each {names.kind} a column, as in `time,{','.join(names.names[:2])}`",
        )
    taken: dict[tuple[str, str], int] = {}
    for number, kind, name in header.values:
        if (first := taken.setdefault((name, kind), number)) != number:
            both = f"{shown(header.cells[first])} and {shown(header.cells[number])}"
            raise source.error(header.line, f"the columns {both} hold the same thing; remove or rename one")
    if header.name is None and (unused := header.unused):
        source.warn(
            header.line, f"left out {len(unused)} of the columns, the first for an {names.complaint(unused[0])}"
        )
    return header


def _read_header(line: int, delimiter: str, cells: list[str], names: Names) -> Header | None:
    words = [re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).casefold()) for cell in cells]
    headings = [" ".join(parts) for parts in words]
    times = sorted(
        (names.find(cells[number]) is not None, rank, len(parts), number)
        for number, parts in enumerate(words)
        for rank, word in enumerate(_TIME)
        if word in parts or word == "".join(parts)
    )
    if len(cells) < 2 or (not times and cells[0]):  # pandas leaves the heading of its index empty
        return None
    time = times[0][-1] if times else 0
    per_second = next((_PER_SECOND[word] for word in words[time] if word in _PER_SECOND), 1.0)
    date = headings.index("date") if "date" in headings and "time" in words[time] else None
    observers = (n for word in _OBSERVER for n, parts in enumerate(words) if word in parts and not names.find(cells[n]))
    observer = next(observers, None) if names.kind == "place" else None
    header = Header(
        line=line,
        delimiter=delimiter,
        cells=cells,
        time=time,
        date=date,
        per_second=per_second,
        name=None,
        values=[],
        observer=observer,
    )
    headed = (*_NAME[:3], "lane", *_NAME[3:]) if names.kind == "place" else _NAME
    named = [n for word in headed for n, parts in enumerate(words) if word in parts and n not in (time, observer)]
    named.sort(key=lambda number: headings[number] not in headed)
    values = [Column(number=number, kind=_KINDS[text]) for number, text in enumerate(headings) if text in _KINDS]
    if named and values:
        exact = [column for column in values if column.kind != EITHER]
        return replace(header, name=named[0], values=exact or values)
    for number, cell in enumerate(cells):
        qualified = None if names.find(cell) else _QUALIFIED.fullmatch(cell)
        if number not in (time, date) and (name := names.find(qualified[1] if qualified else cell)):
            header.values.append(Column(number=number, kind=qualified[2].lower() if qualified else EITHER, name=name))
    return header
