"""lc_node: turns topics into the events of a robot's Core, and its output into messages."""

from __future__ import annotations

import math
import secrets
import threading
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from time import monotonic
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from lc_ros import msg
from lc_ros.inference.solver import calibrated
from lc_ros.model.errors import ModelError
from lc_ros.model.fleet import ROBOT_BUDGET, Entry
from lc_ros.model.load import load_evidence
from lc_ros.protocol import wire
from lc_ros.protocol.belief import PENDING, Belief
from lc_ros.protocol.core import Core
from lc_ros.protocol.interface import Event, Leaving, Listed, Moved, Observed, Output, Received
from lc_ros.protocol.timing import REPORT_SECONDS, Timing
from lc_ros.ros import convert, qos, topics
from lc_ros.ros.diagnostics import status_of
from lc_ros.ros.inputs import Input
from lc_ros.ros.link_topics import LinkTopics
from lc_ros.ros.parameters import Placement
from lc_ros.ros.robot_node import RobotNode
from lc_ros.ros.timers import TIMERS

_SMALL_MESSAGE = 2**17  # bytes; the limit on every topic but the links
_GOSSIP = 2**24  # bytes of announcements and proposal that a link's message may have beside its matrices

_calibrated = cache(calibrated)  # once for all the robots of a process


class LcNode(RobotNode):
    _started = False

    def __init__(self, placement: Placement) -> None:
        super().__init__(placement)
        entry, self._timing = self._configure()
        self._core = Core(entry, secrets.randbits(48), self._timing, monotonic())
        self._fleet, self._robot = placement.fleet, placement.robot
        self._link_limit = _GOSSIP + 16 * (entry.settings.max_table or ROBOT_BUDGET)
        self._traffic = Counter({"bytes sent": 0, "bytes received": 0, "messages sent": 0, "messages received": 0})
        self._belief_message, self._published = msg.Belief(status=PENDING), Belief(robot="", states=())
        self._links = LinkTopics(self, self._fleet, self._robot, self._subscribe_to_heartbeats, self._subscribe_to_link)
        self._alarm = math.inf

        self._beliefs = self.create_publisher(msg.Belief, topics.BELIEF, qos.LATCHED)
        self._decisions = self.create_publisher(msg.Decision, topics.DECISION, qos.LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, qos.INPUT)
        self._heartbeats = self.create_publisher(msg.Heartbeat, topics.heartbeat(self._fleet, self._robot), qos.LOSSY)
        self._take_input(msg.Evidence, topics.EVIDENCE, self._read_evidence)
        self._take_input(msg.Neighbours, topics.NEIGHBOURS, self._read_neighbours)
        self._subscribe_to_heartbeats(self._robot)  # to notice another robot of this name
        if entry.mobility:
            self._follow_position()

        TIMERS.every(REPORT_SECONDS, self._diagnose)
        self._started = True
        self._step(lambda: None)

    def _configure(self) -> tuple[Entry, Timing]:
        model = _calibrated(self.placement.model)
        entry, given = model.entry(self.placement.robot), model.settings
        settings = replace(
            given,
            method=self.setting("method", given.method, "local, conditioning, bounded, loopy or trw."),
            max_table=self.setting("max_table", given.max_table or ROBOT_BUDGET, "The table budget, in entries."),
            minimize=self.setting("minimize", given.minimize, "What this robot's plans minimise: latency or table."),
            joint=self.setting("joint", given.joint, "Decide from the fleet's best joint assignment."),
            insist_on_exact=self.setting(
                "insist_on_exact", given.insist_on_exact, "Stay pending rather than publish an approximate belief."
            ),
        )
        timing = Timing(
            heartbeat=self.setting("heartbeat", Timing.heartbeat, "Seconds between heartbeats."),
            timeout=self.setting("timeout", Timing.timeout, "Seconds of silence after which a neighbour is gone."),
        )
        lifetime = self.setting("evidence_lifetime", 0.0, "Seconds until evidence expires, unless it says. 0: never.")
        if not lifetime >= 0:
            raise ModelError(f"evidence_lifetime must not be negative, not {lifetime}")
        self._lifetime, self._remembers = lifetime or math.inf, entry.robot.persistence is not None
        if path := self.setting("evidence", "", "A file of evidence to start with, in place of the model's."):
            entry = replace(entry, evidence=load_evidence(path, model).get(entry.robot.name))
        return replace(entry, settings=settings), timing

    # Events

    def _receive(self, topic: str, read: Callable[[bytes], Event], limit: int, raw: bytes) -> None:
        """Messages are decoded here and not by the executor, so that one which cannot be decoded is merely refused."""

        def event() -> Event:
            self._traffic["bytes received"] += len(raw)
            self._traffic["messages received"] += 1
            if len(raw) > limit:
                raise wire.Refusal("oversized", f"refused {len(raw):,} bytes on {topic}; the limit is {limit:,}")
            with wire.refusing(convert.Undecodable, "undecodable", f"refused a message on {topic}"):
                return read(raw)

        self._step(event)

    def _subscribe(
        self, kind: Any, topic: str, profile: Any, read: Callable[[bytes], Event], limit: int = _SMALL_MESSAGE
    ) -> Any:
        return self.create_subscription(kind, topic, partial(self._receive, topic, read, limit), profile, raw=True)

    def _take_input(self, kind: Any, topic: str, read: Callable[[float, bytes], Event]) -> None:
        Input(self, kind, topic, lambda raw, age: self._receive(topic, partial(read, age), _SMALL_MESSAGE, raw))

    def _subscribe_to_heartbeats(self, name: str) -> Any:
        topic = topics.heartbeat(self._fleet, name)
        return self._subscribe(
            msg.Heartbeat, topic, qos.HEARTBEATS, lambda raw: Received(name, convert.read_heartbeat(raw))
        )

    def _subscribe_to_link(self, name: str, profile: Any) -> Any:
        topic = topics.link(self._fleet, name, self._robot)
        return self._subscribe(
            msg.LCMessage, topic, profile, lambda raw: Received(name, convert.read_packet(raw)), self._link_limit
        )

    def _follow_position(self) -> None:
        self._beacons = self.create_publisher(msg.Beacon, topics.beacons(self._fleet), qos.LOSSY)
        self._subscribe(msg.Beacon, topics.beacons(self._fleet), qos.SHARED, convert.read_beacon)
        self.follow_pose(
            on_pose=lambda located: self._step(partial(Moved, x=located.pose.x, y=located.pose.y)),
            on_fault=lambda refusal: self._core.notices.add(refusal.kind, str(refusal), monotonic()),
            needs_heading=False,
        )

    def _read_evidence(self, age: float, raw: bytes) -> Event:
        message = convert.decode(raw, msg.Evidence)
        lifetime = math.inf if self._remembers else message.lifetime or self._lifetime
        if 0 < lifetime <= age:
            self.get_logger().info(f"ignored latched evidence: it is {age:.1f} s old, and lasts {lifetime:g} s")
            return None
        return Observed(convert.read_evidence(message), lifetime=lifetime - age, id=message.id, age=age)

    def _read_neighbours(self, age: float, raw: bytes) -> Event:
        return Listed([self.placement.model.spelling(name) for name in convert.decode(raw, msg.Neighbours).names])

    def _step(self, event: Callable[[], Event]) -> None:
        """Every callback comes through here: make the event, step the Core, and do what it asks."""
        now, clock, notices = monotonic(), self.get_clock(), self._core.notices
        wake = now + self._timing.heartbeat
        try:
            out = self._core.step(event(), now, clock.now().nanoseconds / 1e9 if clock.ros_time_is_active else now)
            wake = out.wake
            self._carry_out(out)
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

    def _carry_out(self, out: Output) -> None:
        for job in out.jobs:
            threading.Thread(target=job.run, daemon=True).start()
        if out.neighbours is not None:
            self._links.listen_to(out.neighbours)
        if out.lossy:
            self._links.let_repeats_overtake()
        for name in out.give_up:
            self._links.give_up(name)
        for name, packet in out.packets.items():
            self._send(self._links.publisher(name), convert.write_packet(packet), packet.size())
        if out.pulse:
            self._send(self._heartbeats, convert.write_pulse(out.pulse), out.pulse.size())
        if out.beacon:
            self._publish(self._beacons, msg.Beacon(**out.beacon._asdict()))
        if out.belief:
            self._publish_belief(out.belief, out.belief_age)
        if out.decision:
            self._publish(self._decisions, msg.Decision(stamp=self._belief_message.stamp, **out.decision._asdict()))

    def _publish_belief(self, belief: Belief, age: float) -> None:
        message = self._belief_message
        for field, new, old in zip(Belief._fields, belief, self._published):
            if new != old:
                setattr(message, field, new)
        message.stamp.sec, message.stamp.nanosec = divmod(self.get_clock().now().nanoseconds, 10**9)
        message.age, self._published = age, belief
        self._publish(self._beliefs, message)

    def _diagnose(self) -> None:
        if self._diagnostics.get_subscription_count():
            now = monotonic()
            report = DiagnosticArray(status=[status_of(self._core.status(now), self._core.notices, self._traffic, now)])
            report.header.stamp = self.get_clock().now().to_msg()
            self._publish(self._diagnostics, report)

    def _send(self, publisher: Any, message: Any, size: int) -> None:
        self._traffic["bytes sent"] += size
        self._traffic["messages sent"] += 1
        self._publish(publisher, message)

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
        super().destroy_node()
