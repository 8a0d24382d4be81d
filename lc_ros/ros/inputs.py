"""An input topic that takes volatile and latched publishers, and catches up on the last message of a latched one.

No single subscription does both: a volatile one gets nothing that was published before it was discovered, and a
transient-local one matches no volatile publisher, and makes each log a warning. So the lasting one is volatile.
When the graph shows a new latched publisher, a transient-local one is opened beside it, until it has done its work.
The time at which DDS wrote a message tells whether the other subscription has had it.
"""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from lc_ros.ros import qos
from lc_ros.ros.executor import WithInfo
from lc_ros.ros.timers import TIMERS

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:
    from rclpy.qos_event import SubscriptionEventCallbacks  # Humble

_LOOK_SECONDS = 0.25  # between looks at the graph
_LOOK_BUDGET = 0.002  # seconds that one may take, so that the hundreds of inputs of a simulated fleet take turns
_HISTORY_SECONDS = 0.2  # for the rest of a publisher's history to arrive, of which only the last message counts
_LINGER_SECONDS = 5.0  # for other latched publishers to be heard
_REMEMBERED = 256  # messages, so that a late one is not delivered twice


class Input:
    """Calls `deliver(serialised, age)` once for each message, in order. The age is 0 unless it was caught up on.

    A latched message that another publisher's have overtaken is left out, unless the owner `takes_late` ones.
    """

    def __init__(
        self,
        node: Any,
        kind: Any,
        topic: str,
        deliver: Callable[[bytes, float], None],
        profile: Any = qos.INPUT,
        takes_late: bool = False,
    ) -> None:
        self._node, self._kind, self._topic, self._deliver = node, kind, topic, deliver
        self._takes_late = takes_late
        self._newest_counts_from = -math.inf  # seconds on the node's clock
        self.has_publisher = False
        self._latched_publishers: set[bytes] = set()
        self._catching_up: Any = None  # the transient-local subscription
        self._heard_history_at: float | None = None
        # Times of writing, in nanoseconds.
        self.written = 0  # of the message that is being delivered
        self._newest = 0
        self._delivered: deque[int] = deque(maxlen=_REMEMBERED)
        self._caught: int | None = None
        self._missed: tuple[int, bytes] | None = None
        live = node.create_subscription(kind, topic, WithInfo(self._on_live), profile, raw=True)
        self._matched = getattr(live, "get_publisher_count", lambda: 1)  # Humble cannot tell
        if not _INPUTS:
            TIMERS.every(_LOOK_SECONDS, _look_in_turn)
        _INPUTS.append(self)

    def look_for_publishers(self) -> None:
        """Only those that can be heard count. Asking the graph for all is a quarter of an idle node's work."""
        publishers = self._node.get_publishers_info_by_topic(self._topic) if self._matched() else []
        self.has_publisher = bool(publishers)
        latched = {
            bytes(publisher.endpoint_gid)
            for publisher in publishers
            if publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            and publisher.qos_profile.reliability == ReliabilityPolicy.RELIABLE
        }
        if latched - self._latched_publishers:
            self._heard_history_at = None
            self._catching_up = self._catching_up or self._node.create_subscription(
                self._kind,
                self._topic,
                WithInfo(self._on_history),
                qos.HISTORY,
                raw=True,
                event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            )
        self._latched_publishers = latched
        done = self._heard_history_at is not None and time.monotonic() - self._heard_history_at > _LINGER_SECONDS
        if self._catching_up and (done or not latched):
            self._node.destroy_subscription(self._catching_up)
            self._catching_up = None

    def _on_live(self, serialised: bytes, written: int) -> None:
        # Only while catching up are times compared for order: publishers' clocks may differ, or be set back.
        overtaken = self._caught is not None and written < self._caught and self._catching_up
        if written != self._caught and not overtaken:
            self._hand_over(serialised, written, age=0.0)

    def _on_history(self, serialised: bytes, written: int) -> None:
        self._heard_history_at = self._heard_history_at or time.monotonic()
        if self._missed is None or self._missed[0] <= self._newest:
            TIMERS.at(time.monotonic() + _HISTORY_SECONDS, self._catch_up)
        self._missed = max(self._missed or (0, b""), (written, serialised))

    def _catch_up(self) -> None:
        missed, self._missed = self._missed, None
        if missed and (missed[0] > self._newest or self._was_passed_over(missed[0])):
            self._caught, serialised = missed
            self._hand_over(serialised, self._caught, age=max(0.0, (time.time_ns() - self._caught) / 1e9))

    def _was_passed_over(self, written: int) -> bool:
        would_be_remembered = len(self._delivered) < _REMEMBERED or written > min(self._delivered)
        return self._takes_late and would_be_remembered and written not in self._delivered

    def _hand_over(self, serialised: bytes, written: int, age: float) -> None:
        if self._takes_late and written > self._newest:  # its age must keep it the newest, even in a paused simulation
            now = self._node.get_clock().now().nanoseconds / 1e9
            age = min(age, max(now - self._newest_counts_from, 0.0))
            self._newest_counts_from = now - age
        self._newest, self.written = max(self._newest, written), written
        self._delivered.append(written)
        self._deliver(serialised, age)


_INPUTS: deque[Input] = deque()


def _look_in_turn() -> None:
    end = time.monotonic() + _LOOK_BUDGET
    for _ in range(len(_INPUTS)):
        _INPUTS.rotate()
        _INPUTS[0].look_for_publishers()
        if time.monotonic() > end:
            break
