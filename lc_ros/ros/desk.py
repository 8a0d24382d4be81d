"""An operator's side of holds and mutes: giving an order to a fleet, and seeing that every robot has it."""

from __future__ import annotations

import math
import secrets
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from time import monotonic, sleep, time_ns
from typing import Any

from lc_ros import msg
from lc_ros.model.errors import shown, warn
from lc_ros.protocol import wire
from lc_ros.protocol.notices import printable
from lc_ros.ros import cdr, convert, qos, topics

_POLL_SECONDS = 0.2
_QUIET_SECONDS = 1.0  # without a new robot, after which all that are in reach have been found


class Desk:
    """Another thread spins `node`. The fleet is the robots that report their orders, and their neighbours."""

    def __init__(self, node: Any, fleet: str) -> None:
        topics.check_namespace(fleet)
        self._node, self._fleet, self._lock = node, fleet, threading.Lock()
        self._publisher = node.create_publisher(msg.Orders, topics.orders(fleet), qos.LOSSY)
        self._reports: dict[str, tuple[wire.Orders | None, float]] = {}  # and when each was heard
        self._found_at = -math.inf

    def _hear(self, robot: str, raw: bytes) -> None:
        with suppress(cdr.Undecodable, wire.Refusal):
            self._reports[robot] = convert.read_orders(raw), monotonic()

    def _polls(self, deadline: float) -> Iterator[dict[str, wire.Orders]]:
        """The fresh reports, again and again until the deadline."""
        while True:
            with self._lock:
                for topic, types in self._node.get_topic_names_and_types():
                    robot = topics.robot_of(self._fleet, topic, topics.ORDERS)
                    if robot and robot not in self._reports and "lc_ros/msg/Orders" in types:
                        self._reports[robot], self._found_at = (None, 0.0), monotonic()
                        hear = partial(self._hear, robot)
                        self._node.create_subscription(msg.Orders, topic, hear, qos.LATCHED, raw=True)
            oldest = monotonic() - topics.SILENT_SECONDS
            yield {robot: report for robot, (report, at) in sorted(self._reports.items()) if report and at > oldest}
            if monotonic() >= deadline:
                return
            sleep(_POLL_SECONDS)

    def book(self, deadline: float) -> list[wire.Order]:
        """The orders that stand among all the robots in reach, those that have ended too."""
        for reports in self._polls(deadline):
            if reports and monotonic() - self._found_at > _QUIET_SECONDS:
                break
        if not reports:
            raise TimeoutError(
                f"no robot under {self._fleet} takes orders; check ROS_DOMAIN_ID and the namespace, "
                "and that the model has a `fleet` and the nodes are of this release"
            )
        return _standing(reports)

    def give(self, order: wire.Order, deadline: float) -> list[str]:
        """Its serial outranks what stands, whatever the clock says. The clock only settles between operators."""
        known = max((other.serial for other in self.book(deadline) if other.key == order.key), default=0)
        order = order._replace(serial=max(known, time_ns() // 1000) + 1 + secrets.randbelow(1000))
        for reports in self._polls(deadline):
            fleet = {*reports, *(name for report in reports.values() for name in report.neighbours)}
            having = [robot for robot, report in reports.items() if order.rank in (one.rank for one in report.orders)]
            if later := [other for other in _standing(reports) if other.key == order.key and other.rank > order.rank]:
                raise ValueError(f"another operator has just overruled this order for {later[0].subject}")
            if reports and all(report.refused == order.serial for report in reports.values()):
                raise ValueError(printable(reports[min(reports)].reason))
            if having and len(having) == len(fleet):
                if order.kind == wire.MUTE and order.seconds and order.subject not in fleet:
                    warn(f"no robot called {shown(order.subject)} is in reach; it is muted in case it comes")
                return having
            self._publisher.publish(convert.write_orders(wire.Orders(wire.VERSION, orders=[order])))
        if not having:
            raise TimeoutError("no robot has confirmed the order in time, though one may have it")
        raise TimeoutError(
            f"{', '.join(having)} confirmed the order and will pass it on, but not "
            f"{printable(', '.join(sorted(fleet - set(having))))}: out of reach, or of a release that takes no orders"
        )


def _standing(reports: dict[str, wire.Orders]) -> list[wire.Order]:
    orders = [order for report in reports.values() for order in report.orders]
    by_key = {order.key: order for order in sorted(orders, key=lambda order: (order.rank, -order.seconds))}
    return [by_key[key] for key in sorted(by_key)]
