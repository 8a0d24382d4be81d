"""What is worth telling Nav2, and how often. Times are seconds on a steady clock."""

import math
from typing import Any, Generic, TypeVar

from lc_ros.onboard.routing import Chances, Router

T = TypeVar("T")

NOTICEABLE = 0.05  # of a lane's expected time
ANSWER_SECONDS = 3.0  # after which a request counts as lost


class Outlook:
    """The beliefs in force. They follow those heard once a lane's time has changed noticeably, and lapse in silence."""

    def __init__(self, router: Router, timeout: float) -> None:
        self._router, self._timeout = router, timeout
        self._beliefs: Chances = {}
        self._slowdowns: dict[str, float] = {}
        self._heard_at = -math.inf
        self.closures: dict[str, bool] = {}  # of every lane that an order has named. They do not lapse

    def obey(self, orders: Any) -> None:
        self.closures = dict.fromkeys(self.closures, False) | self._router.closures_in(orders)

    def hear(self, beliefs: Chances, now: float) -> None:
        if not beliefs:  # pending
            return
        slowdowns = self._router.slowdowns(beliefs)
        if self.at(now) is None or any(
            abs(slowdowns[lane] - held) > NOTICEABLE * held for lane, held in self._slowdowns.items()
        ):
            self._beliefs, self._slowdowns = beliefs, slowdowns
        self._heard_at = now

    def at(self, now: float) -> Chances | None:
        return self._beliefs if now - self._heard_at <= self._timeout else None


class Pacer(Generic[T]):
    """Keeps a receiver up to date with one value: one request at a time, at least `interval` apart.

    An unchanged value is sent again after `refresh`, in case the receiver has restarted unnoticed.
    """

    def __init__(self, interval: float, refresh: float = math.inf) -> None:
        self._interval, self._refresh = interval, refresh
        self._sent: T | None = None
        self._sent_at = -math.inf
        self._awaited = False

    def due(self, wanted: T, now: float) -> bool:
        """Whether to send `wanted` now. If so, it counts as sent."""
        wait = ANSWER_SECONDS if self._awaited else self._refresh if wanted == self._sent else self._interval
        if now - self._sent_at < max(wait, self._interval):
            return False
        self._sent, self._sent_at, self._awaited = wanted, now, True
        return True

    def confirmed(self) -> None:
        self._awaited = False

    def lost(self) -> None:
        """The receiver may no longer hold what it was sent."""
        self._sent, self._awaited = None, False
