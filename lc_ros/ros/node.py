"""lc_node: turns topics into the events of a robot's Core, and its output into messages."""

from __future__ import annotations

import math
import secrets
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from time import monotonic, time_ns
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from lc_ros import msg
from lc_ros.inference.solver import calibrated
from lc_ros.model.errors import ModelError
from lc_ros.model.fleet import ROBOT_BUDGET, Entry
from lc_ros.model.load import load_evidence
from lc_ros.protocol.core import Core
from lc_ros.protocol.interface import Event, Listed, Observed, Output, Received
from lc_ros.ros import cdr, convert, qos, topics
from lc_ros.ros.diagnostics import status_of
from lc_ros.ros.host_node import HostNode
from lc_ros.ros.link_topics import LinkTopics
from lc_ros.ros.member_node import MemberNode
from lc_ros.ros.parameters import Placement

_GOSSIP = 2**24  # bytes of announcements and proposal that a link's message may have beside its matrices

_calibrated = cache(calibrated)  # once for all the robots of a process


class LcNode(HostNode):
    _core: Core
    _last_pulse = b""

    def __init__(self, placement: Placement) -> None:
        super().__init__(placement)
        entry = self._configure()
        self._core = Core(entry, secrets.randbits(48), self._timing, monotonic())
        self._link_limit = _GOSSIP + 16 * (entry.settings.max_table or ROBOT_BUDGET)
        self._links = LinkTopics(self, self._fleet, self._robot, self._subscribe_to_heartbeats, self._subscribe_to_link)

        self._beliefs = self.create_publisher(msg.Belief, topics.BELIEF, qos.LATCHED)
        self._heartbeats = self.create_publisher(msg.Heartbeat, topics.heartbeat(self._fleet, self._robot), qos.LOSSY)
        self._take_input(msg.Evidence, topics.EVIDENCE, self._read_evidence)
        self._take_input(msg.Neighbours, topics.NEIGHBOURS, self._read_neighbours)
        self._subscribe_to_heartbeats(self._robot)  # to notice another robot of this name
        if entry.mobility:
            self._exchange_beacons()
            self._follow_position()
        self._start()

    def _configure(self) -> Entry:
        model = _calibrated(self.placement.model)
        entry = model.entry(self.placement.robot)
        settings = self._settings(ROBOT_BUDGET)
        lifetime = self.setting("evidence_lifetime", 0.0, "Seconds until evidence expires, unless it says. 0: never.")
        if not lifetime >= 0:
            raise ModelError(f"evidence_lifetime must not be negative, not {lifetime}")
        self._lifetime, self._remembers = lifetime or math.inf, entry.robot.persistence is not None
        if path := self.setting("evidence", "", "A file of evidence to start with, in place of the model's."):
            entry = replace(entry, evidence=load_evidence(path, model).get(entry.robot.name))
        return replace(entry, settings=settings)

    # Events

    def _receive(self, topic: str, read: Callable[[bytes], Event], limit: int, raw: bytes) -> None:
        if not (self._last_pulse and raw.startswith(self._last_pulse)):  # its own echo, which DDS may have padded
            super()._receive(topic, read, limit, raw)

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

    def _read_evidence(self, age: float, raw: bytes) -> Event:
        message = cdr.decode(raw, msg.Evidence)
        lifetime = math.inf if self._remembers else message.lifetime or self._lifetime
        if 0 < lifetime <= age:
            self.get_logger().info(f"ignored latched evidence: it is {age:.1f} s old, and lasts {lifetime:g} s")
            return None
        return Observed(convert.read_evidence(message), lifetime=lifetime - age, id=message.id, age=age)

    def _read_neighbours(self, age: float, raw: bytes) -> Event:
        return Listed([self.placement.model.spelling(name) for name in cdr.decode(raw, msg.Neighbours).names])

    # Output

    def _carry_out(self, out: Output) -> None:
        if out.neighbours is not None:
            self._links.listen_to(out.neighbours)
        if out.lossy:
            self._links.let_repeats_overtake()
        for name in out.give_up:
            self._links.give_up(name)
        for name, packet in out.packets.items():
            self._send(self._links.publisher(name), convert.write_packet(packet))
        if out.pulse:
            self._last_pulse = convert.write_pulse(out.pulse)
            self._send(self._heartbeats, self._last_pulse)
        if out.belief:
            clock = self.get_clock()
            stamp = divmod(clock.now().nanoseconds if clock.ros_time_is_active else time_ns(), 10**9)
            self._publish(self._beliefs, convert.write_belief(stamp, out.belief, out.belief_age))
            if out.decision:
                self._publish(self._decisions, convert.write_decision(stamp, out.decision))

    def _status(self, now: float) -> DiagnosticStatus:
        return status_of(self._core.status(now), self._core.notices, self._traffic, now)


def make_node(placement: Placement) -> HostNode:
    return MemberNode(placement) if placement.model.fleet else LcNode(placement)
