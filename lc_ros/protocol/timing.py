"""The protocol's times, and the two ways in which it keeps computing from delaying anything else."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from lc_ros.model.errors import ModelError

T = TypeVar("T")

PACE = 0.025  # seconds between a robot's rounds of computing and sending, once a burst is spent
_BURST = 8
_RESET_SECONDS = 1.0  # a clock that falls back further than this has started again
REPORT_SECONDS = 0.9  # beliefs and decisions are repeated this often


@dataclass(frozen=True)
class Timing:
    """Seconds between heartbeats, and of silence after which a neighbour is gone. Other waits derive from these."""

    heartbeat: float = 0.3
    timeout: float = 2.5

    def __post_init__(self) -> None:
        if not 0 < 2 * self.heartbeat <= self.timeout < math.inf:
            raise ModelError(
                f"heartbeat must be above 0 and timeout at least twice as long, not {self.heartbeat} and {self.timeout}"
            )

    @property
    def ticks(self) -> int:
        """The timeout in heartbeats. A robot counts its own, so its own pause never looks like others' silence."""
        return math.ceil(self.timeout / self.heartbeat)

    @property
    def stall_ticks(self) -> int:
        """Heartbeats without an acknowledgement, after which a link counts as broken."""
        return 2 * self.ticks

    def heartbeats(self, incarnation: int, now: float) -> Metronome:
        """Each robot has its own phase: robots in step would pass news on only one hop per heartbeat."""
        return Metronome(self.heartbeat, first=now + (incarnation % 97 + 1) / 97 * self.heartbeat)

    def news_limit(self, hops: int) -> float:
        """A complete belief includes all that was observed longer ago than this, on a tree so many hops long."""
        return max(4 * self.timeout, (hops + 4) * self.heartbeat)


class WorldClock:
    """The world's time may be a simulation's, which is 0 until it is known, stops in a pause, and can be reset."""

    def __init__(self) -> None:
        self._time = 0.0

    def advance(self, time: float) -> float | None:
        """The seconds that have passed, or None after a reset. A small step back is waited out."""
        elapsed = time - self._time if self._time else 0.0
        if -_RESET_SECONDS <= elapsed < 0:
            return 0.0
        self._time = time
        return None if elapsed < 0 else elapsed


class Metronome:
    """Beats that are missed are not made up for, and do not shift the later ones."""

    def __init__(self, period: float, first: float) -> None:
        self._period, self.next = period, first

    def due(self, now: float) -> bool:
        """True once for each beat."""
        if now < self.next:
            return False
        self.next += self._period * math.floor((now - self.next) / self._period + 1.5)
        return True


class TokenBucket:
    """A token bucket: a lone change goes out at once, and a stream of them coalesces."""

    def __init__(self, pace: float = PACE, burst: int = _BURST) -> None:
        self._pace, self._burst, self.ready_at = pace, burst, -math.inf

    def spend(self, now: float, tokens: int = 1) -> None:
        """Spending what is not there is remembered for a second at most."""
        self.ready_at = min(max(self.ready_at, now - self._burst * self._pace) + tokens * self._pace, now + 1.0)


class Job(Generic[T]):
    """A computation that touches none of the robot's state, so that its host may run it on any thread."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._work = work
        self._outcome: list[T | Exception] = []

    def run(self) -> None:
        try:
            self._outcome.append(self._work())
        except Exception as error:  # raised again by result(), on the robot's own thread
            self._outcome.append(error)

    @property
    def done(self) -> bool:
        return bool(self._outcome)

    def result(self) -> T:
        outcome = self._outcome[0]
        if isinstance(outcome, Exception):
            raise outcome
        return outcome
