"""lc_node for a member of a fleet."""

import secrets
from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from time import monotonic
from typing import Any

from lc_ros import msg
from lc_ros.formats.load import load_evidence
from lc_ros.inference.plan import Plan
from lc_ros.inference.solver import Engine, calibrated, plan_in_process
from lc_ros.model.errors import ModelError
from lc_ros.model.model import SOLVE_BUDGET, Model, Settings
from lc_ros.model.names import Names
from lc_ros.nodes.lc_node.host import Host, declare_settings, declare_timing
from lc_ros.nodes.lc_node.status import member_status
from lc_ros.protocol import wire
from lc_ros.protocol.belief import PENDING, Places
from lc_ros.protocol.interface import Event, Listed, ObservedPlace, Output
from lc_ros.protocol.places.member import Member
from lc_ros.ros import cdr, convert, qos, topics
from lc_ros.ros.diagnostics import Health
from lc_ros.ros.robot_node import RobotNode
from lc_ros.ros.whereabouts import Announcer


@cache  # once for all the robots of a process
def _prepared(model: Model, settings: Settings) -> tuple[Model, Plan]:
    model = replace(model, settings=settings)
    plan = plan_in_process(model)
    return calibrated(model), plan


class MemberTopics:
    """Turns topics into the events of a Member, and its output into messages."""

    def __init__(self, node: RobotNode) -> None:
        self._node, self._fleet, self._robot = node, node.fleet, node.robot
        timing = declare_timing(node)
        model = replace(node.model, settings=declare_settings(self._node, SOLVE_BUDGET))
        if path := self._node.setting(
            "evidence", "", "A file of evidence, in place of the model's. It is part of the map."
        ):
            model = replace(model, evidence=load_evidence(path, model))
        if self._robot not in model.fleet:
            unlisted = Names("robot", model.fleet).complaint(self._robot)
            self._node.get_logger().warning(f"joining, though not in the model's `fleet`: {unlisted}")
        ready, plan = _prepared(node.model, model.settings)
        solver = Engine(replace(ready, evidence=model.evidence), plan)
        self._core = Member(self._robot, model, solver, secrets.randbits(48), timing, monotonic())
        self._host = Host(node, self._core, timing, self._carry_out, self._status)
        self._message, self._published = msg.Places(status=PENDING), Places(robot="")
        self._listening: dict[str, Any] = {}  # subscriptions to partners, by topic

        self._places = self._node.create_publisher(msg.Places, topics.PLACES, qos.LATCHED)
        self._summaries = self._node.create_publisher(msg.Summary, topics.summaries(self._fleet), qos.SHARED)
        self._batches = self._node.create_publisher(msg.Batch, topics.batches(self._fleet, self._robot), qos.SHARED)
        self._host.subscribe(msg.Summary, topics.summaries(self._fleet), qos.SHARED, convert.read_summary)
        self._input = self._host.take_input(
            msg.Observation, topics.OBSERVATION, self._read_observation, profile=qos.OBSERVATIONS, takes_late=True
        )
        self._host.take_input(msg.Neighbours, topics.NEIGHBOURS, self._read_neighbours)
        self._orders = node.if_allowed(self._open_digests_and_orders)
        if not self._orders:
            self._core.peers.stay_plain()
        relays = topics.relays(self._fleet)
        self._relays = node.if_allowed(lambda: node.create_publisher(msg.Orders, relays, qos.SHARED))
        poses = self._host.follow_position()
        if model.mobility:
            self._host.exchange_beacons()
        else:
            node.if_allowed(lambda: Announcer(node, poses))
        self._host.start()

    def _open_digests_and_orders(self) -> Any:
        self._digests = self._node.create_publisher(msg.Digest, topics.digests(self._fleet, self._robot), qos.SHARED)
        for topic in (topics.orders(self._fleet), topics.relays(self._fleet)):
            self._host.subscribe(msg.Orders, topic, qos.SHARED, convert.read_orders)
        return self._node.create_publisher(msg.Orders, topics.ORDERS, qos.LATCHED)

    def _read_observation(self, age: float, raw: bytes) -> Event:
        message = cdr.decode(raw, msg.Observation)
        evidence = convert.read_evidence(message)
        return ObservedPlace(message.place, evidence, id=message.id, age=message.age + age, written=self._input.written)

    def _read_neighbours(self, age: float, raw: bytes) -> Event:
        with wire.refusing(ModelError, "bad_neighbours", "kept the last neighbours"):
            return Listed(list(map(self._node.model.member, cdr.decode(raw, msg.Neighbours).names)))

    def _carry_out(self, out: Output) -> None:
        for batch in out.batches:
            self._host.send(self._batches, convert.write_batch(batch))
        for summary in out.summaries:
            self._host.send(self._summaries, convert.write_summary(summary))
        for digest in out.digests:
            self._host.send(self._digests, convert.write_summary(digest))
        if out.neighbours is not None:
            self._listen_to(out.neighbours)
        if out.places:
            self._publish_places(out.places)
        for relay in out.relays if self._relays else ():
            self._host.send(self._relays, convert.write_orders(relay))
        if out.orders and self._orders:
            self._host.publish(self._orders, convert.write_orders(out.orders))
        if out.decision:
            stamp = self._message.stamp
            self._host.publish(self._host.decisions, convert.write_decision((stamp.sec, stamp.nanosec), out.decision))

    def _listen_to(self, names: Sequence[str]) -> None:
        wanted: dict[str, Any] = {topics.batches(self._fleet, name): (msg.Batch, convert.read_batch) for name in names}
        if self._core.peers.hears_digests:
            wanted |= {topics.digests(self._fleet, name): (msg.Digest, convert.read_summary) for name in names}
        for topic in self._listening.keys() - wanted.keys():
            self._node.destroy_subscription(self._listening.pop(topic))
        for topic in wanted.keys() - self._listening.keys():
            kind, read = wanted[topic]
            self._listening[topic] = self._host.subscribe(kind, topic, qos.SHARED, read)

    def _publish_places(self, places: Places) -> None:
        message = self._message
        for field, new, old in zip(Places._fields, places, self._published):
            if new is not old:
                setattr(message, field, array("d", places.probabilities) if field == "probabilities" else new)
        message.stamp.sec, message.stamp.nanosec = divmod(self._node.get_clock().now().nanoseconds, 10**9)
        self._published = places
        self._host.publish(self._places, message)

    def _status(self, traffic: Counter[str]) -> Health:
        return member_status(self._core, traffic)
