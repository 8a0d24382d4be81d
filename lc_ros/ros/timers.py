"""Timers on the steady clock, shared by all the nodes of a process. They run on while a simulation is paused.

rclpy's EventsExecutor scans all of its timers whenever one fires, which does not suit hundreds of nodes in a process.
So the timers are one heap here, and the executor is spun until the first of them is due.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable
from itertools import count
from time import monotonic
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutObject
from rclpy.task import Future


class Timers:
    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Callable[[], object]]] = []
        self._order = count()
        self._spinning, self._until = Future(), 0.0
        self._time_left = TimeoutObject(0.0)

    def at(self, time: float, callback: Callable[[], object]) -> None:
        heapq.heappush(self._heap, (time, next(self._order), callback))
        if time < self._until:
            self._interrupt()

    def every(self, seconds: float, callback: Callable[[], object]) -> None:
        """Calls that are late are not made up for."""

        def repeat() -> None:
            self.at(monotonic() + seconds, repeat)
            callback()

        self.at(monotonic() + seconds, repeat)

    def yield_if_due(self) -> None:
        """For busy callbacks: EventsExecutor looks at its time-out only when it has no message waiting."""
        if monotonic() >= self._until:
            self._interrupt()

    def _interrupt(self) -> None:
        if not self._spinning.done():
            self._spinning.set_result(None)

    def spin(self, executor: Any, until: float) -> None:
        """Run the timers that are due, then messages until the next timer or `until`, whichever is first."""
        now = monotonic()
        while self._heap and self._heap[0][0] <= now:
            heapq.heappop(self._heap)[2]()
        busy = monotonic() - now  # messages get at least as long, so that neither starves the other
        self._until = max(min(self._heap[0][0], until) if self._heap else until, monotonic() + busy)
        if isinstance(executor, SingleThreadedExecutor):
            self._spin_in_turn(executor)
        else:
            self._spinning = Future()
            executor.spin_until_future_complete(self._spinning, timeout_sec=self._seconds_left())

    def _seconds_left(self) -> float:
        return max(self._until - monotonic(), 1e-4)

    def _spin_in_turn(self, executor: Any) -> None:
        """This executor goes on through its nodes only while it is called with the very same arguments.

        With any others it starts again at its first node, so that a busy process would never reach its last.
        """
        while True:
            self._time_left.timeout = self._seconds_left()
            executor.spin_once(self._time_left)
            if monotonic() >= self._until:
                return


TIMERS = Timers()
