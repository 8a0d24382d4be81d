"""A log's clock: the column of its times, with any that hold their date, zone or fraction of a second."""

from __future__ import annotations

import re
from collections.abc import Collection
from itertools import pairwise
from operator import itemgetter

from lc_ros.formats.logs.dates import COMPACT, HH_MM, HHMMSS, TIME_OF_DAY, UNZONED, WHOLE_DAY, Dates
from lc_ros.formats.logs.table import LogTable, option
from lc_ros.formats.logs.time_column import find_time, is_fraction, runs, unix_unit
from lc_ros.formats.source import Location
from lc_ros.formats.tables.headings import per_second
from lc_ros.formats.tables.table import Column
from lc_ros.formats.value import parse_number
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.potentials import Array

_NUMBER = "a number"
_LATEST = 1e11  # seconds: the year 5000, or 1973 in milliseconds
_MANY = 10  # times, which cannot all look like hours, minutes and seconds by chance
_SERIAL_DAYS = 36526, 73051  # the years 2000 and 2100, as a spreadsheet counts
_ZONE = re.compile(r"((UTC|GMT)?[-+])?\d\d?(:?\d\d)?|Z|UTC|[A-Z]{2,3}T|[A-Z][a-z]+(/[\w+-]+)+")


class Clock:
    """Gives each row its seconds. All of one file's times must be of one kind."""

    def __init__(self, table: LogTable, others: Collection[Column] = ()) -> None:
        self._table, self._dates, self._kind = table, Dates(table.source), ""
        self._time = time = table.use("time", table.named.get("time") or find_time(table, others))
        self._per_second = per_second(table.unit_text("time")) or unix_unit(time) or 1.0
        self._date = self._take_date()
        is_day = "date" in time.words and time.holds(WHOLE_DAY.fullmatch)
        self._is_number = not (self._date or is_day or time.holds(COMPACT.fullmatch))
        self._zone = None if self._is_number and time.numeric else table.take("zone", self._rank_as_zone)
        self._fraction = table.take("fraction", lambda column: 0 if is_fraction(column, time) else None)
        self._per_fraction = per_second(table.unit_text("fraction")) or 1e9
        self._parts = itemgetter(*(part.number for part in (time, self._date, self._zone, self._fraction) if part))
        self._last_parts, self._last_seconds = None, 0.0

    @property
    def zoneless(self) -> bool:
        return self._kind == UNZONED

    def seconds(self, row: list[str]) -> float:
        if (parts := self._parts(row)) == self._last_parts:
            return self._last_seconds
        text = row[self._time.number]
        if self._is_number and ":" not in text and (number := self._table.number(text)) is not None:
            seconds, kind = number / self._per_second, _NUMBER
        else:
            seconds, kind = self._dates.read(self._whole_date(row) if self._date or self._zone else text.strip())
        if self._fraction:
            seconds += self._table.amount(row, self._fraction) / self._per_fraction
        if not -_LATEST < seconds < _LATEST:
            advice = "for another unit, head the column time_ms, time_us or time_ns"
            raise ModelError(f"{shown(text)} is not a plausible time in seconds; {advice}")
        if kind != self._kind and self._kind:
            raise ModelError(f"the time {shown(text)} is {kind}, but each above is {self._kind}; write all alike")
        self._last_parts, self._last_seconds, self._kind = parts, seconds, kind
        return seconds

    def warn_of_doubts(self, seconds: Array) -> None:
        """What had to be assumed of the times that have been read."""
        first, last, warn = seconds.min(), seconds.max(), self._table.warn
        if self._kind == TIME_OF_DAY:
            warn("its times have no date, so all are taken to be of one day")
        elif _SERIAL_DAYS[0] < first < last < min(_SERIAL_DAYS[1], first + 366) and (seconds.round(6) != seconds).any():
            warn("its times are taken for seconds, but look like a spreadsheet's days; if so, save them as dates")
        elif self._kind == _NUMBER and self._time.share(HHMMSS.fullmatch) == 1 and last > 60 and first < 100_000:
            warn("its times are taken for seconds, but look like hours, minutes and seconds; if so, add the date")

    def _whole_date(self, row: list[str]) -> str:
        text = row[self._time.number].strip()
        if self._date and text:
            day = row[self._date.number].strip().removesuffix("00:00:00").rstrip("T ")
            digits = HHMMSS.fullmatch(text.zfill(6))
            text = f"{day} {':'.join(digits.groups()) if digits else text}"
        if self._zone and text:
            zone = row[self._zone.number].strip()
            text += f" +{zone}" if zone[:1].isdigit() else f" {zone}"
        return text

    def _take_date(self) -> Column | None:
        """The date beside a time of day, which may be written as 235950."""
        table, time = self._table, self._time

        def rank(column: Column) -> tuple[bool, bool] | None:
            headed = not column.words.isdisjoint(("date", "day"))
            if column.words == {"date"} or (column.holds(WHOLE_DAY.fullmatch) and (headed or not column.numeric)):
                return column.words - {"date"} != time.words - {"time"}, not headed
            return None

        if "date" in table.named:
            return table.take("date", rank)
        if time.holds(HH_MM.match) or _is_hhmmss(time):
            date = table.take("date", rank)
            if date and not date.words <= {"date", "day", *time.words}:
                table.warn(f"{date} is taken for the date; confirm that with {option(date=date)}, or name another")
            return date
        own = [column for column in table.free if rank(column) == (False, False) and column.holds(WHOLE_DAY.fullmatch)]
        if own and time.numeric and not unix_unit(time):
            advice = f"give {option(date=own[0])} if 10 stands for 00:00:10, or `--columns date=` if for seconds"
            if not runs(time) and self._starts_anew(own[0]):
                raise table.error(f"{time} does not run on from one {own[0]} to the next; {advice}")
            table.warn(f"{time} is taken for seconds, and {own[0]} is left out; {advice}")
        return None

    def _starts_anew(self, date: Column) -> bool:
        """Whether a later day has a smaller time."""
        dated = [(day, text) for day, text in zip(date.cells, self._time.cells) if WHOLE_DAY.fullmatch(day)]
        with Location(self._table.source.file, key=date.heading).blamed():
            rows = [(self._dates.read(day)[0], parse_number(text) or 0) for day, text in dated]
        return any(later < earlier for (_, earlier), (_, later) in pairwise(sorted(rows)))

    def _rank_as_zone(self, column: Column) -> int | None:
        if self._time.holds(lambda text: re.search(r":\d\d(\.\d+)?\s*(Z|[-+]\d+(:\d\d)?|[A-Z]{3,4})$", text)):
            return None  # each time has its own
        if not column.words.isdisjoint(("utc", "gmt", "tz", "timezone")) or {"time", "zone"} <= column.words:
            return 0 if column.holds(_ZONE.fullmatch) else None
        is_clear = column.holds(lambda text: re.fullmatch(r"[-+]\d\d:?\d\d|UTC", text))
        return 1 if is_clear and not column.words.isdisjoint(("zone", "offset")) else None


def _is_hhmmss(time: Column) -> bool:
    """A spreadsheet drops the zeros in front. Of numbers that count seconds, most would not fit."""
    many = len({text for text in time.cells if len(text) > 4}) >= _MANY
    return time.share(lambda text: HHMMSS.fullmatch(text.zfill(6) if many else text)) == 1
