"""Which column of a log holds its times. A heading with `time` in it proves nothing: the cells must run as a clock."""

from __future__ import annotations

import re
from collections.abc import Collection
from enum import IntEnum, auto

import numpy as np

from lc_ros.formats.logs.dates import DATE_AND_TIME, HH_MM, HHMMSS, WHOLE_DAY, Dates
from lc_ros.formats.logs.table import LogTable, option
from lc_ros.formats.tables.headings import PER_SECOND, per_second
from lc_ros.formats.tables.table import Column
from lc_ros.formats.value import parse_number
from lc_ros.model.cycle import DATES
from lc_ros.model.errors import ModelError
from lc_ros.model.potentials import Array

_UNMISTAKABLE = "time", "timestamp", "datetime", "stamp"
WORDS = (*_UNMISTAKABLE, "t", "ts", "seconds", "sec", "secs", "date")  # the best first


class _Sign(IntEnum):
    """What speaks for a column, the strongest first. A plain heading has only words for time and its unit.

    A terse one, such as `t` or `seconds`, is plain too, but could head a temperature or a duration.
    """

    PLAIN_AND_RUNNING = auto()
    PLAIN = auto()
    HEADED_DATES = auto()
    TERSE_AND_RISING = auto()
    HEADED_AND_RISING = auto()
    DATES = auto()
    HEADED_TIMES_OF_DAY = auto()
    TERSE = auto()
    TIMES_OF_DAY = auto()
    WHOLE_DAYS = auto()
    HEADED = auto()
    UNIX_TIMES = auto()
    UNHEADED_FIRST = auto()  # as the index that pandas writes


def is_plain(words: Collection[str]) -> bool:
    return not set(words).isdisjoint(WORDS) and {*WORDS, *PER_SECOND, "utc", "unix", "epoch", "in"}.issuperset(words)


def find_time(table: LogTable, others: Collection[Column]) -> Column:
    """The `others` are headed as something else, and count only if no more likely column is there."""
    signs = {column: sign for column in table.free if column not in others and (sign := _sign(column))}
    signs = signs or {column: _Sign.PLAIN for column in others if is_plain(column.words)}
    signs = {column: sign for column, sign in signs.items() if not any(is_fraction(column, of) for of in signs)}
    if not signs:
        raise table.error("no column is headed as the time or holds dates; head one `time`, or name it with --columns")
    column, *rest = sorted(signs, key=lambda column: (signs[column], _word(column), len(column.words)))
    sign = signs[column]
    is_weak = sign in (_Sign.DATES, _Sign.WHOLE_DAYS) or (sign == _Sign.TERSE and column.numeric)
    rivals = (other for other in rest if is_weak or (runs(other) and not _keep_step(table, column, other)))
    rival = next((other for other in rivals if other.heading), None)
    if rival and sign == signs[rival] == _Sign.DATES and not _keep_step(table, column, rival):
        raise table.error(f"the time could be in {column} or in {rival}; say which, as in {option(time=column)}")

    if sign == _Sign.UNHEADED_FIRST:
        doubt = "it has no heading, and may only count the rows"
    elif sign in (_Sign.TIMES_OF_DAY, _Sign.HEADED, _Sign.UNIX_TIMES):
        doubt = "it may hold something else, such as durations"
    elif rival and (sign != _Sign.PLAIN_AND_RUNNING or signs[rival] == sign):
        doubt = f"{rival} could be it too"
    else:
        return column
    table.warn(f"{column} is taken for the time, but {doubt}; confirm that with {option(time=column)}, or name another")
    return column


def runs(column: Column) -> bool:
    """As a clock does: it holds dates, or numbers that seldom fall."""
    return _has_dates(column) or (not column.holds(WHOLE_DAY.fullmatch) and _rises(column))


def is_fraction(column: Column, time: Column) -> bool:
    """As `stamp.nanosec` is of `stamp.sec`."""
    unit, subject = per_second(column.heading) or 0, column.words - PER_SECOND.keys()
    belongs = subject == time.words - PER_SECOND.keys() or (unit == 1e9 and not subject)
    if not belongs or unit <= (per_second(time.heading) or 1) or re.search(r"[.,]\d*[1-9]", " ".join(time.cells)):
        return False
    return column.share(lambda text: text.isdecimal() and float(text) < unit) == 1


def unix_unit(column: Column) -> float | None:
    """The count per second at which a column's numbers are dates of our time, if there is one."""
    typical = np.median(_numbers(column)) if column.numeric else 0
    return next((count for count in (1.0, 1e3, 1e6, 1e9) if DATES[0] <= typical / count < DATES[1]), None)


def _sign(column: Column) -> _Sign | None:
    headed, whole_days = not column.words.isdisjoint(WORDS), column.holds(WHOLE_DAY.fullmatch)
    if is_plain(column.words) and not (whole_days and "date" in column.words):
        if column.words.isdisjoint(_UNMISTAKABLE) and not _has_dates(column):
            return _Sign.TERSE_AND_RISING if _rises(column) else _Sign.TERSE
        return _Sign.PLAIN_AND_RUNNING if runs(column) else _Sign.PLAIN
    if whole_days and ("date" in column.words or not column.numeric):
        return _Sign.WHOLE_DAYS
    if not headed and column.holds(DATE_AND_TIME.fullmatch) and not column.numeric:
        return _Sign.DATES
    if not headed and column.holds(HH_MM.match):
        return _Sign.TIMES_OF_DAY
    if not headed and _has_dates(column) and _rises(column):
        return _Sign.UNIX_TIMES
    if not headed:
        return _Sign.UNHEADED_FIRST if column.number == 0 and not column.heading else None
    if _has_dates(column):
        return _Sign.HEADED_DATES
    if _rises(column):
        return _Sign.HEADED_AND_RISING
    if column.holds(HH_MM.match) or column.holds(HHMMSS.fullmatch):
        return _Sign.HEADED_TIMES_OF_DAY
    return _Sign.HEADED if column.numeric else None


def _word(column: Column) -> int:
    return next((rank for rank, word in enumerate(WORDS) if word in column.words), len(WORDS))


def _has_dates(column: Column) -> bool:
    timed = column.holds(DATE_AND_TIME.fullmatch) and not column.holds(WHOLE_DAY.fullmatch)
    return timed or unix_unit(column) is not None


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
            return _numbers(column) / (per_second(column.heading) or unix_unit(column) or 1)
        return np.array([dates.read(text)[0] for text in column.cells])

    try:
        first, second = seconds(column), seconds(other)
    except ModelError:
        return False
    return len(first) == len(second) and bool(np.ptp(first - second) <= 2)
