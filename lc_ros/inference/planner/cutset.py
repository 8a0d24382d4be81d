"""A small loop cutset for the whole network, as plain Conditioning needs."""

from __future__ import annotations

import heapq
import math

from lc_ros.inference.planner.given import Rules, associate
from lc_ros.inference.planner.graph import Edge, Forest, Graph, spanning_tree
from lc_ros.inference.planner.tree import AssociatedTree


def loop_cutset(graph: Graph) -> list[int]:
    """Greedily cut the robot that is cheapest for the loops it breaks, then put back those that proved needless.

    A robot costs the logarithm of its state count. Robots on no loop are stripped after every choice.
    """
    degrees = {robot: graph.degree(robot) for robot in graph.robots}

    def urgency(robot: int) -> tuple[float, int, int]:
        degree = degrees[robot]
        return math.log(graph.states[robot]) / (degree - 1) if degree > 1 else -1.0, -degree, robot

    chosen, heap = [], sorted(map(urgency, graph.robots))
    while degrees:
        _, degree, robot = heapq.heappop(heap)
        if degrees.get(robot) == -degree:
            if degrees.pop(robot) > 1:
                chosen.append(robot)
            for other in graph.neighbours[robot]:
                if other in degrees:
                    degrees[other] -= 1
                    heapq.heappush(heap, urgency(other))
    return _without_needless(graph, chosen)


def _without_needless(graph: Graph, chosen: list[int]) -> list[int]:
    cutset, forest = set(chosen), Forest(len(graph.robots))
    for link in graph.links:
        if cutset.isdisjoint(link):
            forest.join(*link)
    for robot in reversed(chosen):
        uncut = [other for other in graph.neighbours[robot] if other not in cutset]
        if len(set(map(forest.leader, uncut))) == len(uncut):
            cutset.remove(robot)
            for other in uncut:
                forest.join(robot, other)
    return [robot for robot in chosen if robot in cutset]


def conditioning_tree(graph: Graph, cutset: list[int], shallow: list[Edge], rules: Rules) -> AssociatedTree:
    """The paper's construction: open the network at a loop cutset, then rejoin the pieces along a shallow tree."""
    opened = set(cutset)
    links = spanning_tree(graph, [*filter(opened.isdisjoint, graph.links), *shallow])
    return associate(graph, links, [*cutset, *graph.robots], rules)
