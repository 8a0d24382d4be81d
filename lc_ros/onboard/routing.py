"""How long a floor's edges are expected to take under beliefs about its places, and the quickest way across it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from itertools import count, pairwise
from operator import mul
from typing import Any

from lc_ros.model.errors import ModelError
from lc_ros.model.floor import Edge
from lc_ros.model.model import Model
from lc_ros.model.slowness import slowdowns_of
from lc_ros.protocol.belief import by_place

Beliefs = Mapping[str, Sequence[float]]  # by place, in the order of its states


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
        self.lane_of = {edge: name for name, lane in self.floor.lanes.items() for edge in lane.edges}
        self.clear_times = {
            edge: sum(math.dist(*step) for step in pairwise(edge.path)) / speed for edge in self.lane_of
        }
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

    def slowdowns(self, beliefs: Beliefs) -> dict[str, float]:
        """How many times longer each lane is expected to take. If places are nodes, half of it goes by each end."""
        expected = {
            name: 1 + sum(map(mul, beliefs.get(name, self._usual[name]), excess))
            for name, excess in self._excess.items()
        }
        if self.floor.variables_are == "lanes":
            return expected
        return {name: (expected[lane.ends[0]] + expected[lane.ends[1]]) / 2 for name, lane in self.floor.lanes.items()}

    def times(self, beliefs: Beliefs) -> dict[Edge, float]:
        slowdowns = self.slowdowns(beliefs)
        return {
            edge: time * slowdowns[lane] for (edge, time), lane in zip(self.clear_times.items(), self.lane_of.values())
        }

    def delays(self, beliefs: Beliefs) -> dict[Edge, float]:
        """What each edge is expected to take beyond its time with no slowdown."""
        return {edge: time - self.clear_times[edge] for edge, time in self.times(beliefs).items()}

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


def _is_distribution(probabilities: Sequence[float]) -> bool:
    return min(probabilities) >= 0 and abs(sum(probabilities) - 1) < 1e-3
