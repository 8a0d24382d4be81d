"""Dates and times of day as seconds since 1970. A date is UTC unless it says otherwise."""

import re
import zoneinfo
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache, cached_property

from dateutil import parser

from lc_ros.formats.source import Source
from lc_ros.model.errors import ModelError, shown

ZONED, UNZONED, TIME_OF_DAY = "a date with a zone", "a date without a zone", "a time of day"

_DAY = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
_SPELT_DAY = r"(?:\d{1,4}[-./ ](?:\d\d?|[A-Za-z]{3,9})[-./ ]|[A-Za-z]{3,9} \d\d?,? )\d{1,4}"
WHOLE_DAY = re.compile(rf"({_SPELT_DAY}|{_DAY})(?:[T ]00:00:00)?")
HH_MM = re.compile(r"\d\d?:\d\d")
HHMMSS = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:[.,]\d+)?)")
COMPACT = re.compile(rf"{_DAY}[T _-]?([01]\d|2[0-3])([0-5]\d){{1,2}}(\.\d+)?Z?")
DATE_AND_TIME = re.compile(rf"({_SPELT_DAY}|{_DAY}).*\d:\d\d.*|{COMPACT.pattern}")

_EPOCH, _OTHER_DAY = datetime(1970, 1, 1), datetime(1972, 3, 3)
_CLOCK = re.compile(r"(?<!\d)(\d\d?):([0-5]\d)(?::((?:[0-5]\d|60)(?:[.,]\d+)?))?(?![\d:])")
_COMPACT_CLOCK = re.compile(r"^(\d{8})[T _-]?(\d\d)(\d\d)(\d\d)?")
_YEAR_LAST = re.compile(r"(?<![\d:./-])(\d\d?)([-./])(\d\d?)[-./](\d{4}|\d\d)(?!\d)")
_REGION = re.compile(r"\s([A-Z][a-z]+(?:/[\w+-]+)+)$")  # as Europe/Berlin
_MISLEADING = re.compile(r"(?:UTC|GMT)(?=[-+]\d)")  # after which dateutil would turn the sign round
_NEEDLESS_PM = re.compile(r"((?:1[3-9]|2\d):00)\s*PM")
_ADVICE = "write seconds, or a date and time such as 2024-03-01 08:05:00"


class Dates:
    """Reads those of one file. dateutil is asked once for each hour, so that a long log is quick."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._hours: dict[str, tuple[float, str]] = {}

    def read(self, text: str) -> tuple[float, str]:
        """The seconds, and which kind of time the text is."""
        if text[10:11] in "T " and text[13:14] == ":":
            try:
                return _since_1970(datetime.fromisoformat(text.replace("Z", "+00:00")))
            except ValueError:
                pass
        spelt = text if ":" in text else _COMPACT_CLOCK.sub(_with_colons, text)
        hour, rest = spelt, 0.0
        if clock := _CLOCK.search(spelt):
            hour = f"{spelt[: clock.start()]}{clock[1]}:00{spelt[clock.end() :]}"
            rest = 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
        if hour not in self._hours:
            try:
                self._hours[hour] = self._parse(hour)
            except (ValueError, OverflowError, OSError, zoneinfo.ZoneInfoNotFoundError):
                raise ModelError(f"{shown(text)} is not a time; {_ADVICE}" if text else "has no time") from None
        start, kind = self._hours[hour]
        return start + rest, kind

    def _parse(self, text: str) -> tuple[float, str]:
        if region := _REGION.search(text):
            text = text[: region.start()]
        text = _YEAR_LAST.sub(self._year_first, text.upper().replace("_", " "), count=1)
        text = _NEEDLESS_PM.sub(r"\1", _MISLEADING.sub(" ", text))
        moment, again = (parser.parse(text, default=day, tzinfos=_zone) for day in (_EPOCH, _OTHER_DAY))
        if region:
            moment = moment.replace(tzinfo=zoneinfo.ZoneInfo(region[1]))
            if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                doubt = f"the clocks of {region[1]} change near {moment:%Y-%m-%d %H:%M}, so rows may be out of order"
                self._source.warn(None, f"{doubt}; write offsets such as +01:00")
        if moment.date() == again.date():
            return _since_1970(moment)
        if (moment.date(), again.date()) != (_EPOCH.date(), _OTHER_DAY.date()) or ":" not in text:
            raise ValueError("a part of the date is missing")
        return _since_1970(moment)[0], TIME_OF_DAY

    def _year_first(self, date: re.Match[str]) -> str:
        first, mark, second, year = date.groups()
        if len(year) < 4:
            raise ModelError(f"{shown(date[0])} does not show which number is the year; write dates as 2024-03-01")
        day, month = (first, second) if mark == "." or self._day_first else (second, first)
        if int(month) > 12:
            raise ValueError("dateutil would take the month for the day")
        return f"{year}-{month:0>2}-{day:0>2}"

    @cached_property
    def _day_first(self) -> bool:
        for date in _YEAR_LAST.finditer(self._source.text):
            if len(date[4]) == 4 and max(int(date[1]), int(date[3])) > 12:
                return int(date[1]) > 12
        raise ModelError("no date of the file shows whether the day or the month is first; write dates as 2024-03-01")


def _with_colons(match: re.Match[str]) -> str:
    return f"{match[1]} {match[2]}:{match[3]}:{match[4] or '00'}"


def _since_1970(moment: datetime) -> tuple[float, str]:
    return (moment.timestamp(), ZONED) if moment.tzinfo else ((moment - _EPOCH).total_seconds(), UNZONED)


def _zone(name: str | None, offset: int | None) -> tzinfo | None:
    if offset is not None:
        return timezone(timedelta(seconds=offset))
    if name is None:
        return None
    if len(offsets := _offsets_by_abbreviation().get(name, set())) != 1:
        doubt = "stands for several time zones" if offsets else "is no known time zone"
        raise ModelError(f"{shown(name)} {doubt}; write its offset, such as +01:00")
    return timezone(min(offsets))


@cache
def _offsets_by_abbreviation() -> dict[str | None, set[timedelta]]:
    """From the system's time zone database, in winter and in summer."""
    offsets: dict[str | None, set[timedelta]] = {}
    for zone in map(zoneinfo.ZoneInfo, zoneinfo.available_timezones()):
        for moment in (datetime(2024, month, 15, tzinfo=zone) for month in (1, 7)):
            offsets.setdefault(moment.tzname(), set()).add(moment.utcoffset() or timedelta())
    return offsets
