"""lc_node for a robot that is its own variable."""

import math
import secrets
from collections import Counter
from dataclasses import replace
from functools import cache
from time import monotonic, time_ns
from typing import Any

from lc_ros import msg
from lc_ros.formats.load import load_evidence
from lc_ros.inference.solver import calibrated
from lc_ros.model.errors import ModelError
from lc_ros.model.model import ROBOT_BUDGET, Entry
from lc_ros.nodes.lc_node.host import SMALL_MESSAGE, Host, declare_settings, declare_timing
from lc_ros.nodes.lc_node.link_topics import LinkTopics
from lc_ros.nodes.lc_node.status import status_of
from lc_ros.protocol.interface import Event, Listed, Observed, Output, Received
from lc_ros.protocol.per_variable.core import Core
from lc_ros.ros import cdr, convert, qos, topics
from lc_ros.ros.diagnostics import Health
from lc_ros.ros.robot_node import RobotNode

_GOSSIP = 2**24  # bytes of announcements and proposal that a link's message may have beside its matrices

_calibrated = cache(calibrated)  # once for all the robots of a process


class VariableTopics:
    """Turns topics into the events of a Core, and its output into messages."""

    def __init__(self, node: RobotNode) -> None:
        self._node, self._fleet, self._robot = node, node.fleet, node.robot
        timing = declare_timing(node)
        self._last_pulse = b""
        entry = self._configure()
        self._core = Core(entry, secrets.randbits(48), timing, monotonic())
        self._host = Host(node, self._core, timing, self._carry_out, self._status)
        link_limit = _GOSSIP + 16 * self._core.agent.budget
        self._links = LinkTopics(node, self._host, self._subscribe_to_heartbeats, link_limit)

        self._beliefs = self._node.create_publisher(msg.Belief, topics.BELIEF, qos.LATCHED)
        self._heartbeats = self._node.create_publisher(
            msg.Heartbeat, topics.heartbeat(self._fleet, self._robot), qos.LOSSY
        )
        self._host.take_input(msg.Evidence, topics.EVIDENCE, self._read_evidence, takes_late=self._remembers)
        self._host.take_input(msg.Neighbours, topics.NEIGHBOURS, self._read_neighbours)
        self._subscribe_to_heartbeats(self._robot)  # to notice another robot of this name
        if entry.mobility:
            self._host.exchange_beacons()
            self._host.follow_position()
        self._host.start()

    def _configure(self) -> Entry:
        model = _calibrated(self._node.model)
        entry = model.entry(self._node.robot)
        settings = declare_settings(self._node, ROBOT_BUDGET)
        lifetime = self._node.setting(
            "evidence_lifetime", 0.0, "Seconds until evidence expires, unless it says. 0: never."
        )
        if not lifetime >= 0:
            raise ModelError(f"evidence_lifetime must not be negative, not {lifetime}")
        self._lifetime, self._remembers = lifetime or math.inf, entry.variable.persistence is not None
        if path := self._node.setting("evidence", "", "A file of evidence to start with, in place of the model's."):
            entry = replace(entry, evidence=load_evidence(path, model).get(entry.variable.name))
        return replace(entry, settings=settings)

    # Events

    def _subscribe_to_heartbeats(self, name: str) -> Any:
        topic = topics.heartbeat(self._fleet, name)

        def read(raw: bytes) -> Event:
            return Received(name, convert.read_heartbeat(raw))

        def receive(raw: bytes) -> None:
            if not (self._last_pulse and raw.startswith(self._last_pulse)):  # its own echo, which DDS may have padded
                self._host.receive(topic, read, SMALL_MESSAGE, raw)

        return self._node.create_subscription(msg.Heartbeat, topic, receive, qos.HEARTBEATS, raw=True)

    def _read_evidence(self, age: float, raw: bytes) -> Event:
        message = cdr.decode(raw, msg.Evidence)
        lifetime = math.inf if self._remembers else message.lifetime or self._lifetime
        if 0 < lifetime <= age:
            self._node.get_logger().info(f"ignored latched evidence: it is {age:.1f} s old, and lasts {lifetime:g} s")
            return None
        return Observed(convert.read_evidence(message), lifetime=lifetime - age, id=message.id, age=age)

    def _read_neighbours(self, age: float, raw: bytes) -> Event:
        return Listed([self._node.model.spelling(name) for name in cdr.decode(raw, msg.Neighbours).names])

    # Output

    def _carry_out(self, out: Output) -> None:
        self._links.carry_out(out)
        if out.pulse:
            self._last_pulse = convert.write_pulse(out.pulse)
            self._host.send(self._heartbeats, self._last_pulse)
        if out.belief:
            clock = self._node.get_clock()
            stamp = divmod(clock.now().nanoseconds if clock.ros_time_is_active else time_ns(), 10**9)
            self._host.publish(self._beliefs, convert.write_belief(stamp, out.belief, out.belief_age))
            if out.decision:
                self._host.publish(self._host.decisions, convert.write_decision(stamp, out.decision))

    def _status(self, traffic: Counter[str]) -> Health:
        return status_of(self._core.agent, monotonic(), traffic)
