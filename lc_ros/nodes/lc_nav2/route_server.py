"""Edge costs and reroutes for Nav2's route server."""

import math
from collections.abc import Callable
from functools import cache
from time import monotonic, sleep
from typing import Any

from nav2_msgs.action import ComputeAndTrackRoute
from nav2_msgs.msg import EdgeCost
from nav2_msgs.srv import DynamicEdges
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from lc_ros.model.errors import LcError
from lc_ros.nodes.lc_nav2 import ADJUST_EDGES, REROUTE_SERVICE, ROUTE_FEEDBACK, ROUTE_GRAPH
from lc_ros.nodes.lc_nav2.costs import Costs, EdgeCosts, Rerouting, Waypoint
from lc_ros.nodes.lc_nav2.pacing import Outlook, Pacer
from lc_ros.ros import cdr, qos

_Feedback = ComputeAndTrackRoute.Impl.FeedbackMessage

_INTERVAL_SECONDS, _REFRESH_SECONDS = 1.0, 30.0
_RUNNING_SECONDS = 2.0  # with a ReroutingService, a running route's feedback comes at each cycle of the tracker
_ABSENT_SECONDS = 15.0  # after which a missing server is worth a warning
_GOODBYE_SECONDS = 1.0


@cache  # once for all the nodes of a process
def _let_the_server_stop() -> None:
    """One that is interrupted with us frees its scorer on another thread, and a request meanwhile can crash it."""
    sleep(0.5)


class _Service:
    """A client with at most one request under way."""

    def __init__(self, node: Any, kind: Any, name: str) -> None:
        self.name, self._client = name, node.create_client(kind, name)
        self._future: Any = None

    @property
    def ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def call(self, request: Any) -> Any:
        self.forget()
        self._future = self._client.call_async(request)
        return self._future

    def succeeded(self) -> bool:
        """True once for each such answer."""
        if self._future is None or not self._future.done():
            return False
        answer, self._future = self._future.result(), None
        return bool(answer and answer.success)

    def forget(self) -> None:
        if self._future is not None:
            self._client.remove_pending_request(self._future)
            self._future = None


class RouteServer:
    def __init__(
        self,
        node: Any,
        in_nav2: Callable[[str], str],
        outlook: Outlook,
        edges: EdgeCosts,
        *,
        scorer: str,
        cost_per_metre: float,
        reroute_saving: float,
    ) -> None:
        self._node, self._log = node, node.get_logger()
        self._outlook, self._edges, self._cost_per_metre = outlook, edges, cost_per_metre
        self._rerouting = Rerouting(edges, reroute_saving)
        self._pacer: Pacer[object] = Pacer(_INTERVAL_SECONDS, _REFRESH_SECONDS)
        self._basis: Any = None
        self._costs = edges.of(None)
        self._sent: Costs | None = None  # None for a withdrawal
        self._connected, self._absent_since = False, monotonic()
        self._feedback, self._feedback_at = b"", -math.inf

        self._adjust = _Service(node, DynamicEdges, in_nav2(ADJUST_EDGES.format(scorer=scorer)))
        self._reroute = _Service(node, Trigger, in_nav2(REROUTE_SERVICE))
        # The server draws its graph whenever it is activated. A quick restart shows nowhere else, since DDS goes on
        # listing a killed server's services.
        node.create_subscription(MarkerArray, in_nav2(ROUTE_GRAPH), lambda _: self._lost(), qos.LATCHED, raw=True)
        feedback = in_nav2(ROUTE_FEEDBACK)
        node.create_subscription(_Feedback, feedback, self._on_feedback, qos.LOSSY, raw=True)

    def _on_feedback(self, raw: bytes) -> None:
        """Each holds the whole dense path, 50 times a second, so few are ever decoded."""
        self._feedback, self._feedback_at = raw, monotonic()

    def _lost(self) -> None:
        self._adjust.forget()
        self._pacer.lost()
        self._rerouting.taken(None)

    def update(self, now: float) -> None:
        if not self._adjust.ready:
            self._miss(now)
            return
        self._absent_since = now
        if self._adjust.succeeded():
            self._pacer.confirmed()
            self._rerouting.taken(self._sent)
            if not self._connected:
                self._connected = True
                self._log.info(f"sending the costs of {len(self._costs)} edges to {self._adjust.name}")
        if (basis := (beliefs := self._outlook.at(now), self._outlook.closures)) != self._basis:
            self._basis, self._costs = basis, self._edges.of(*basis)
        self._consider_rerouting(now)
        if self._pacer.due((self._costs, self._outlook.closures), now):
            self._sent = None if beliefs is None else self._costs
            self._adjust.call(self._request(self._costs))

    def _miss(self, now: float) -> None:
        self._connected = False
        self._lost()
        if now - self._absent_since > _ABSENT_SECONDS:
            self._absent_since = math.inf
            self._log.warning(
                f"waiting for {self._adjust.name}: start the route server with the parameters of "
                "config/nav2/params.yaml, or set nav2_namespace if it runs elsewhere"
            )

    def _request(self, costs: Costs) -> Any:
        """An edge that no order has named is never opened, since somebody else may have closed it."""
        finite = {id: cost for id, cost in costs.items() if cost < math.inf}
        return DynamicEdges.Request(
            adjust_edges=[EdgeCost(edgeid=id, cost=min(finite[id] * self._cost_per_metre, 1e30)) for id in finite],
            closed_edges=[id for id in costs if id not in finite],
            opened_edges=[id for id in self._edges.ids_of(self._outlook.closures) if id in finite],
        )

    def _consider_rerouting(self, now: float) -> None:
        if (saving := self._rerouting.due(lambda: self._ahead(now), now)) is None:
            return
        if not self._reroute.ready:
            raise LcError(f"cannot reroute without {self._reroute.name}; add ReroutingService to its `operations`")
        self._reroute.call(Trigger.Request())
        why = f"which should save {saving:.1f} m" if saving < math.inf else "as a lane ahead is closed"
        self._log.info(f"asked for a reroute, {why}")

    def _ahead(self, now: float) -> list[Waypoint]:
        if now - self._feedback_at > _RUNNING_SECONDS:
            return []
        feedback = cdr.decode(self._feedback, _Feedback).feedback
        route = [Waypoint(id=n.nodeid, position=(n.position.x, n.position.y)) for n in feedback.route.nodes]
        ids = [waypoint.id for waypoint in route]
        return route[ids.index(feedback.next_node_id) :] if feedback.next_node_id in ids else []

    def withdraw(self) -> None:
        _let_the_server_stop()
        if not self._adjust.ready:
            return
        executor = SingleThreadedExecutor()  # the process's own has been shut down
        executor.add_node(self._node)
        executor.spin_until_future_complete(self._adjust.call(self._request(self._edges.of(None))), _GOODBYE_SECONDS)
        executor.remove_node(self._node)
        executor.shutdown()
        if not self._adjust.succeeded():
            self._log.warning("the route server did not confirm that the costs are withdrawn")
