"""A log's clock: the column of its times, with any that hold their date, zone or fraction of a second.

A heading with `time` in it proves nothing: the cells must run as a clock does.
"""

import re
from collections.abc import Collection
from itertools import pairwise
from operator import itemgetter

import numpy as np

from lc_ros.formats.logs.dates import COMPACT, DATE_AND_TIME, HH_MM, HHMMSS, TIME_OF_DAY, UNZONED, WHOLE_DAY, Dates
from lc_ros.formats.logs.table import LogTable, option
from lc_ros.formats.source import Location
from lc_ros.formats.tables.headings import PER_SECOND, per_second
from lc_ros.formats.tables.table import Column
from lc_ros.formats.value import parse_number
from lc_ros.model.cycle import DATES
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.potentials import Array

_UNMISTAKABLE = "time", "timestamp", "datetime", "stamp"
WORDS = (*_UNMISTAKABLE, "t", "ts", "seconds", "sec", "secs", "date")  # the best first

_NUMBER = "a number"
_LATEST = 1e11  # seconds: the year 5000, or 1973 in milliseconds
_MANY = 10  # times, which cannot all look like hours, minutes and seconds by chance
_SERIAL_DAYS = 36526, 73051  # the years 2000 and 2100, as a spreadsheet counts
_ZONE = re.compile(r"((UTC|GMT)?[-+])?\d\d?(:?\d\d)?|Z|UTC|[A-Z]{2,3}T|[A-Z][a-z]+(/[\w+-]+)+")


class Clock:
    """Gives each row its seconds. All of one file's times must be of one kind."""

    def __init__(self, table: LogTable, others: Collection[Column] = ()) -> None:
        self._table, self._dates, self._kind = table, Dates(table.source), ""
        self._time = time = table.use("time", table.named.get("time") or _find_time(table, others))
        self._per_second = per_second(table.unit_text("time")) or _unix_unit(time) or 1.0
        self._date = self._take_date()
        is_day = "date" in time.words and time.holds(WHOLE_DAY.fullmatch)
        self._is_number = not (self._date or is_day or time.holds(COMPACT.fullmatch))
        self._zone = None if self._is_number and time.numeric else table.take("zone", self._rank_as_zone)
        self._fraction = table.take("fraction", lambda column: 0 if _is_fraction(column, time) else None)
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
        if own and time.numeric and not _unix_unit(time):
            advice = f"give {option(date=own[0])} if 10 stands for 00:00:10, or `--columns date=` if for seconds"
            if not _runs(time) and self._starts_anew(own[0]):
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


def is_plain(words: Collection[str]) -> bool:
    return not set(words).isdisjoint(WORDS) and {*WORDS, *PER_SECOND, "utc", "unix", "epoch", "in"}.issuperset(words)


def _find_time(table: LogTable, others: Collection[Column]) -> Column:
    """The `others` are headed as something else, and count only if no more likely column is there."""
    signs = {column: found for column in table.free if column not in others and (found := _sign(column))}
    signs = signs or {column: (0, "plain") for column in others if is_plain(column.words)}
    signs = {column: sign for column, sign in signs.items() if not any(_is_fraction(column, of) for of in signs)}
    if not signs:
        raise table.error("no column is headed as the time or holds dates; head one `time`, or name it with --columns")
    column, *rest = sorted(signs, key=lambda column: (signs[column], _word(column), len(column.words)))
    _, sign = signs[column]
    is_weak = sign in ("dates", "whole days") or (sign == "terse" and column.numeric)
    rivals = (other for other in rest if is_weak or (_runs(other) and not _keep_step(table, column, other)))
    rival = next((other for other in rivals if other.heading), None)
    is_tie = rival and signs[rival] == signs[column]
    if rival and is_tie and sign == "dates" and not _keep_step(table, column, rival):
        raise table.error(f"the time could be in {column} or in {rival}; say which, as in {option(time=column)}")

    if sign == "index":
        doubt = "it has no heading, and may only count the rows"
    elif sign in ("times of day", "headed numbers", "unix times"):
        doubt = "it may hold something else, such as durations"
    elif rival and (sign != "plain and running" or is_tie):
        doubt = f"{rival} could be it too"
    else:
        return column
    table.warn(f"{column} is taken for the time, but {doubt}; confirm that with {option(time=column)}, or name another")
    return column


