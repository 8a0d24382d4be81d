"""A small loop cutset for the whole network, as plain Conditioning needs."""

import heapq
import math

from lc_ros.inference.planner.given import Rules, associate
from lc_ros.inference.planner.graph import Arc, Forest, Graph, spanning_tree
from lc_ros.inference.planner.tree import AssociatedTree


def loop_cutset(graph: Graph) -> list[int]:
    """Greedily cut the variable that is cheapest for the loops it breaks, then put back those that proved needless.

    A variable costs the logarithm of its state count. Variables on no loop are stripped after every choice.
    """
    degrees = {variable: graph.degree(variable) for variable in graph.variables}

    def urgency(variable: int) -> tuple[float, int, int]:
        degree = degrees[variable]
        return math.log(graph.states[variable]) / (degree - 1) if degree > 1 else -1.0, -degree, variable

    chosen, heap = [], sorted(map(urgency, graph.variables))
    while degrees:
        _, degree, variable = heapq.heappop(heap)
        if degrees.get(variable) == -degree:
            if degrees.pop(variable) > 1:
                chosen.append(variable)
            for other in graph.neighbours[variable]:
                if other in degrees:
                    degrees[other] -= 1
                    heapq.heappush(heap, urgency(other))
    return _without_needless(graph, chosen)


def _without_needless(graph: Graph, chosen: list[int]) -> list[int]:
    cutset, forest = set(chosen), Forest(len(graph.variables))
    for link in graph.links:
        if cutset.isdisjoint(link):
            forest.join(*link)
    for variable in reversed(chosen):
        uncut = [other for other in graph.neighbours[variable] if other not in cutset]
        if len(set(map(forest.leader, uncut))) == len(uncut):
            cutset.remove(variable)
            for other in uncut:
                forest.join(variable, other)
    return [variable for variable in chosen if variable in cutset]


def conditioning_tree(graph: Graph, cutset: list[int], shallow: list[Arc], rules: Rules) -> AssociatedTree:
    """The paper's construction: open the network at a loop cutset, then rejoin the pieces along a shallow tree."""
    opened = set(cutset)
    links = spanning_tree(graph, [*filter(opened.isdisjoint, graph.links), *shallow])
    return associate(graph, links, [*cutset, *graph.variables], rules)
