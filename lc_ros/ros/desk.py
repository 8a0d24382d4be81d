"""An operator's side of holds and mutes: giving an order to a fleet, and seeing that every robot has it."""

import math
import secrets
import threading
from collections.abc import Iterator
from functools import partial
from time import monotonic, sleep, time_ns
from typing import Any

from lc_ros import msg
from lc_ros.model.errors import shown, warn
from lc_ros.protocol.notices import printable
from lc_ros.protocol.wire import CLOSE, HOLD, MUTE, VERSION, Order, Orders, orders_in
from lc_ros.ros import convert, qos, topics

_POLL_SECONDS = 0.2
_QUIET_SECONDS = 1.0  # without a new robot, after which all that are in reach have been found


class Desk:
    """The part of Client that gives orders. The fleet is the robots that report their orders, and their neighbours.

    Each order returns the fleet's names once all have confirmed it, and raises ValueError if they refuse it.
    """

    def __init__(self, node: Any, fleet: str) -> None:
        self._node, self._fleet, self._opening = node, fleet, threading.Lock()
        self._orders: Any = None  # opened when needed, since only an operator's keys allow it
        self._reports: dict[str, tuple[Any, float]] = {}  # and when each was heard
        self._found_at = -math.inf

    def hold(
        self, place: str, state: str, *, seconds: float = math.inf, close: bool = False, timeout: float = 10.0
    ) -> list[str]:
        """Make the whole fleet take a place to be in a state, and with `close` keep its routes out of it."""
        return self._give(Order(CLOSE if close else HOLD, place, state, _lasting(seconds)), monotonic() + timeout)

    def mute(self, robot: str, *, seconds: float = math.inf, timeout: float = 10.0) -> list[str]:
        """Make the whole fleet leave out a robot's observations, earlier ones too."""
        if robot not in (fleet := self._give(Order(MUTE, robot, seconds=_lasting(seconds)), monotonic() + timeout)):
            warn(f"no robot called {shown(robot)} is in reach; it is muted in case it comes")
        return fleet

    def lift(self, name: str, *, timeout: float = 10.0) -> list[str]:
        """End the hold of this place, or the mute of this robot."""
        deadline = monotonic() + timeout
        if not (orders := [order for order in self._book(deadline) if order.subject == name]):
            raise ValueError(f"there is no order for {shown(name)} to lift")
        return [self._give(order._replace(seconds=0.0), deadline) for order in orders][-1]

    def orders(self, *, timeout: float = 10.0) -> list[Order]:
        """The holds and mutes in force."""
        return [order for order in self._book(monotonic() + timeout) if order.seconds]

    def _hear(self, robot: str, report: Any) -> None:
        self._reports[robot] = report, monotonic()

    def _polls(self, deadline: float) -> Iterator[dict[str, Any]]:
        """The fresh reports, again and again until the deadline."""
        while True:
            with self._opening:
                for topic, types in self._node.get_topic_names_and_types():
                    robot = topics.robot_of(self._fleet, topic, topics.ORDERS)
                    if robot and robot not in self._reports and "lc_ros/msg/Orders" in types:
                        self._reports[robot], self._found_at = (None, -math.inf), monotonic()
                        self._node.create_subscription(msg.Orders, topic, partial(self._hear, robot), qos.LATCHED)
            oldest = monotonic() - topics.SILENT_SECONDS
            yield {robot: report for robot, (report, at) in sorted(self._reports.items()) if at > oldest}
            if monotonic() >= deadline:
                return
            sleep(_POLL_SECONDS)

    def _book(self, deadline: float) -> list[Order]:
        """The orders that stand among all the robots in reach, those that have ended too."""
        for reports in self._polls(deadline):
            if reports and monotonic() - self._found_at > _QUIET_SECONDS:
                break
        if not reports:
            raise TimeoutError(
                f"no robot under {self._fleet} takes orders; check ROS_DOMAIN_ID and the namespace, "
                "and that the model has a `fleet` and the nodes are of this release"
            )
        orders = [order for report in reports.values() for order in orders_in(report)]
        orders.sort(key=lambda one: (one.key, one.rank, -one.seconds))
        return list({one.key: one for one in orders}.values())

    def _give(self, order: Order, deadline: float) -> list[str]:
        """Its serial outranks what stands, whatever the clock says. The clock only settles between operators."""
        self._orders = self._orders or self._node.create_publisher(msg.Orders, topics.orders(self._fleet), qos.LOSSY)
        known = max((other.serial for other in self._book(deadline) if other.key == order.key), default=0)
        order = order._replace(serial=max(known, time_ns() // 1000) + 1 + secrets.randbelow(1000))
        for reports in self._polls(deadline):
            ranks = {robot: one.rank for robot in reports for one in orders_in(reports[robot]) if one.key == order.key}
            having = [robot for robot in ranks if ranks[robot] == order.rank]
            lacking = {name for robot in reports for name in (robot, *reports[robot].neighbours)} - set(having)
            if any(rank > order.rank for rank in ranks.values()):
                raise ValueError(f"another operator has just given a later order for {order.subject}, which stands")
            if reports and all(report.refused == order.serial for report in reports.values()):
                raise ValueError(printable(reports[min(reports)].reason))
            if having and not lacking:
                return having
            self._orders.publish(convert.write_orders(Orders(VERSION, orders=[order])))
        if not having:
            raise TimeoutError("no robot has confirmed the order in time, though one may have it")
        raise TimeoutError(
            f"{', '.join(having)} confirmed the order and will pass it on, but not "
            f"{printable(', '.join(sorted(lacking)))}: out of reach, or of a release that takes no orders"
        )


def _lasting(seconds: float) -> float:
    if not seconds > 0:
        raise ValueError(f"an order must last for more than 0 seconds, not {seconds}")
    return seconds
