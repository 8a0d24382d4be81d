"""How long a floor's edges are expected to take under beliefs about its places, and the quickest way across it."""

import math
from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from itertools import count
from operator import mul
from typing import Any

from lc_ros.history.slowness import slowdowns_of
from lc_ros.model.errors import ModelError
from lc_ros.model.floor import Edge
from lc_ros.model.model import Model
from lc_ros.protocol.belief import by_place
from lc_ros.protocol.wire import CLOSE, MUTE, orders_in

Chances = Mapping[str, Sequence[float]]  # by place, in the order of its states


class Router:
    """Times are in seconds, at `speed` metres a second. A place that beliefs leave out is at its base rate."""

    def __init__(self, model: Model, speed: float = 1.0) -> None:
        if model.floor is None:
            raise ModelError("routes need a floor; give the model a `layout` that is a route graph or a map")
        if not 0 < speed < math.inf:
            raise ModelError(f"the speed must be above 0 metres a second, not {speed}")
        self._model, self.floor = model, model.floor
        self._excess = {name: (slowdown - 1).tolist() for name, slowdown in slowdowns_of(model).items()}
        self._usual = {name: place.long_run.tolist() for name, place in model.variables.items()}
        self.lane_of = self.floor.lane_of
        self._at_speed = {edge: edge.length / speed for edge in self.lane_of}
        learnt = {edge: own for edge in self.lane_of if (own := model.edges.get((edge.start, edge.end)))}
        self.clear_times = _clear_times(self._at_speed, {edge: own.seconds for edge, own in learnt.items()})
        self._own_slowdowns = {edge: own.slowdown.tolist() for edge, own in learnt.items() if own.slowdown is not None}
        self.exits: dict[str, list[Edge]] = {node: [] for node in self.floor.nodes}
        for edge in self.lane_of:
            self.exits[edge.start].append(edge)

    def beliefs_in(self, places: Any) -> dict[str, list[float]]:
        """Those of a Places message that fit the model, by the names of places and states. A pending one has none."""
        known = self._model.variables
        return {
            name: [belief[state] for state in known[name].states]
            for name, belief in by_place(places).items()
            if name in known and belief.keys() == set(known[name].states) and _is_distribution(list(belief.values()))
        }

    def closures_in(self, message: Any) -> dict[str, bool]:
        """Whether it is closed, for each lane that an Orders message speaks of. A closed node closes its lanes."""
        places = {one.subject: one.kind == CLOSE and one.seconds > 0 for one in orders_in(message) if one.kind != MUTE}
        if self.floor.variables_are == "lanes":
            return {name: is_closed for name, is_closed in places.items() if name in self.floor.lanes}
        lanes = self.floor.lanes.items()
        return {name: any(map(places.get, lane.ends)) for name, lane in lanes if places.keys() & lane.ends}

    def slowdowns(self, beliefs: Chances) -> dict[str, float]:
        """How many times longer each lane is expected to take. If places are nodes, half of it goes by each end."""
        expected = {
            name: 1 + sum(map(mul, beliefs.get(name, self._usual[name]), excess))
            for name, excess in self._excess.items()
        }
        if self.floor.variables_are == "lanes":
            return expected
        return {name: (expected[lane.ends[0]] + expected[lane.ends[1]]) / 2 for name, lane in self.floor.lanes.items()}

    def times(self, beliefs: Chances) -> dict[Edge, float]:
        slowdowns = self.slowdowns(beliefs)
        times = {
            edge: time * slowdowns[lane] for (edge, time), lane in zip(self.clear_times.items(), self.lane_of.values())
        }
        for edge, slowdown in self._own_slowdowns.items():
            lane = self.lane_of[edge]
            times[edge] = self.clear_times[edge] * sum(map(mul, beliefs.get(lane, self._usual[lane]), slowdown))
        return times

    def delays(self, beliefs: Chances) -> dict[Edge, float]:
        """What each edge is expected to take beyond its length at the robot's speed."""
        return {edge: max(time - self._at_speed[edge], 0.0) for edge, time in self.times(beliefs).items()}

    def route(self, start: str, goal: str, times: Mapping[Edge, float]) -> list[Edge] | None:
        """The edges from one node to another whose `times` sum to least, or None if there is no way.

        An edge that `times` leaves out, or gives an infinite time, is closed.
        """
        for node in (start, goal):
            if node not in self.floor.nodes:
                raise ModelError(f"the floor has no node {node!r}")
        # Dijkstra's search, which through networkx takes three times as long. Of equal ways, the first found wins.
        reached: dict[str, Edge | None] = {}  # and by which edge
        frontier: list[tuple[float, int, str, Edge | None]] = [(0.0, 0, start, None)]
        order = count(1)
        while frontier and goal not in reached:
            time, _, node, last = heappop(frontier)
            if node not in reached:
                reached[node] = last
                for edge in self.exits[node]:
                    if edge.end not in reached and (then := time + times.get(edge, math.inf)) < math.inf:
                        heappush(frontier, (then, next(order), edge.end, edge))
        if goal not in reached:
            return None
        route = []
        while last := reached[goal]:
            route.append(last)
            goal = last.start
        return route[::-1]


def _clear_times(at_speed: Mapping[Edge, float], learnt: Mapping[Edge, float]) -> dict[Edge, float]:
    """Learnt times are scaled so that the quickest tenth of the edges go at the robot's speed. Others go as most do."""
    ratios = sorted(seconds / at_speed[edge] for edge, seconds in learnt.items() if at_speed[edge]) or [1.0]
    quick, typical = ratios[len(ratios) // 10], ratios[len(ratios) // 2]
    return {edge: learnt.get(edge, typical * seconds) / quick for edge, seconds in at_speed.items()}


def _is_distribution(probabilities: Sequence[float]) -> bool:
    return min(probabilities) >= 0 and abs(sum(probabilities) - 1) < 1e-3
