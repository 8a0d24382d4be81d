"""A node that only listens: the latest beliefs and decision of every robot in a fleet."""

import os
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from time import monotonic
from typing import Any

from rclpy.node import Node

from lc_ros.msg import Belief, Decision, Orders, Places
from lc_ros.protocol.belief import PENDING, Report, by_place
from lc_ros.protocol.wire import Order, orders_in
from lc_ros.ros import qos, topics
from lc_ros.ros.timers import TIMERS

_AT_ONCE = 100  # robots
_TYPES = {topics.BELIEF: "lc_ros/msg/Belief", topics.PLACES: "lc_ros/msg/Places"}


class Listener(Node):
    """Listens to `robots`, or to whichever appear in the namespace `fleet`. `roaming` ones believe in places."""

    def __init__(self, fleet: str = "/", robots: Iterable[str] | None = None, roaming: bool = False) -> None:
        topics.check_namespace(fleet)
        super().__init__(f"lc_listener_{os.getpid()}", start_parameter_services=False, enable_rosout=False)
        self.fleet = fleet
        self.robots: list[str] = []
        self.beliefs: dict[str, Any] = {}
        self.places: dict[str, Any] = {}
        self._roaming = roaming
        self._decisions: dict[str, Any] = {}
        self._orders: dict[str, list[Order]] = {}
        self._heard: dict[str, float] = {}
        self._of_places: list[Any] = []  # subscriptions
        self._hears_all = True
        self.changed_at = monotonic()  # when a robot last appeared, or changed its plan or whom it hears
        if robots is None:
            TIMERS.every(0.25, self._discover)
        # Being heard slows the start of hundreds of robots, so the rest wait until the first has a complete belief.
        self._waiting = list(robots or ())
        self._admit(1 if len(self._waiting) > _AT_ONCE and not roaming else len(self._waiting))

    def _admit(self, count: int) -> None:
        admitted, self._waiting = self._waiting[:count], self._waiting[count:]
        for robot in admitted:
            self._listen(robot, self._roaming)

    def _discover(self) -> None:
        for topic, types in self.get_topic_names_and_types():
            last = topic.rpartition("/")[2]
            robot = topics.robot_of(self.fleet, topic, last)
            if robot and _TYPES.get(last) in types and robot not in self.robots and self.count_publishers(topic):
                self._listen(robot, roaming=last == topics.PLACES)

    def _listen(self, robot: str, roaming: bool) -> None:
        def on_belief(belief: Any) -> None:
            if robot not in self.beliefs or self.beliefs[robot].plan != belief.plan:
                self.changed_at = monotonic()
            self.beliefs[robot], self._heard[robot] = belief, monotonic()
            if belief.complete:
                self._admit(len(self._waiting))

        def on_decision(decision: Any) -> None:
            self._decisions[robot] = decision
            if roaming and not (self._hears_all or robot in self.places):  # old Places must not pass for live
                self._heard[robot] = monotonic()

        self.robots.append(robot)
        self.changed_at, namespace = monotonic(), topics.robot_namespace(self.fleet, robot)
        if not roaming:
            self.create_subscription(Belief, f"{namespace}/{topics.BELIEF}", on_belief, qos.LATCHED)
        elif self._hears_all:
            self._hear_places(robot)
        self.create_subscription(Decision, f"{namespace}/{topics.DECISION}", on_decision, qos.LATCHED)

    def _hear_places(self, robot: str) -> None:
        def on_places(places: Any) -> None:
            if robot not in self.places or self.places[robot].observers != places.observers:
                self.changed_at = monotonic()
            self.places[robot], self._heard[robot] = places, monotonic()

        def on_orders(message: Any) -> None:
            self._orders[robot] = [order for order in orders_in(message) if order.seconds]

        own = topics.robot_namespace(self.fleet, robot)
        self._of_places.append(self.create_subscription(Places, f"{own}/{topics.PLACES}", on_places, qos.LATCHED))
        with suppress(RuntimeError):  # keys from an older security policy do not cover it
            self._of_places.append(self.create_subscription(Orders, f"{own}/{topics.ORDERS}", on_orders, qos.LATCHED))

    def hear_only(self, members: Iterable[str]) -> None:
        """Take no other member's orders, or its Places, which are large. Decisions still show who is live."""
        self._hears_all, self.places, self._orders = False, {}, {}
        while self._of_places:
            self.destroy_subscription(self._of_places.pop())
        for member in members:
            self._hear_places(member)

    def is_live(self, robot: str) -> bool:
        return robot in self._heard and monotonic() - self._heard[robot] < topics.SILENT_SECONDS

    def reports(self) -> list[Report]:
        """One for each robot that has been heard. A robot that has fallen silent has the status "silent"."""
        return [self._report(robot) for robot in self.robots if robot in self._heard]

    def _report(self, robot: str) -> Report:
        belief, places, decision = self.beliefs.get(robot), self.places.get(robot), self._decisions.get(robot)
        if not self.is_live(robot):
            return Report(
                name=robot, states=belief.states if belief else [], probabilities=[], status="silent", action=""
            )
        here = by_place(places).get(places.place, {}) if places else {}
        return Report(
            name=robot,
            states=belief.states if belief else list(here),
            probabilities=list(belief.probabilities if belief else here.values()),
            status=getattr(belief or places or decision, "status", PENDING),
            action=decision.action if decision else "",
            belief=belief,
            places=places,
            orders=self._orders.get(robot, ()),
        )

    def agreed(self) -> bool:
        """Whether every live robot has a settled belief and its decision, and all it covers are heard."""
        live = {robot: belief for robot, belief in self.beliefs.items() if self.is_live(robot)}
        heard = Counter(belief.plan for belief in live.values())
        members = [places for robot, places in self.places.items() if self.is_live(robot)]
        return (
            bool(live or members)
            and all(places.status != PENDING and places.robot in self._decisions for places in members)
            and all(
                belief.settled
                and belief.status != PENDING
                and heard[belief.plan] == belief.robots
                and robot in self._decisions
                and self._decisions[robot].status == belief.status
                for robot, belief in live.items()
            )
        )

    def in_step(self) -> bool:
        """Whether each live member of a fleet has neighbours, and the same observations as all of them."""
        live = {robot: places for robot, places in self.places.items() if self.is_live(robot)}
        counts = {
            robot: {name: count for name, count in zip(places.observers, places.observations) if count}
            for robot, places in live.items()
        }
        return all(
            places.neighbours and all(counts.get(other) == counts[robot] for other in places.neighbours)
            for robot, places in live.items()
        )
