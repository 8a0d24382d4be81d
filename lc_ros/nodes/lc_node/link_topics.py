"""The publishers and subscriptions that join a robot to its neighbours."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from rclpy.duration import Duration

from lc_ros import msg
from lc_ros.protocol import wire
from lc_ros.ros import qos, topics
from lc_ros.ros.robot_node import RobotNode

_FORMER = 16  # links kept open to former neighbours


@dataclass
class _Link:
    publisher: Any
    packets: Any
    express: Any = None  # a second subscription to the packets, once the robot has been lossy
    heartbeats: Any = None  # only while it is a neighbour
    used: bool = False  # since it was last given up


class LinkTopics:
    """DDS tells the whole fleet of every topic that opens or closes, so a link stays open, and silent, for a return."""

    def __init__(
        self,
        node: RobotNode,
        fleet: str,
        robot: str,
        to_heartbeats: Callable[[str], Any],
        to_packets: Callable[[str, Any], Any],
    ) -> None:
        """The last two make a subscription, given a neighbour's name and for packets the quality of service."""
        self._node, self._fleet, self._robot = node, fleet, robot
        self._to_heartbeats, self._to_packets = to_heartbeats, to_packets
        self._neighbours: dict[str, _Link] = {}
        self._former: dict[str, _Link] = {}  # the longest gone first

    def publisher(self, neighbour: str) -> Any:
        link = self._neighbours[neighbour]
        link.used = True
        return link.publisher

    def give_up(self, neighbour: str) -> None:
        """DDS would resend for ever what cannot pass. Push it out of the history, with packets of no incarnation."""
        self._node.complaints.outlive("publish_failed", partial(self._flush, self._neighbours[neighbour]))

    def _flush(self, link: _Link) -> None:
        if link.used and not link.publisher.wait_for_all_acked(Duration()):
            for _ in range(qos.LINK.depth):
                link.publisher.publish(msg.LCMessage(version=wire.VERSION, sender=self._robot))
        link.used = False

    def listen_to(self, neighbours: Sequence[str]) -> None:
        for name in [name for name in self._neighbours if name not in neighbours]:
            self.give_up(name)
            link = self._former[name] = self._neighbours.pop(name)
            self._node.destroy_subscription(link.heartbeats)
        for name in neighbours:
            if name not in self._neighbours:
                link = self._former.pop(name) if name in self._former else self._open(name)
                self._neighbours[name], link.heartbeats = link, self._to_heartbeats(name)
        for name in list(self._former)[:-_FORMER]:
            self._close(self._former.pop(name))

    def let_repeats_overtake(self) -> None:
        for name, link in self._neighbours.items():
            link.express = link.express or self._to_packets(name, qos.EXPRESS)

    def _open(self, name: str) -> _Link:
        publisher = self._node.create_publisher(msg.LCMessage, topics.link(self._fleet, self._robot, name), qos.LINK)
        return _Link(publisher=publisher, packets=self._to_packets(name, qos.LINK))

    def _close(self, link: _Link) -> None:
        self._node.destroy_publisher(link.publisher)
        for subscription in filter(None, (link.packets, link.express)):
            self._node.destroy_subscription(subscription)
