"""Min-fill elimination: the junction tree of `clustering`, and the yardstick for associated trees."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, takewhile
from operator import mul
from random import Random

from lc_ros.inference.planner.graph import Edge, Forest, Graph
from lc_ros.inference.planner.tree import AssociatedTree
from lc_ros.inference.planner.walks import corners, sweep, visited

HOPELESS = 2**64  # entries: so far beyond any machine that the exact size is not worth a search


def min_fill(graph: Graph, rng: Random) -> Iterator[tuple[int, int]]:
    """Eliminate next the robot with the fewest pairs of unlinked neighbours, and link those pairs.

    Yields each robot with the entries of its clique. Ties go to the smaller clique, then by lot.
    """
    ties = [rng.random() for _ in graph.robots]
    around = [set(neighbours) for neighbours in graph.neighbours]
    masks = [sum(1 << other for other in others) for others in around]
    fill = [
        sum(len(others) - 1 - (mask & masks[other]).bit_count() for other in others) // 2
        for others, mask in zip(around, masks)
    ]
    keys = {robot: (fill[robot], len(around[robot]), ties[robot], robot) for robot in graph.robots}
    heap = sorted(keys.values())
    while keys:
        key = heapq.heappop(heap)
        robot = key[-1]
        if keys.get(robot) != key:
            continue
        del keys[robot]
        clique = around[robot]
        yield robot, graph.states[robot] * math.prod([graph.states[other] for other in clique])
        changed = clique.copy()
        for a in clique:
            for b in clique - around[a] - {a}:
                common = around[a] & around[b]
                for witness in common:
                    fill[witness] -= 1
                changed |= common
                fill[a] += len(around[a]) - len(common)
                fill[b] += len(around[b]) - len(common)
                around[a].add(b)
                around[b].add(a)
        for other in clique:
            fill[other] -= len(around[other]) - len(clique)
            around[other].remove(robot)
        for other in changed - {robot}:
            keys[other] = (fill[other], len(around[other]), ties[other], other)
            heapq.heappush(heap, keys[other])


def min_fill_table(graph: Graph, ceiling: float, rng: Random) -> float:
    """The entries of min-fill's largest clique, or infinity as soon as they exceed `ceiling`."""
    largest = 0
    for _, entries in min_fill(graph, rng):
        largest = max(largest, entries)
        if largest > ceiling:
            return math.inf
    return largest


def min_fill_order(graph: Graph, rng: Random) -> list[int]:
    """An elimination order. Once a clique is hopeless, the robots that remain follow in any order."""
    order = []
    for robot, entries in min_fill(graph, rng):
        order.append(robot)
        if entries > HOPELESS:
            break
    return list(dict.fromkeys([*order, *graph.robots]))


def junction_tree(graph: Graph, order: Sequence[int]) -> AssociatedTree:
    """The elimination tree of an order, with every link cut at its later end, so that each table is a clique.

    A robot adopts the subtrees of its earlier neighbours (Liu's algorithm).
    """
    forest, done = Forest(len(graph.robots)), set[int]()
    links: list[Edge] = []
    cuts: list[Edge] = []
    for robot in order:
        for other in graph.neighbours[robot]:
            if other in done:
                cuts.append((robot, other))
                top = forest.leader(other)
                if forest.join(robot, top):
                    links.append((robot, top))
        done.add(robot)
    return AssociatedTree(graph, links, cuts)


def clustering_tree(graph: Graph, rng: Random) -> AssociatedTree:
    """The smallest junction tree of several min-fill orders and of a sweep, which is the better one on grids."""
    if not graph.links:
        return AssociatedTree(graph, ())
    orders = [min_fill_order(graph, rng) for _ in range(max(1, min(16, 10_000 // len(graph.links))))]
    orders.append(visited(sweep(graph, *corners(graph)))[::-1])
    return min((junction_tree(graph, order) for order in orders), key=AssociatedTree.size)


def cannot_fit(graph: Graph, budget: float) -> bool:
    """True only if no associated tree fits the budget.

    Some table spans at least as many variables as the treewidth, which is at least the smallest degree of any minor.
    Minors are made by merging a robot of smallest degree into a neighbour (Gogate and Dechter's minor-min-width).
    """
    affordable = sum(1 for _ in takewhile(lambda entries: entries <= budget, accumulate(sorted(graph.states), mul)))
    around = {robot: set(graph.neighbours[robot]) for robot in graph.robots}
    heap = sorted((len(others), robot) for robot, others in around.items())
    while len(around) > affordable + 1:
        degree, robot = heapq.heappop(heap)
        if robot not in around or degree != len(around[robot]):
            continue
        if degree > affordable:
            return True
        others = around.pop(robot)
        heir = min(others, key=lambda other: (len(others & around[other]), other))
        for other in others:
            around[other].remove(robot)
            if other != heir:
                around[other].add(heir)
                around[heir].add(other)
        for other in others:
            heapq.heappush(heap, (len(around[other]), other))
    return False
