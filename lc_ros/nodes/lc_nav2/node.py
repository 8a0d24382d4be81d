"""lc_nav2: gives a robot's beliefs and decisions to its Nav2, as edge costs, a costmap mask and a speed limit."""

from functools import partial
from importlib import import_module
from importlib.util import find_spec
from time import monotonic
from typing import Any, Protocol

from lc_ros.model.errors import LcError, warnings_to
from lc_ros.msg import Orders, Places
from lc_ros.nodes.lc_nav2.costs import EdgeCosts
from lc_ros.nodes.lc_nav2.mask import HIGHEST_COST, KeepoutMask
from lc_ros.nodes.lc_nav2.pacing import Outlook
from lc_ros.nodes.lc_nav2.speed import Governor, slow_actions
from lc_ros.onboard import names
from lc_ros.onboard.routing import Router
from lc_ros.ros import topics
from lc_ros.ros.packages import how_to_install
from lc_ros.ros.robot_node import RobotNode
from lc_ros.ros.timers import TIMERS

_UPDATE_SECONDS = 0.2


class _Part(Protocol):
    """Of Nav2."""

    def update(self, now: float) -> None: ...

    def withdraw(self) -> None: ...


class Bridge:
    """It serves each part of Nav2 that the model has something for. All its times are on the steady clock."""

    def __init__(self, node: RobotNode) -> None:
        self._node = node
        if find_spec("nav2_msgs") is None:
            raise LcError(f"this needs Nav2's messages: {how_to_install('nav2_msgs')}. The other nodes do without them")
        given = self._node.setting(
            "nav2_namespace", "", "Nav2's namespace, if not the robot's. {robot} is the robot's name."
        )
        self._nav2 = given.replace("{robot}", node.robot) or self._node.get_namespace()
        topics.check_namespace(self._nav2)
        self._timeout = self._node.positive("belief_timeout", topics.SILENT_SECONDS, "Seconds until beliefs are stale.")
        self._router: Router | None = None
        with warnings_to(self._node.get_logger().warning):  # whatever log_model_warnings says: no other node has these
            if node.model.fleet and node.model.floor:
                self._router = Router(node.model)
                self._outlook, self._believing = Outlook(self._router, self._timeout), False
                node.listen(Places, topics.PLACES, partial(self._on_places, self._router))
                node.if_allowed(lambda: node.listen(Orders, topics.ORDERS, self._outlook.obey))
            offers = {"edge costs": self._route_server(), "mask": self._costmap(), "speed limit": self._controller()}
        unserved = [f"no {name}, as {offer}" for name, offer in offers.items() if isinstance(offer, str)]
        self._parts = {name: offer for name, offer in offers.items() if not isinstance(offer, str)}
        if not self._parts:
            raise LcError(f"there is nothing to give Nav2: {'; '.join(unserved)}")
        for reason in unserved:
            self._node.get_logger().info(reason)
        TIMERS.every(_UPDATE_SECONDS, self._update)
        for part in self._parts.values():  # Nav2 keeps costs, masks and limits for ever
            node.on_close(part.withdraw)

    # Each of these three returns the part, or the reason why there is none.

    def _route_server(self) -> _Part | str:
        wanted = self._node.setting("edge_costs", True, "Give the route server expected delays, and reroute.")
        scorer = self._name("scorer", "DynamicEdgesScorer", "That scorer's name in its edge_cost_functions.")
        cost_per_metre = self._node.positive("cost_per_metre", 1.0, "What its other scorers charge for a clear metre.")
        reroute_saving = self._node.positive("reroute_saving", 2.0, "Metres that a reroute must save.")
        layout = self._node.model.layout
        if not wanted:
            return "edge_costs is false"
        if not (self._router and layout and layout.format == "nav2_route"):
            return "the model is not a `fleet` on a Nav2 route graph"
        if not hasattr(import_module("nav2_msgs.srv"), "DynamicEdges"):
            return "this Nav2 has no route server, which came with 1.1.19 (Humble) and 1.3.9 (Jazzy)"
        if find_spec("std_srvs") is None:
            raise LcError(f"rerouting needs std_srvs: {how_to_install('std_srvs')}")
        from lc_ros.nodes.lc_nav2.route_server import RouteServer

        return RouteServer(
            self._node,
            self._in_nav2,
            self._outlook,
            EdgeCosts(self._router),
            scorer=scorer,
            cost_per_metre=cost_per_metre,
            reroute_saving=reroute_saving,
        )

    def _costmap(self) -> _Part | str:
        wanted = self._node.setting("mask", True, "Publish a mask for a keepout filter.")
        cost = self._node.positive("mask_cost", 70, "Of a lane in its worst state. 100 would be lethal.", HIGHEST_COST)
        width = self._node.positive("mask_width", 2.0, "Metres across a lane.")
        map_topic = self._name("map_topic", topics.MAP, "The map whose cells the mask takes.")
        if not wanted:
            return "mask is false"
        if not self._router:
            return "the model is not a `fleet` on a floor with lanes"
        from lc_ros.nodes.lc_nav2.costmap import Costmap

        mask = KeepoutMask(self._node.model, self._router, cost=cost, width=width)
        return Costmap(self._node, self._in_nav2, self._outlook, mask, map_topic)

    def _controller(self) -> _Part | str:
        wanted = self._node.setting("speed_limit", True, "Limit the controller's speed by the robot's decision.")
        proceed = self._node.setting("proceed_action", names.PROCEED, "The action that needs no limit.")
        slow_percent = self._node.positive("slow_percent", 30, "Of full speed, for any other action.", 100)
        safe_percent = self._node.positive("safe_percent", 100, "Of full speed, for the safe action or none.", 100)
        if not wanted:
            return "speed_limit is false"
        if not (slow := slow_actions(self._node.model, self._node.robot, proceed)):
            return f"the model has no choice between {proceed!r} and another action (set proceed_action)"
        from lc_ros.nodes.lc_nav2.controller import Controller

        governor = Governor(slow, slow_percent=slow_percent, safe_percent=safe_percent, timeout=self._timeout)
        return Controller(self._node, self._in_nav2(topics.SPEED_LIMIT), governor)

    def _name(self, name: str, default: str, description: str) -> str:
        value = self._node.setting(name, default, description)
        topics.check_name(value, name)
        return value

    def _in_nav2(self, name: str) -> str:
        return name if name.startswith("/") else topics.robot_namespace(self._nav2, name)

    def _on_places(self, router: Router, message: Any) -> None:
        beliefs = router.beliefs_in(message)
        self._outlook.hear(beliefs, monotonic())
        if message.status != Places.PENDING and (missing := len(self._node.model.variables) - len(beliefs)):
            raise LcError(f"lc_node has no usable belief about {missing} of the places; give both nodes the same model")

    def _update(self) -> None:
        now = monotonic()
        if self._router and self._believing != (believing := self._outlook.at(now) is not None):
            self._believing = believing
            if believing:
                self._node.get_logger().info("following the beliefs")
            else:
                self._node.get_logger().warning(
                    f"no beliefs for {self._timeout:g} s: withdrawing the costs and the mask"
                )
        for name, part in self._parts.items():
            self._node.complaints.outlive(name, partial(part.update, now))


start = Bridge
