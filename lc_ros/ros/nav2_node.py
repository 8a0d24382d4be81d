"""lc_nav2: gives a robot's beliefs and decisions to its Nav2, as edge costs, a costmap mask and a speed limit."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from time import monotonic
from typing import Any, Protocol

from lc_ros.model.errors import LcError, warnings_to
from lc_ros.msg import Places
from lc_ros.onboard import names
from lc_ros.onboard.nav2.costs import EdgeCosts
from lc_ros.onboard.nav2.mask import HIGHEST_COST, Mask
from lc_ros.onboard.nav2.pacing import Outlook
from lc_ros.onboard.nav2.speed import Governor, slow_actions
from lc_ros.onboard.routing import Router
from lc_ros.ros import cdr, main, qos, topics
from lc_ros.ros.packages import how_to_install
from lc_ros.ros.parameters import Placement
from lc_ros.ros.robot_node import RobotNode
from lc_ros.ros.timers import TIMERS

_UPDATE_SECONDS = 0.2
_COMPLAINT_SECONDS = 30.0  # before the same one is logged again


class _Part(Protocol):
    """Of Nav2."""

    def update(self, now: float) -> None: ...

    def withdraw(self) -> None: ...


class Nav2Node(RobotNode):
    """It serves each part of Nav2 that the model has something for. All its times are on the steady clock."""

    _parts: Sequence[_Part] = ()  # rclpy also destroys a node whose parameters were refused

    def __init__(self, placement: Placement) -> None:
        super().__init__(placement)
        if find_spec("nav2_msgs") is None:
            raise LcError(f"this needs Nav2's messages: {how_to_install('nav2_msgs')}. The other nodes do without them")
        given = self.setting("nav2_namespace", "", "Nav2's namespace, if not the robot's. {robot} is the robot's name.")
        self._nav2 = given.replace("{robot}", placement.robot) or self.get_namespace()
        topics.check_namespace(self._nav2)
        self._timeout = self.positive("belief_timeout", topics.SILENT_SECONDS, "Seconds until beliefs are stale.")
        self._complained: dict[str, float] = {}
        self._router: Router | None = None
        with warnings_to(self.get_logger().warning):  # whatever log_model_warnings says: no other node has these
            if placement.model.fleet and placement.model.floor:
                self._router = Router(placement.model)
                self._outlook, self._believing = Outlook(self._router, self._timeout), False
                self.listen(Places, topics.PLACES, partial(self._on_places, self._router))
            offers = {"edge costs": self._route_server(), "mask": self._costmap(), "speed limit": self._controller()}
        unserved = [f"no {name}, as {offer}" for name, offer in offers.items() if isinstance(offer, str)]
        self._parts = [offer for offer in offers.values() if not isinstance(offer, str)]
        if not self._parts:
            raise LcError(f"there is nothing to give Nav2: {'; '.join(unserved)}")
        for reason in unserved:
            self.get_logger().info(reason)
        TIMERS.every(_UPDATE_SECONDS, self._update)

    # Each of these three returns the part, or the reason why there is none.

    def _route_server(self) -> _Part | str:
        wanted = self.setting("edge_costs", True, "Give the route server expected delays, and reroute.")
        scorer = self._name("scorer", "DynamicEdgesScorer", "That scorer's name in its edge_cost_functions.")
        cost_per_metre = self.positive("cost_per_metre", 1.0, "What its other scorers charge for a clear metre.")
        reroute_saving = self.positive("reroute_saving", 2.0, "Metres that a reroute must save.")
        layout = self.placement.model.layout
        if not wanted:
            return "edge_costs is false"
        if not (self._router and layout and layout.format == "nav2_route"):
            return "the model is not a `fleet` on a Nav2 route graph"
        if not hasattr(import_module("nav2_msgs.srv"), "DynamicEdges"):
            return "this Nav2 has no route server, which came with 1.1.19 (Humble) and 1.3.9 (Jazzy)"
        if find_spec("std_srvs") is None:
            raise LcError(f"rerouting needs std_srvs: {how_to_install('std_srvs')}")
        from lc_ros.ros.nav2.route_server import RouteServer

        return RouteServer(
            self,
            self._in_nav2,
            self._outlook,
            EdgeCosts(self._router),
            scorer=scorer,
            cost_per_metre=cost_per_metre,
            reroute_saving=reroute_saving,
        )

    def _costmap(self) -> _Part | str:
        wanted = self.setting("mask", True, "Publish a mask for a keepout filter.")
        cost = self.positive("mask_cost", 70, "Of a lane in its worst state. 100 would be lethal.", HIGHEST_COST)
        width = self.positive("mask_width", 2.0, "Metres across a lane.")
        map_topic = self._name("map_topic", "map", "The map whose cells the mask takes.")
        if not wanted:
            return "mask is false"
        if not self._router:
            return "the model is not a `fleet` on a floor with lanes"
        from lc_ros.ros.nav2.costmap import Costmap

        mask = Mask(self.placement.model, self._router, cost=cost, width=width)
        return Costmap(self, self._in_nav2, self._outlook, mask, map_topic)

    def _controller(self) -> _Part | str:
        wanted = self.setting("speed_limit", True, "Limit the controller's speed by the robot's decision.")
        proceed = self.setting("proceed_action", names.PROCEED, "The action that needs no limit.")
        slow_percent = self.positive("slow_percent", 30, "Of full speed, for any other action.", 100)
        safe_percent = self.positive("safe_percent", 100, "Of full speed, for the safe action or none.", 100)
        if not wanted:
            return "speed_limit is false"
        if not (slow := slow_actions(self.placement.model, self.placement.robot, proceed)):
            return f"the model has no choice between {proceed!r} and another action (set proceed_action)"
        from lc_ros.ros.nav2.controller import Controller

        governor = Governor(slow, slow_percent=slow_percent, safe_percent=safe_percent, timeout=self._timeout)
        return Controller(self, self._in_nav2("speed_limit"), governor)

    def _name(self, name: str, default: str, description: str) -> str:
        value = self.setting(name, default, description)
        if not all(part.isidentifier() and part.isascii() for part in value.removeprefix("/").split("/")):
            raise LcError(f"the parameter {name} must be a ROS name, not {value!r}")
        return value

    def _in_nav2(self, name: str) -> str:
        return name if name.startswith("/") else topics.robot_namespace(self._nav2, name)

    def listen(self, kind: Any, topic: str, hear: Callable[[Any, float], None]) -> None:
        """To what is published from now on, since a latched message may be old."""

        def receive(raw: bytes) -> None:
            self._outlive(lambda: hear(cdr.decode(raw, kind), monotonic()))

        self.create_subscription(kind, topic, receive, qos.INPUT, raw=True)

    def _on_places(self, router: Router, message: Any, now: float) -> None:
        beliefs = router.beliefs_in(message)
        self._outlook.hear(beliefs, now)
        if message.status != Places.PENDING and (missing := len(self.placement.model.robots) - len(beliefs)):
            raise LcError(f"lc_node has no usable belief about {missing} of the places; give both nodes the same model")

    def _update(self) -> None:
        now = monotonic()
        if self._router and self._believing != (believing := self._outlook.at(now) is not None):
            self._believing = believing
            if believing:
                self.get_logger().info("following the beliefs")
            else:
                self.get_logger().warning(f"no beliefs for {self._timeout:g} s: withdrawing the costs and the mask")
        for part in self._parts:
            self._outlive(partial(part.update, now))

    def _outlive(self, step: Callable[[], None]) -> None:
        try:
            step()
        except cdr.Undecodable as error:
            self._complain(f"ignored a message: {error}")
        except (LcError, RuntimeError) as error:  # whatever could not be sent is sent again
            self._complain(str(error))

    def _complain(self, text: str) -> None:
        now = monotonic()
        self._complained = {old: at for old, at in self._complained.items() if now - at < _COMPLAINT_SECONDS}
        if text not in self._complained:
            self._complained[text] = now
            self.get_logger().warning(text)

    def destroy_node(self) -> None:
        """Nav2 keeps costs, masks and limits for ever."""
        parts, self._parts = self._parts, ()
        for part in parts:
            self._outlive(part.withdraw)
        super().destroy_node()


if __name__ == "__main__":
    sys.exit(main.nav2())
