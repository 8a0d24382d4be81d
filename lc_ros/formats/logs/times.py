"""The times of a table, as seconds. A date counts from 1970, and is UTC unless it says otherwise."""

from __future__ import annotations

import re
from datetime import datetime, timedelta, timezone
from functools import cached_property

from lc_ros.formats.source import Source
from lc_ros.formats.value import is_ambiguous, parse_number
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.potentials import Array

_LATEST = 1e11  # seconds: the year 5000, or 1973 in milliseconds
_SERIAL_DAYS = 36526, 73051  # the years 2000 and 2100, as a spreadsheet counts
_EPOCH = datetime(1970, 1, 1)
_YEAR_LAST = r"(\d\d?)([-./])(\d\d?)[-./](\d{4})"
_DATE_AND_TIME = re.compile(
    rf"(?:(\d{{4}})[-./](\d\d?)[-./](\d\d?)|{_YEAR_LAST})?[t\s,_]*"
    r"(?:(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?\s*(z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?)?",
    re.IGNORECASE,
)
_NUMBER, _ZONED, _UNZONED, _CLOCK = "a number", "a date with a zone", "a date without a zone", "a time of day"


class Times:
    """All of one file's times must be of one kind."""

    def __init__(self, source: Source, per_second: float, decimal_comma: bool) -> None:
        self._source, self._per_second, self._decimal_comma = source, per_second, decimal_comma
        self._kind = ""

    def doubt(self, seconds: Array, headed: bool) -> str | None:
        """What had to be assumed of the times that have been read."""
        if self._kind == _CLOCK:
            return "its times have no date, so all are taken to be of one day"
        if self._kind != _NUMBER:
            return None
        if not headed:
            return "the first column has no heading, and is taken for seconds; head it `time`"
        first, last = seconds.min(), seconds.max()
        if _SERIAL_DAYS[0] < first < last < min(_SERIAL_DAYS[1], first + 366) and (seconds.round(6) != seconds).any():
            return "its times are taken for seconds, but look like a spreadsheet's days; if so, save them as dates"
        return None

    def seconds(self, text: str) -> float:
        seconds, kind = self._date(text.strip()) if ":" in text else self._number(text)
        if not -_LATEST < seconds < _LATEST:
            raise ModelError(
                f"{shown(text)} is not a plausible time in seconds; "
                "for another unit, head the column time_ms, time_us or time_ns"
            )
        if kind != self._kind:
            if self._kind:
                raise ModelError(f"the time {shown(text)} is {kind}, but each above is {self._kind}; write all alike")
            self._kind = kind
        return seconds

    def _number(self, text: str) -> tuple[float, str]:
        try:
            return float(text) / self._per_second, _NUMBER
        except ValueError:
            if (number := parse_number(text)) is None:
                return self._by_pattern(text.strip())
        if not self._decimal_comma and is_ambiguous(text):
            raise ModelError(f"the comma in {text!r} may mark decimals or thousands; use a point or nothing")
        return number / self._per_second, _NUMBER

    def _date(self, text: str) -> tuple[float, str]:
        try:
            moment = datetime.fromisoformat(text.replace("Z", "+00:00"))
        except ValueError:
            return self._by_pattern(text)
        return (moment.timestamp(), _ZONED) if moment.tzinfo else ((moment - _EPOCH).total_seconds(), _UNZONED)

    def _by_pattern(self, text: str) -> tuple[float, str]:
        """What `fromisoformat` does not take, which on Python 3.10 includes much of ISO 8601."""
        match = _DATE_AND_TIME.fullmatch(text)
        if not match or not any(match.groups()):
            found = f"{shown(text)} is not a time" if text else "has no time"
            raise ModelError(f"{found}; write seconds, or a date and time such as 2024-03-01 08:05:00")
        year, month, day, first, mark, second, last, hours, minutes, seconds, half, utc, sign, *offset = match.groups()
        if last:
            year, (day, month) = last, (first, second) if mark == "." or self._day_first else (second, first)
        hour = int(hours) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
        try:
            ahead = timedelta(hours=int(offset[0] or 0), minutes=int(offset[1] or 0))
            zone = timezone(-ahead if sign == "-" else ahead)
            moment = datetime(int(year or 1970), int(month or 1), int(day or 1), hour, int(minutes or 0), tzinfo=zone)
            if (rest := float((seconds or "0").replace(",", "."))) >= 61:
                raise ValueError("second must be in 0..60")
        except ValueError as error:
            raise ModelError(f"{shown(text)} is not a time ({error}); correct it") from None
        return moment.timestamp() + rest, _CLOCK if not year else _ZONED if utc or sign else _UNZONED

    @cached_property
    def _day_first(self) -> bool:
        for match in re.finditer(rf"\b{_YEAR_LAST}\b", self._source.text):
            if max(int(match[1]), int(match[3])) > 12:
                return int(match[1]) > 12
        raise ModelError("no date of the file shows whether the day or the month is first; write dates as 2024-03-01")
