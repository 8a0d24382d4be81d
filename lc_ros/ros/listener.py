"""A node that only listens: the latest belief and decision of every robot in a fleet."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable
from time import monotonic
from typing import Any

from rclpy.node import Node

from lc_ros.msg import Belief, Decision
from lc_ros.protocol.belief import PENDING, Report
from lc_ros.ros import qos, topics
from lc_ros.ros.timers import TIMERS

_AT_ONCE = 100  # robots


class Listener(Node):
    """Listens to `robots`, or to whichever appear in the namespace `fleet`."""

    def __init__(self, fleet: str = "/", robots: Iterable[str] | None = None) -> None:
        topics.check_namespace(fleet)
        super().__init__(f"lc_listener_{os.getpid()}", start_parameter_services=False, enable_rosout=False)
        self.fleet = fleet
        self.robots: list[str] = []
        self.beliefs: dict[str, Any] = {}
        self._decisions: dict[str, Any] = {}
        self._heard: dict[str, float] = {}
        self.changed_at = monotonic()  # when a robot last appeared or changed its plan
        if robots is None:
            TIMERS.every(0.25, self._discover)
        # Being heard slows the start of hundreds of robots, so the rest wait until the first has a complete belief.
        self._waiting = list(robots or ())
        self._admit(1 if len(self._waiting) > _AT_ONCE else _AT_ONCE)

    def _admit(self, count: int) -> None:
        admitted, self._waiting = self._waiting[:count], self._waiting[count:]
        for robot in admitted:
            self.listen(robot)

    def _discover(self) -> None:
        for topic, types in self.get_topic_names_and_types():
            robot = topic.split("/")[-2]
            ours = topic == f"{topics.robot_namespace(self.fleet, robot)}/{topics.BELIEF}"
            if ours and "lc_ros/msg/Belief" in types and robot not in self.robots:
                self.listen(robot)

    def listen(self, robot: str) -> None:
        def on_belief(belief: Any) -> None:
            if robot not in self.beliefs or self.beliefs[robot].plan != belief.plan:
                self.changed_at = monotonic()
            self.beliefs[robot], self._heard[robot] = belief, monotonic()
            if belief.complete:
                self._admit(len(self._waiting))

        def on_decision(decision: Any) -> None:
            self._decisions[robot] = decision

        self.robots.append(robot)
        self.changed_at, namespace = monotonic(), topics.robot_namespace(self.fleet, robot)
        self.create_subscription(Belief, f"{namespace}/{topics.BELIEF}", on_belief, qos.LATCHED)
        self.create_subscription(Decision, f"{namespace}/{topics.DECISION}", on_decision, qos.LATCHED)

    def is_live(self, robot: str) -> bool:
        return robot in self._heard and monotonic() - self._heard[robot] < topics.SILENT_SECONDS

    def reports(self) -> list[Report]:
        """One for each robot that has been heard. A robot that has fallen silent has the status "silent"."""
        reports = []
        for robot in self.robots:
            belief, decision = self.beliefs.get(robot), self._decisions.get(robot)
            if belief and self.is_live(robot):
                action = decision.action if decision else ""
                reports.append(
                    Report(
                        robot=robot,
                        states=belief.states,
                        probabilities=list(belief.probabilities),
                        status=belief.status,
                        action=action,
                        belief=belief,
                    )
                )
            elif belief:
                reports.append(Report(robot=robot, states=belief.states, probabilities=[], status="silent", action=""))
        return reports

    def agreed(self) -> bool:
        """Whether every live robot has a settled belief and its decision, and all it covers are heard."""
        live = {robot: belief for robot, belief in self.beliefs.items() if self.is_live(robot)}
        heard = Counter(belief.plan for belief in live.values())
        return bool(live) and all(
            belief.settled
            and belief.status != PENDING
            and heard[belief.plan] == belief.robots
            and robot in self._decisions
            and self._decisions[robot].status == belief.status
            for robot, belief in live.items()
        )