def _runs(column: Column) -> bool:
    """As a clock does: it holds dates, or numbers that seldom fall."""
    return _has_dates(column) or (not column.holds(WHOLE_DAY.fullmatch) and _rises(column))


def _is_fraction(column: Column, time: Column) -> bool:
    """As `stamp.nanosec` is of `stamp.sec`."""
    unit, subject = per_second(column.heading) or 0, column.words - PER_SECOND.keys()
    belongs = subject == time.words - PER_SECOND.keys() or (unit == 1e9 and not subject)
    if not belongs or unit <= (per_second(time.heading) or 1) or re.search(r"[.,]\d*[1-9]", " ".join(time.cells)):
        return False
    return column.share(lambda text: text.isdecimal() and float(text) < unit) == 1


def _unix_unit(column: Column) -> float | None:
    """The count per second at which a column's numbers are dates of our time, if there is one."""
    typical = np.median(_numbers(column)) if column.numeric else 0
    return next((count for count in (1.0, 1e3, 1e6, 1e9) if DATES[0] <= typical / count < DATES[1]), None)


def _sign(column: Column) -> tuple[int, str] | None:
    """The rank and the name of what speaks most for a column.

    A plain heading has only words for time and its unit. A terse one, such as `t` or `seconds`, is plain too, but could
    head a temperature or a duration.
    """
    plain = is_plain(column.words)
    is_day = column.holds(WHOLE_DAY.fullmatch) and ("date" in column.words or not (plain or column.numeric))
    plain, headed = plain and not is_day, not column.words.isdisjoint(WORDS) and not is_day
    dates, rises, hh_mm = _has_dates(column), _rises(column), column.holds(HH_MM.match)
    terse = plain and column.words.isdisjoint(_UNMISTAKABLE) and not dates
    signs = {  # the strongest first
        "plain and running": plain and not terse and _runs(column),
        "plain": plain and not terse,
        "headed dates": headed and dates,
        "terse and rising": terse and rises,
        "headed and rising": headed and rises,
        "dates": column.holds(DATE_AND_TIME.fullmatch) and not (column.numeric or is_day),
        "headed times of day": headed and not terse and (hh_mm or column.holds(HHMMSS.fullmatch)),
        "terse": terse,
        "times of day": hh_mm,
        "whole days": is_day,
        "headed numbers": headed and column.numeric,
        "unix times": dates and rises,
        "index": column.number == 0 and not column.heading,  # as pandas writes it
    }
    return next(((rank, sign) for rank, sign in enumerate(signs) if signs[sign]), None)


def _word(column: Column) -> int:
    return next((rank for rank, word in enumerate(WORDS) if word in column.words), len(WORDS))


def _has_dates(column: Column) -> bool:
    timed = column.holds(DATE_AND_TIME.fullmatch) and not column.holds(WHOLE_DAY.fullmatch)
    return timed or _unix_unit(column) is not None


def _rises(column: Column) -> bool:
    steps = np.diff(_numbers(column))
    return column.numeric and 4 * (steps < 0).sum() < (steps > 0).sum()


def _numbers(column: Column) -> Array:
    return np.array([number for number in map(parse_number, column.cells) if number is not None])


def _keep_step(table: LogTable, column: Column, other: Column) -> bool:
    """Whether two columns are one clock, to within a second or so."""
    dates = Dates(table.source)

    def seconds(column: Column) -> Array:
        if column.numeric:
            return _numbers(column) / (per_second(column.heading) or _unix_unit(column) or 1)
        return np.array([dates.read(text)[0] for text in column.cells])

    try:
        first, second = seconds(column), seconds(other)
    except ModelError:
        return False
    return len(first) == len(second) and bool(np.ptp(first - second) <= 2)
