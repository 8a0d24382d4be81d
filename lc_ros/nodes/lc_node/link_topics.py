"""The publishers and subscriptions that join a robot to its neighbours."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from rclpy.duration import Duration

from lc_ros import msg
from lc_ros.nodes.lc_node.host import Host
from lc_ros.protocol import wire
from lc_ros.protocol.interface import Output, Received
from lc_ros.ros import convert, qos, topics
from lc_ros.ros.robot_node import RobotNode

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks  # Humble

_SPARE = 16  # links kept open to robots that are not neighbours


@dataclass
class _Link:
    parcels: Any  # a second publisher, best effort, if the robot moves
    packets: Any
    reliable: Any
    express: Any = None  # a second subscription, best effort, if the robot moves or has been lossy
    heartbeats: Any = None  # only while it is a neighbour, and sends no parcels
    used: bool = False  # since it was last given up


class LinkTopics:
    """DDS tells the whole fleet of every topic that opens or closes, so a link stays open, and silent, for a return."""

    def __init__(self, node: RobotNode, host: Host, to_heartbeats: Callable[[str], Any], limit: int) -> None:
        """`to_heartbeats` subscribes to those of a neighbour, and `limit` is in bytes for one message."""
        self._node, self._host, self._to_heartbeats, self._limit = node, host, to_heartbeats, limit
        self._moves = node.model.mobility is not None
        self._neighbours: Sequence[str] = ()
        self._links: dict[str, _Link] = {}  # the longest gone first
        others = [name for name in node.model.members if name != node.robot]
        if self._moves and len(others) <= _SPARE:  # all will meet, and DDS tells of them most cheaply at the start
            self._links = {name: self._open(name) for name in others}

    def carry_out(self, out: Output) -> None:
        if out.neighbours is not None:
            self._listen_to(out.neighbours)
        if out.neighbours is not None or (self._moves and out.pulse):
            self._follow_heartbeats()
        for name in self._neighbours if out.lossy else ():  # so that repeats can overtake
            link = self._links[name]
            link.express = link.express or self._subscribe(name, qos.EXPRESS)
        for name in out.give_up:
            self._give_up(name)
        for name, packet in out.packets.items():
            self._links[name].used = True
            self._host.send(self._links[name].packets, convert.write_packet(packet))
        for name in out.parcels.keys() & self._links.keys():
            self._host.send(self._links[name].parcels, convert.write_parcel(out.parcels[name]))

    def _listen_to(self, neighbours: Sequence[str]) -> None:
        for name in set(self._neighbours).difference(neighbours):
            self._give_up(name)
        for name in neighbours:
            self._links[name] = self._links.pop(name) if name in self._links else self._open(name)
        self._neighbours = neighbours
        for name in [name for name in self._links if name not in neighbours][:-_SPARE]:
            self._close(self._links.pop(name))

    def _follow_heartbeats(self) -> None:
        for name, link in self._links.items():
            wanted = name in self._neighbours and (not self._moves or self._lacks_parcels(name))
            if wanted and not link.heartbeats:
                link.heartbeats = self._to_heartbeats(name)
            elif link.heartbeats and not wanted:
                self._node.destroy_subscription(link.heartbeats)
                link.heartbeats = None

    def _lacks_parcels(self, name: str) -> bool:
        """Whether the neighbour has opened its end of the link with no publisher for them, as released nodes do."""
        ends = self._node.get_publishers_info_by_topic(topics.link(self._node.fleet, name, self._node.robot))
        kinds = [end.qos_profile.reliability for end in ends]
        return kinds.count(qos.LINK.reliability) > kinds.count(qos.EXPRESS.reliability)

    def _give_up(self, neighbour: str) -> None:
        """DDS would resend for ever what cannot pass. Push it out of the history, with packets of no incarnation."""
        self._node.complaints.outlive("publish_failed", partial(self._flush, self._links[neighbour]))

    def _flush(self, link: _Link) -> None:
        if link.used and not link.packets.wait_for_all_acked(Duration()):
            for _ in range(qos.LINK.depth):
                link.packets.publish(msg.LCMessage(version=wire.VERSION, sender=self._node.robot))
        link.used = False

    def _open(self, name: str) -> _Link:
        """Parcels do not reach the reliable subscription. That is as meant, so ROS is told not to warn of it."""
        topic = topics.link(self._node.fleet, self._node.robot, name)
        quiet = PublisherEventCallbacks(use_default_callbacks=not self._moves)
        publisher = partial(self._node.create_publisher, msg.LCMessage, topic, event_callbacks=quiet)
        return _Link(
            parcels=publisher(qos.EXPRESS) if self._moves else None,
            packets=publisher(qos.LINK),
            reliable=self._subscribe(name, qos.LINK),
            express=self._subscribe(name, qos.EXPRESS) if self._moves else None,
        )

    def _subscribe(self, name: str, profile: Any) -> Any:
        read = convert.read_parcel if self._moves and profile is qos.EXPRESS else convert.read_packet
        topic = topics.link(self._node.fleet, name, self._node.robot)
        receive = partial(self._host.receive, topic, lambda raw: Received(name, read(raw)), self._limit)
        quiet = SubscriptionEventCallbacks(use_default_callbacks=not self._moves)
        return self._node.create_subscription(msg.LCMessage, topic, receive, profile, raw=True, event_callbacks=quiet)

    def _close(self, link: _Link) -> None:
        for publisher in filter(None, (link.packets, link.parcels)):
            self._node.destroy_publisher(publisher)
        for subscription in filter(None, (link.reliable, link.express, link.heartbeats)):
            self._node.destroy_subscription(subscription)
