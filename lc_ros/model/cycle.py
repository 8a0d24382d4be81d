"""A daily cycle: a factor on each state's prior, by the day of the week and the time of day at the site."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timezone, tzinfo
from functools import cached_property
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import ArrayLike

from lc_ros.model.errors import ModelError, shown
from lc_ros.model.potentials import Array

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
WEEK = 24 * len(DAYS)  # hours
DATES = 946_684_800, 4_102_444_800  # seconds that are taken for dates: from the year 2000 to 2100

_START_OF_2002 = 1_009_843_200
_FIRST_MONDAY = 96  # hours from the start of 1970
_QUARTER = 900  # seconds; a zone changes its offset only at a whole quarter of an hour


@dataclass(frozen=True, eq=False)
class Cycle:
    """Each day has rows of logarithms, evenly spaced from its midnight, which are joined by straight lines."""

    days: Sequence[Array]  # from Monday, with a column per state

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        hours = [24 * (day + np.arange(len(rows)) / len(rows)) for day, rows in enumerate(self.days)]
        return np.concatenate([*hours, [WEEK]]), np.concatenate([*self.days, self.days[0][:1]]).T.copy()

    def at(self, hours: ArrayLike) -> Array:
        """What is added to the log prior at these hours of the week. The state is the last axis."""
        knots, by_state = self._knots
        return np.stack([np.interp(np.asarray(hours), knots, logs) for logs in by_state], axis=-1)


def is_credible(date: float) -> bool:
    """Whether a cycle may follow a clock that reads so. One that has lost its battery starts in 1970 or in 2000."""
    return bool(_START_OF_2002 <= date < DATES[1])


def zone_named(name: str | None) -> tzinfo:
    try:
        return timezone.utc if name in (None, "UTC") else ZoneInfo(str(name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        advice = "give one such as Europe/Berlin, and check that tzdata is installed"
        raise ModelError(f"unknown time zone {shown(str(name))}; {advice}") from None


def hours_of_week(dates: ArrayLike, time_zone: str | None) -> Array:
    """From seconds since 1970 to the hours since Monday began on the site's clock, in whole minutes."""
    seconds, zone = np.asarray(dates, dtype=float), zone_named(time_zone)
    quarters, which = np.unique(seconds.ravel() // _QUARTER * _QUARTER, return_inverse=True)
    offsets = [datetime.fromtimestamp(quarter, zone).utcoffset() for quarter in quarters.tolist()]
    shifts = np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])
    local = seconds + shifts[which].reshape(seconds.shape)
    return np.asarray((local // 60 - 60 * _FIRST_MONDAY) % (60 * WEEK) / 60)
