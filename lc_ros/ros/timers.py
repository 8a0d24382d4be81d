"""Timers on the steady clock, shared by all the nodes of a process. They run on while a simulation is paused.

rclpy's EventsExecutor scans all of its timers whenever one fires, which does not suit hundreds of nodes in a process.
So the timers are one heap here, and the executor is spun until the first of them is due.
"""

import heapq
from collections.abc import Callable
from itertools import count
from time import monotonic, thread_time
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutObject

# How long timers wait for a backlog. Robots that beat faster than they listen would take each other for stale or gone.
_CATCH_UP_RATIO, _CATCH_UP_SECONDS = 20, 1.0  # the first is to the processor time that the timers took


class Timers:
    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Callable[[], object]]] = []
        self._order = count()
        self._until = 0.0
        self.catch_up = False  # set by a callback, to have the messages that wait behind it served before the timers
        self._time_left = TimeoutObject(0.0)

    def at(self, time: float, callback: Callable[[], object]) -> None:
        heapq.heappush(self._heap, (time, next(self._order), callback))
        self._until = min(self._until, time)

    def every(self, seconds: float, callback: Callable[[], object]) -> None:
        """Calls that are late are not made up for."""

        def repeat() -> None:
            self.at(monotonic() + seconds, repeat)
            callback()

        self.at(monotonic() + seconds, repeat)

    def spin(self, executor: Any, until: float) -> None:
        """Run the timers that are due, then messages until the next timer or `until`, whichever is first."""
        now, used = monotonic(), thread_time()
        while self._heap and self._heap[0][0] <= now:
            heapq.heappop(self._heap)[2]()
        busy = monotonic() - now  # messages get at least as long, so that neither starves the other
        self._until = max(min(self._heap[0][0], until) if self._heap else until, monotonic() + busy)
        may_use = used + _CATCH_UP_RATIO * (thread_time() - used)
        behind = self._spin_once(executor)
        while monotonic() < self._until:
            behind = self._spin_once(executor)
        while behind and thread_time() < may_use and monotonic() < self._until + _CATCH_UP_SECONDS:
            behind = any(self._spin_once(executor) for _ in range(3))  # some spins serve another topic, or none

    def _spin_once(self, executor: Any) -> bool:
        # Not spin_until_future_complete: EventsExecutor's leaks memory at every call. And SingleThreadedExecutor must
        # get the very same argument each time, or it starts again at its first node and never reaches its last.
        self.catch_up, self._time_left.timeout = False, max(self._until - monotonic(), 1e-4)
        executor.spin_once(self._time_left if isinstance(executor, SingleThreadedExecutor) else self._time_left.timeout)
        return self.catch_up


TIMERS = Timers()
