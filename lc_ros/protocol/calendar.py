"""Where in the week a robot is, by its own clock, for a model with a daily cycle."""

import math

from lc_ros.model.cycle import hours_of_week, is_credible
from lc_ros.protocol.notices import THROTTLE, Notices


class Calendar:
    def __init__(self, time_zone: str | None, notices: Notices) -> None:
        self._time_zone, self._notices = time_zone, notices
        self._minute: float | None = None
        self._complained_at = -math.inf
        self.hour: float | None = None  # of the week; None while the clock is not to be trusted

    def turn(self, date: float, now: float) -> bool:
        """Return whether the hour has changed. `date` is seconds since 1970, or 0 before simulation time begins."""
        minute = date // 60 if is_credible(date) else None
        if minute is None and date and now - self._complained_at >= THROTTLE:
            self._complained_at = now
            text = f"the clock reads {date:.0f} s since 1970, which is plainly wrong, so the daily cycle is left out"
            self._notices.add("wrong_clock", text, now)
        if minute == self._minute:
            return False
        self._minute, self.hour = minute, None if minute is None else float(hours_of_week(date, self._time_zone))
        return True
