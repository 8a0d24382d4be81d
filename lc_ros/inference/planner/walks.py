"""Spanning trees that a walk over the network finds at once: narrow but long, or shallow but wide."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

from lc_ros.inference.planner.graph import Edge, Graph


def visited(links: Sequence[Edge]) -> list[int]:
    """The robots in the order in which a walk reached them."""
    return [links[0][0], *(robot for _, robot in links)]


def depth_first(graph: Graph, start: int, key: Callable[[int], tuple[int, int]]) -> list[Edge]:
    """Always step to the unvisited neighbour with the smallest key."""
    rank = {robot: place for place, robot in enumerate(sorted(graph.robots, key=key))}
    links, trail = [], [start]
    del rank[start]
    while rank:
        ahead = [robot for robot in graph.neighbours[trail[-1]] if robot in rank]
        if ahead:
            robot = min(ahead, key=rank.__getitem__)
            del rank[robot]
            links.append((trail[-1], robot))
            trail.append(robot)
        else:
            trail.pop()
    return links


def breadth_first(graph: Graph, spine: Sequence[int]) -> list[Edge]:
    """A path, or a single robot, and every other robot hung from it by a shortest path."""
    links, queue, seen = list(pairwise(spine)), list(spine), set(spine)
    for robot in queue:
        for other in graph.neighbours[robot]:
            if other not in seen:
                seen.add(other)
                queue.append(other)
                links.append((robot, other))
    return links


def corners(graph: Graph) -> tuple[int, int]:
    """A robot with few links, and the nearest one like it: on a grid, the ends of a short side."""
    a = min(graph.robots, key=graph.degree)
    return a, min(list(graph.distances(a))[1:], key=graph.degree)


def sweep(graph: Graph, a: int, b: int) -> list[Edge]:
    """Walk to and fro along a front of equal d(a) + d(b), which moves away from a and b.

    Only robots on the front are relevant. From the `corners` of an M x N grid this is the snake through the columns,
    with M + 1 variables in a table.
    """
    from_a, from_b = graph.distances(a), graph.distances(b)
    return depth_first(graph, a, lambda robot: (from_a[robot] + from_b[robot], graph.degree(robot)))


def shallow_tree(graph: Graph) -> list[Edge]:
    """The breadth-first tree from a central robot: the one nearest to all the far ends found in a few searches."""
    reach, robot = [0] * len(graph.robots), 0
    for _ in range(3):
        for _ in range(2):
            hops = graph.distances(robot)
            reach = [max(reach[other], hops[other]) for other in graph.robots]
            robot = next(reversed(hops))
        robot = min(graph.robots, key=reach.__getitem__)
    return breadth_first(graph, [robot])


def comb(graph: Graph, a: int, b: int) -> list[Edge]:
    """A spine that crosses the fronts of `sweep` in their middle, and teeth along them: short, and not very wide."""
    from_a, from_b = graph.distances(a), graph.distances(b)
    front = [from_a[robot] + from_b[robot] for robot in graph.robots]
    spine = [max(graph.robots, key=lambda robot: (front[robot], -abs(from_a[robot] - from_b[robot])))]
    while front[step := min(graph.neighbours[spine[-1]], key=front.__getitem__)] < front[spine[-1]]:
        spine.append(step)
    return breadth_first(graph, spine)
