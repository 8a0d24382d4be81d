"""What lc_node does in either arrangement: step a state machine at each message and alarm, and outlive any of them."""

from __future__ import annotations

import math
import threading
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from time import monotonic
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.duration import Duration

from lc_ros import msg
from lc_ros.model.fleet import Settings
from lc_ros.protocol import wire
from lc_ros.protocol.core import Core
from lc_ros.protocol.interface import Event, Leaving, Moved, Output
from lc_ros.protocol.places.core import Member
from lc_ros.protocol.timing import REPORT_SECONDS, Timing
from lc_ros.ros import cdr, convert, qos, topics
from lc_ros.ros.inputs import Input
from lc_ros.ros.parameters import Placement
from lc_ros.ros.robot_node import RobotNode
from lc_ros.ros.timers import TIMERS

_SMALL_MESSAGE = 2**17  # bytes; the limit on every topic but the links
_GOODBYE_SECONDS = 0.5


@cache  # one for all the nodes of a process
def _goodbye_deadline() -> float:
    return monotonic() + _GOODBYE_SECONDS


class HostNode(RobotNode):
    """A subclass makes `_core` and its own topics, and then calls `_start`."""

    _core: Core | Member
    _started = False

    def __init__(self, placement: Placement) -> None:
        super().__init__(placement)
        self._fleet, self._robot = placement.fleet, placement.robot
        self._timing = Timing(
            heartbeat=self.setting("heartbeat", Timing.heartbeat, "Seconds between heartbeats."),
            timeout=self.setting("timeout", Timing.timeout, "Seconds of silence after which a neighbour is gone."),
        )
        self._traffic = Counter({"bytes sent": 0, "bytes received": 0, "messages sent": 0, "messages received": 0})
        self._alarm = math.inf
        self._decisions = self.create_publisher(msg.Decision, topics.DECISION, qos.LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, qos.INPUT)

    def _settings(self, budget: int) -> Settings:
        given = self.placement.model.settings
        return replace(
            given,
            method=self.setting("method", given.method, "local, conditioning, bounded, loopy or trw."),
            max_table=self.setting("max_table", given.max_table or budget, "The table budget, in entries."),
            minimize=self.setting("minimize", given.minimize, "What this robot's plans minimise: latency or table."),
            joint=self.setting("joint", given.joint, "Decide from the fleet's best joint assignment."),
            insist_on_exact=self.setting(
                "insist_on_exact", given.insist_on_exact, "Stay pending rather than publish an approximate belief."
            ),
        )

    def _start(self) -> None:
        TIMERS.every(REPORT_SECONDS, self._diagnose)
        self._started = True
        self._step(lambda: None)

    def _carry_out(self, out: Output) -> None:
        """All but the jobs and the beacon."""
        raise NotImplementedError

    def _status(self, now: float) -> DiagnosticStatus:
        raise NotImplementedError

    # Events

    def _receive(self, topic: str, read: Callable[[bytes], Event], limit: int, raw: bytes) -> None:
        self._step(partial(self._read, topic, read, limit, raw))

    def _read(self, topic: str, read: Callable[[bytes], Event], limit: int, raw: bytes) -> Event:
        """Messages are decoded here and not by the executor, so that one which cannot be decoded is merely refused."""
        self._traffic["bytes received"] += len(raw)
        self._traffic["messages received"] += 1
        if len(raw) > limit:
            raise wire.Refusal("oversized", f"refused {len(raw):,} bytes on {topic}; the limit is {limit:,}")
        try:
            return read(raw)
        except cdr.Undecodable as error:
            raise wire.Refusal("undecodable", f"refused a message on {topic}: {error}") from None

    def _subscribe(
        self, kind: Any, topic: str, profile: Any, read: Callable[[bytes], Event], limit: int = _SMALL_MESSAGE
    ) -> Any:
        return self.create_subscription(kind, topic, partial(self._receive, topic, read, limit), profile, raw=True)

    def _take_input(
        self, kind: Any, topic: str, read: Callable[[float, bytes], Event], profile: Any = qos.INPUT
    ) -> Input:
        def deliver(raw: bytes, age: float) -> None:
            self._receive(topic, partial(read, age), _SMALL_MESSAGE, raw)

        return Input(self, kind, topic, deliver, profile)

    def _exchange_beacons(self) -> None:
        self._beacons = self.create_publisher(msg.Beacon, topics.beacons(self._fleet), qos.LOSSY)
        self._subscribe(msg.Beacon, topics.beacons(self._fleet), qos.SHARED, convert.read_beacon)

    def _follow_position(self) -> None:
        self.follow_pose(
            on_pose=lambda located: self._step(partial(Moved, x=located.pose.x, y=located.pose.y)),
            on_fault=lambda refusal: self._core.notices.add(refusal.kind, str(refusal), monotonic()),
            needs_heading=False,
        )

    def _step(self, event: Callable[[], Event]) -> None:
        """Every callback comes through here: make the event, step the Core, and do what it asks."""
        now, clock, notices = monotonic(), self.get_clock(), self._core.notices
        wake = now + self._timing.heartbeat
        try:
            out = self._core.step(event(), now, clock.now().nanoseconds / 1e9 if clock.ros_time_is_active else now)
            wake = out.wake
            for job in out.jobs:
                threading.Thread(target=job.run, daemon=True).start()
            self._carry_out(out)
            if out.beacon:
                self._publish(self._beacons, convert.write_beacon(out.beacon))
        except wire.Refusal as refusal:
            notices.add(refusal.kind, str(refusal), now)
        except Exception:  # a robot must go on, whatever it was sent
            notices.add("internal_error", " ".join(traceback.format_exc(limit=-2).split()), now)
        for notice in notices.take():
            self.get_logger().warning(f"{notice.kind}: {notice.text}")
        if wake < self._alarm:
            self._alarm = wake
            TIMERS.at(wake, partial(self._ring, wake))

    def _ring(self, alarm: float) -> None:
        if alarm == self._alarm:  # else an earlier one has replaced it
            self._alarm = math.inf
            self._step(lambda: None)

    # Output

    def _diagnose(self) -> None:
        if self._diagnostics.get_subscription_count():
            report = DiagnosticArray(status=[self._status(monotonic())])
            report.header.stamp = self.get_clock().now().to_msg()
            self._publish(self._diagnostics, report)

    def _send(self, publisher: Any, raw: bytes) -> None:
        self._traffic["bytes sent"] += len(raw)
        self._traffic["messages sent"] += 1
        self._publish(publisher, raw)

    def _publish(self, publisher: Any, message: Any) -> None:
        try:
            publisher.publish(message)
        except RuntimeError as error:  # as good as lost on the way: everything is repeated
            self._core.notices.add("publish_failed", f"on {publisher.topic_name}: {error}", monotonic())

    def destroy_node(self) -> None:
        """Say goodbye, so that neither the neighbours nor the robot's own driver wait for a timeout."""
        if self._started:
            self._started = False
            self._step(Leaving)
            # A subscriber drops what it has not yet read of a publisher that is gone.
            self._decisions.wait_for_all_acked(Duration(seconds=max(_goodbye_deadline() - monotonic(), 0.0)))
        super().destroy_node()
