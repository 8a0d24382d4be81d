"""Timers on the steady clock, shared by all the nodes of a process. They run on while a simulation is paused.

rclpy's EventsExecutor scans all of its timers whenever one fires, which does not suit hundreds of nodes in a process.
So the timers are one heap here, and the executor is spun until the first of them is due.
"""

import heapq
from collections.abc import Callable
from itertools import count
from time import monotonic
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutObject


class Timers:
    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Callable[[], object]]] = []
        self._order = count()
        self._until = 0.0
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
        now = monotonic()
        while self._heap and self._heap[0][0] <= now:
            heapq.heappop(self._heap)[2]()
        busy = monotonic() - now  # messages get at least as long, so that neither starves the other
        self._until = max(min(self._heap[0][0], until) if self._heap else until, monotonic() + busy)
        # Not spin_until_future_complete: EventsExecutor's leaks memory at every call. And SingleThreadedExecutor must
        # get the very same argument each time, or it starts again at its first node and never reaches its last.
        takes_object = isinstance(executor, SingleThreadedExecutor)
        while True:
            self._time_left.timeout = max(self._until - monotonic(), 1e-4)
            executor.spin_once(self._time_left if takes_object else self._time_left.timeout)
            if monotonic() >= self._until:
                return


TIMERS = Timers()
