"""lc_node: turns topics and timers into the protocol's events, and its output into messages."""

from __future__ import annotations

import math
import secrets
import threading
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import deserialize_message

from lc_ros import msg
from lc_ros.model.errors import ModelError
from lc_ros.model.fleet import ROBOT_BUDGET, Entry
from lc_ros.model.load import load_evidence
from lc_ros.protocol import wire
from lc_ros.protocol.agent import Agent
from lc_ros.protocol.belief import PENDING, Belief, decide
from lc_ros.protocol.proximity import Proximity
from lc_ros.protocol.timing import Timing
from lc_ros.ros import convert, qos, topics
from lc_ros.ros.diagnostics import status_of
from lc_ros.ros.robot_node import Placement, RobotNode
from lc_ros.ros.timers import TIMERS

_SMALL_MESSAGE = 2**17  # bytes; the limit on every topic but the links
_GOSSIP = 2**24  # bytes of announcements and proposal that a link's message may have beside its matrices


class LcNode(RobotNode):
    _started = False

    def __init__(self, placement: Placement) -> None:
        super().__init__(placement)
        entry, timing = self._configure()
        self._agent = Agent(entry, secrets.randbits(48), timing, monotonic())
        self._fleet, self._robot = placement.fleet, placement.robot
        self._traffic = Counter({"bytes sent": 0, "bytes received": 0, "messages sent": 0, "messages received": 0})
        self._world_time = self._read_world_time()
        self._report_due = False
        self._belief_message, self._published = msg.Belief(status=PENDING), Belief("", ())
        self._decided: tuple[str, bool, str] | None = None

        self._beliefs = self.create_publisher(msg.Belief, topics.BELIEF, qos.LATCHED)
        self._decisions = self.create_publisher(msg.Decision, topics.DECISION, qos.LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, qos.INPUT)
        self._heartbeats = self.create_publisher(msg.Heartbeat, topics.heartbeat(self._fleet, self._robot), qos.LOSSY)
        self._subscribe(msg.Evidence, topics.EVIDENCE, qos.INPUT, self._on_evidence)
        self._subscribe(msg.Neighbours, topics.NEIGHBOURS, qos.INPUT, self._on_neighbours)
        self._hear(self._robot)  # to notice another robot of this name
        self._links: dict[str, tuple[Any, Any, Any]] = {}  # neighbour -> publisher and two subscriptions
        self._open_links()

        self._proximity = Proximity(self._robot, entry.mobility, timing) if entry.mobility else None
        if self._proximity:
            self._follow(self._proximity)

        TIMERS.every(timing.heartbeat, partial(self._handle, self._tick))
        TIMERS.every(topics.REPORT_SECONDS, partial(self._handle, self._report))
        self._alarm_at, self._started = math.inf, True
        self._handle(self._report)

    def _configure(self) -> tuple[Entry, Timing]:
        model = self.placement.model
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
            self.setting("heartbeat", Timing.heartbeat, "Seconds between heartbeats."),
            self.setting("timeout", Timing.timeout, "Seconds of silence after which a neighbour is gone."),
        )
        lifetime = self.setting("evidence_lifetime", 0.0, "Seconds until evidence expires, unless it says. 0: never.")
        if not lifetime >= 0:
            raise ModelError(f"evidence_lifetime must not be negative, not {lifetime}")
        self._lifetime = lifetime or math.inf
        if path := self.setting("evidence", "", "A file of evidence to start with, in place of the model's."):
            entry = replace(entry, evidence=load_evidence(path, model).get(entry.robot.name))
        return replace(entry, settings=settings), timing

    # Topics

    def _subscribe(
        self, kind: Any, topic: str, profile: Any, on_message: Callable[[Any, float], None], limit: int = _SMALL_MESSAGE
    ) -> Any:
        """Messages are decoded here and not by the executor, so that one which cannot be decoded is merely refused."""

        def decode(raw: bytes, now: float) -> None:
            self._traffic["bytes received"] += len(raw)
            self._traffic["messages received"] += 1
            if len(raw) > limit:
                raise wire.Refusal("oversized", f"refused {len(raw):,} bytes on {topic}; the limit is {limit:,}")
            try:
                message = deserialize_message(raw, kind)
            except (RuntimeError, ValueError, SystemError):
                raise wire.Refusal("undecodable", f"refused a message on {topic} that cannot be decoded") from None
            on_message(message, now)

        return self.create_subscription(kind, topic, lambda raw: self._handle(partial(decode, raw)), profile, raw=True)

    def _hear(self, name: str) -> Any:
        def on_heartbeat(message: Any, now: float) -> None:
            self._agent.hear(name, convert.read_heartbeat(message), now)

        return self._subscribe(msg.Heartbeat, topics.heartbeat(self._fleet, name), qos.LOSSY, on_heartbeat)

    def _open_links(self) -> None:
        def on_packet(name: str, message: Any, now: float) -> None:
            self._agent.receive(name, convert.read_packet(message), now)

        listed, limit = self._agent.links.listed, _GOSSIP + 16 * self._agent.budget
        for name in [name for name in self._links if name not in listed]:
            publisher, *subscriptions = self._links.pop(name)
            self.destroy_publisher(publisher)
            for subscription in subscriptions:
                self.destroy_subscription(subscription)
        for name in listed:
            if name not in self._links:
                inward, outward = (
                    topics.link(self._fleet, name, self._robot),
                    topics.link(self._fleet, self._robot, name),
                )
                self._links[name] = (
                    self.create_publisher(msg.LCMessage, outward, qos.LINK),
                    self._subscribe(msg.LCMessage, inward, qos.LINK, partial(on_packet, name), limit),
                    self._hear(name),
                )

    def _follow(self, proximity: Proximity) -> None:
        from nav_msgs.msg import Odometry  # slow to import, and most fleets do without

        def on_odometry(message: Any, now: float) -> None:
            proximity.move(message.pose.pose.position.x, message.pose.pose.position.y)

        def on_beacon(message: Any, now: float) -> None:
            proximity.hear(convert.read_beacon(message))

        self._beacons = self.create_publisher(msg.Beacon, topics.beacons(self._fleet), qos.LOSSY)
        self._subscribe(msg.Beacon, topics.beacons(self._fleet), qos.SHARED, on_beacon)
        self._subscribe(Odometry, topics.ODOMETRY, qos.LOSSY, on_odometry)

    # Events

    def _on_evidence(self, message: Any, now: float) -> None:
        self._age_evidence()
        try:
            self._agent.observe(convert.read_evidence(message), message.lifetime or self._lifetime, message.id)
        except ModelError as error:
            raise wire.Refusal("bad_evidence", f"kept the last evidence: {error}") from None

    def _on_neighbours(self, message: Any, now: float) -> None:
        try:
            self._agent.set_neighbours(message.names, now)
        except ModelError as error:
            raise wire.Refusal("bad_neighbours", f"kept the last neighbours: {error}") from None
        self._open_links()

    def _read_world_time(self) -> float:
        clock = self.get_clock()
        return clock.now().nanoseconds / 1e9 if clock.ros_time_is_active else monotonic()

    def _age_evidence(self) -> None:
        last, self._world_time = self._world_time, self._read_world_time()
        if 0 < last < self._world_time:  # simulation time is 0 until the first /clock, and may be reset
            self._agent.age_evidence(self._world_time - last)

    def _tick(self, now: float) -> None:
        self._age_evidence()
        self._agent.tick(now)
        if self._proximity and (beacon := self._proximity.tick()):
            if set(beacon.neighbours) != set(self._agent.links.listed):
                self._agent.set_neighbours(beacon.neighbours, now, expected=False)
                self._open_links()
            self._publish(self._beacons, msg.Beacon(**beacon._asdict()))

    def _on_alarm(self, now: float) -> None:
        if now >= self._alarm_at:
            self._alarm_at = math.inf

    def _report(self, now: float) -> None:
        self._report_due = True
        if self._diagnostics.get_subscription_count():
            report = DiagnosticArray(status=[status_of(self._agent, self._traffic, now)])
            report.header.stamp = self.get_clock().now().to_msg()
            self._publish(self._diagnostics, report)

    def _handle(self, event: Callable[[float], None]) -> None:
        """Every callback comes through here: report the event, then do what the protocol asks."""
        now, notices = monotonic(), self._agent.notices
        try:
            event(now)
            self._step(now)
        except wire.Refusal as refusal:
            notices.add(refusal.kind, str(refusal), now)
        except Exception:  # a robot must go on, whatever it was sent
            notices.add("internal_error", " ".join(traceback.format_exc(limit=-2).split()), now)
        for notice in notices.take():
            self.get_logger().warning(f"{notice.kind}: {notice.text}")
        TIMERS.yield_if_due()

    # Output

    def _step(self, now: float) -> None:
        out = self._agent.step(now)
        if out.heartbeat:
            self._send(self._heartbeats, msg.Heartbeat(**out.heartbeat._asdict()), out.heartbeat.size())
        for name, packet in out.packets.items():
            self._send(self._links[name][0], convert.write_packet(packet), packet.size())
        for job in out.jobs:
            threading.Thread(target=job.run, daemon=True).start()
        if out.belief or self._report_due:
            self._publish_belief(now)
        if out.wake < min(self._alarm_at, now + self._agent.timing.heartbeat):  # a later one is left to the next tick
            self._alarm_at = out.wake
            TIMERS.at(out.wake, partial(self._handle, self._on_alarm))

    def _publish_belief(self, now: float) -> None:
        agent, message = self._agent, self._belief_message
        for field, new, old in zip(Belief._fields, agent.belief, self._published):
            if new != old:
                setattr(message, field, new)
        message.stamp.sec, message.stamp.nanosec = divmod(self.get_clock().now().nanoseconds, 10**9)
        message.age, self._published = now - agent.computed_at, agent.belief
        self._publish(self._beliefs, message)
        decision = decide(agent.entry.robot, agent.belief, agent.entry.settings.joint)
        decided = (decision.action, decision.safe, decision.status)
        if self._report_due or decided != self._decided:
            self._publish(self._decisions, msg.Decision(stamp=message.stamp, **decision._asdict()))
        self._report_due, self._decided = False, decided

    def _send(self, publisher: Any, message: Any, size: int) -> None:
        self._traffic["bytes sent"] += size
        self._traffic["messages sent"] += 1
        self._publish(publisher, message)

    def _publish(self, publisher: Any, message: Any) -> None:
        try:
            publisher.publish(message)
        except RuntimeError as error:  # as good as lost on the way: everything is repeated
            self._agent.notices.add("publish_failed", f"on {publisher.topic_name}: {error}", monotonic())

    def destroy_node(self) -> None:
        """Say goodbye, so that neither the neighbours nor the robot's own driver wait for a timeout."""
        if self._started:
            self._started = False
            self._handle(self._agent.leave)
        super().destroy_node()
