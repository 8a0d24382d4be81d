"""Expected delay as the costs of a route server's edges, and when a running route is worth planning again."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from lc_ros.model.errors import LcError, some, warn
from lc_ros.model.floor import Edge, Point
from lc_ros.onboard.routing import Chances, Router

IDS = 2**16  # nav2_msgs has 16 bits for an id, where the route server has 32
REROUTE_SECONDS = 5.0  # at least, between two reroutes

Costs = Mapping[int, float]  # metres, by edge id; infinite if the edge is closed


class Waypoint(NamedTuple):
    """A node of a route, as the route server reports it."""

    id: int
    position: Point


class EdgeCosts:
    """A delay is given as the metres that a robot would cover in it, which is the unit of Nav2's DistanceScorer."""

    def __init__(self, router: Router) -> None:
        """`router` has a speed of 1, so that its times are metres."""
        self._router = router
        self._ids = {edge: int(edge.id) for edge in router.lane_of if edge.id.isdecimal() and int(edge.id) < IDS}
        self._nodes: dict[int, list[str]] = {}
        for name, node in router.floor.nodes.items():
            if node.id.isdecimal():
                self._nodes.setdefault(int(node.id) % IDS, []).append(name)
        self._warn_of_ids()

    def _warn_of_ids(self) -> None:
        if unfit := [edge.id for edge in self._router.lane_of if edge not in self._ids]:
            warn(f"Nav2 takes costs only for edge ids from 0 to {IDS - 1}, so {some(unfit, 6)} get none; renumber them")
        lanes: dict[int, set[str]] = {}
        for edge, id in self._ids.items():
            lanes.setdefault(id, set()).add(self._router.lane_of[edge])
        if repeated := [str(id) for id in sorted(lanes) if len(lanes[id]) > 1]:
            warn(
                f"several lanes share each of the edge ids {some(repeated, 6)}. Nav2 keeps one cost for an id, so all "
                "get the greatest of their delays; give each edge an id of its own"
            )

    def of(self, beliefs: Chances | None, closures: Mapping[str, bool] = {}) -> Costs:
        """Always for every id, since the server keeps a cost until it is overwritten. Without beliefs, zeros."""
        costs = dict.fromkeys(self._ids.values(), 0.0)
        if beliefs is not None:
            delays = self._router.delays(beliefs)
            for edge, id in self._ids.items():
                costs[id] = max(costs[id], delays[edge])
        return costs | dict.fromkeys(self.ids_of({lane for lane in closures if closures[lane]}), math.inf)

    def ids_of(self, lanes: Collection[str]) -> list[int]:
        return [id for edge, id in self._ids.items() if self._router.lane_of[edge] in lanes]

    def saving(self, costs: Costs, route: Sequence[Waypoint]) -> float:
        """By how many metres the best route between the same ends is cheaper, to a server that holds `costs`."""
        floor, names = self._router.floor, [self._name(waypoint) for waypoint in route]
        scores: dict[Edge, float] = {}
        steps: dict[tuple[str, str], float] = {}
        for edge in self._router.lane_of:
            distance = math.dist(floor.nodes[edge.start].position, floor.nodes[edge.end].position)  # as Nav2 has it
            scores[edge] = distance + costs.get(self._ids.get(edge, -1), 0.0)
            steps[edge.start, edge.end] = min(scores[edge], steps.get((edge.start, edge.end), math.inf))
        for start, end in pairwise(names):
            if (start, end) not in steps:
                raise _another_graph(f"an edge from {floor.nodes[start].id} to {floor.nodes[end].id}")
        best = self._router.route(names[0], names[-1], scores) or []
        return sum(steps[step] for step in pairwise(names)) - sum(scores[edge] for edge in best)

    def _name(self, waypoint: Waypoint) -> str:
        if waypoint.id not in self._nodes:
            raise _another_graph(f"a node {waypoint.id}")
        nodes = self._router.floor.nodes
        return min(self._nodes[waypoint.id], key=lambda name: math.dist(nodes[name].position, waypoint.position))


class Rerouting:
    """A route is judged once for each time that the server has taken costs."""

    def __init__(self, edges: EdgeCosts, least_saving: float) -> None:
        self._edges, self._least_saving = edges, least_saving
        self._unjudged: Costs | None = None
        self._asked: tuple[Costs, Waypoint] | None = None
        self._asked_at = -math.inf

    def taken(self, costs: Costs | None) -> None:
        """The server now holds `costs`. None: they were lost or withdrawn, which is no news about any lane."""
        self._unjudged = costs
        if self._asked and costs != self._asked[0]:
            self._asked = None

    def due(self, ahead: Callable[[], Sequence[Waypoint]], now: float) -> float | None:
        """The metres that a reroute would save, if one is to be asked for now.

        `ahead` gives the running route from the next node on, or nothing if none is running.
        """
        if self._unjudged is None or now - self._asked_at < REROUTE_SECONDS or not (route := ahead()):
            return None
        costs, self._unjudged = self._unjudged, None
        if (costs, route[-1]) == self._asked:  # the server knows better: it has other scorers, and closed edges
            return None
        if (saving := self._edges.saving(costs, route)) < self._least_saving:
            return None
        self._asked, self._asked_at = (costs, route[-1]), now
        return saving


def _another_graph(what: str) -> LcError:
    return LcError(f"the route server has {what}, which the model lacks; give both the same graph file")
