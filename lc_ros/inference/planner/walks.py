"""Spanning trees that a walk over the network finds at once: narrow but long, or shallow but wide."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from random import Random

from lc_ros.inference.planner.graph import Arc, Graph


def visited(links: Sequence[Arc]) -> list[int]:
    """The variables in the order in which a walk reached them."""
    return [links[0][0], *(variable for _, variable in links)]


def breadth_first(graph: Graph, spine: Sequence[int]) -> list[Arc]:
    """A path, or a single variable, and every other variable hung from it by a shortest path."""
    links, queue, seen = list(pairwise(spine)), list(spine), set(spine)
    for variable in queue:
        for other in graph.neighbours[variable]:
            if other not in seen:
                seen.add(other)
                queue.append(other)
                links.append((variable, other))
    return links


def corners(graph: Graph) -> tuple[int, int]:
    """A variable with few links, and the nearest one like it: on a grid, the ends of a short side."""
    a = min(graph.variables, key=graph.degree)
    return a, min(list(graph.distances(a))[1:], key=graph.degree)


def far_corners(graph: Graph, rng: Random) -> list[int]:
    """The four variables that are most often the farthest from another. Unlike `corners`, gaps do not mislead this."""
    farthest = Counter(next(reversed(graph.distances(variable))) for variable in rng.choices(graph.variables, k=24))
    return [variable for variable, _ in farthest.most_common(4)]


def sweep(graph: Graph, a: int, b: int) -> list[Arc]:
    """Walk to and fro along a front of equal d(a) + d(b), which moves away from a and b.

    Only variables on the front are relevant. From the `corners` of an M x N grid this is the snake through the columns,
    with M + 1 variables in a table. At a gap the walk prefers steps that keep the front short, and hugs the walls.
    """
    from_a, from_b, around = graph.distances(a), graph.distances(b), graph.neighbours
    unvisited = [len(others) for others in around]  # of each variable's neighbours
    seen: set[int] = set()

    def reluctance(variable: int) -> tuple[int, int]:
        growth = (unvisited[variable] > 0) - sum(
            [other in seen and unvisited[other] == 1 for other in around[variable]]
        )
        level = from_a[variable] + from_b[variable]
        return level + 2 * growth + unvisited[variable], level

    links, steps = [], [(a, a)]
    while steps:
        before, variable = steps.pop()
        if variable not in seen:
            seen.add(variable)
            links.append((before, variable))
            for other in around[variable]:
                unvisited[other] -= 1
            ahead = sorted([other for other in around[variable] if other not in seen], key=reluctance)
            steps += [(variable, other) for other in reversed(ahead)]
    return links[1:]


def shallow_tree(graph: Graph) -> list[Arc]:
    """The breadth-first tree from a central variable: the one nearest to all the far ends found in a few searches."""
    reach, variable = [0] * len(graph.variables), 0
    for _ in range(3):
        for _ in range(2):
            hops = graph.distances(variable)
            reach = [max(reach[other], hops[other]) for other in graph.variables]
            variable = next(reversed(hops))
        variable = min(graph.variables, key=reach.__getitem__)
    return breadth_first(graph, [variable])


def comb(graph: Graph, a: int, b: int) -> list[Arc]:
    """A spine that crosses the fronts of `sweep` in their middle, and teeth along them: short, and not very wide."""
    from_a, from_b = graph.distances(a), graph.distances(b)
    front = [from_a[variable] + from_b[variable] for variable in graph.variables]
    spine = [max(graph.variables, key=lambda variable: (front[variable], -abs(from_a[variable] - from_b[variable])))]
    while front[step := min(graph.neighbours[spine[-1]], key=front.__getitem__)] < front[spine[-1]]:
        spine.append(step)
    return breadth_first(graph, spine)
