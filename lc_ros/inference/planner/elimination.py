"""Elimination: greedy orders, the tree of an order, the search for the best, and a bound that none can beat."""

import heapq
import math
from collections.abc import Sequence
from itertools import accumulate, islice, takewhile
from operator import mul
from random import Random

from lc_ros.inference.planner.fronts import diagonals, grid_table, sweeps
from lc_ros.inference.planner.graph import Arc, Around, Forest, Graph
from lc_ros.inference.planner.tree import AssociatedTree

HOPELESS = 2**64  # entries: so far beyond any machine that the exact size is not worth a search

_TINY_TABLE = 2**6  # entries that take no longer than two
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 16
_MOST_LINKS = 60_000  # in all rounds
_ENTRIES_PER_LINK = 10_000  # inference passes over this many entries in the time that a round spends on a link


def peel(graph: Graph) -> tuple[list[int], Around]:
    """Eliminate variables with at most two neighbours, which widens nothing. Returns their order, and what is left.

    Branches go first. Then a chain is followed from variable to variable, so that its links stay on the tree.
    """
    around = {variable: dict.fromkeys(others) for variable, others in enumerate(graph.neighbours)}
    order = []
    for most in (1, 2):
        stack = [variable for variable, others in around.items() if len(others) <= most]
        while stack:
            if (variable := stack.pop()) in around:
                order.append(variable)
                others = around.pop(variable)
                for other in others:
                    around[other].update(others)
                    del around[other][variable], around[other][other]
                    if len(around[other]) <= most:
                        stack.append(other)
    return order, around


def min_fill(graph: Graph, core: Around, ceiling: float, rng: Random) -> list[int]:
    """Eliminate next the variable with the fewest pairs of unlinked neighbours, and link those pairs.

    Ties go to the smaller clique, then by lot. Once a clique has over `ceiling` entries, the rest follow in any order.
    """
    ties = {variable: rng.random() for variable in core}
    around = {variable: set(others) for variable, others in core.items()}
    fill = {
        variable: sum([len(others) - 1 - len(others & around[other]) for other in others]) // 2
        for variable, others in around.items()
    }
    keys = {variable: (fill[variable], len(around[variable]), ties[variable], variable) for variable in core}
    order, heap = [], sorted(keys.values())
    while keys:
        key = heapq.heappop(heap)
        variable = key[-1]
        if keys.get(variable) != key:
            continue
        del keys[variable]
        clique = around[variable]
        order.append(variable)
        if graph.states[variable] * math.prod([graph.states[other] for other in clique]) > ceiling:
            break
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
            around[other].remove(variable)
        for other in changed - {variable}:
            keys[other] = (fill[other], len(around[other]), ties[other], other)
            heapq.heappush(heap, keys[other])
    return [*order, *keys]


def elimination_tree(graph: Graph, order: Sequence[int], bare: bool = False) -> AssociatedTree:
    """A variable adopts the subtrees of its earlier neighbours (Liu's algorithm), whether linked to their tops or not.

    Links are cut at their later end, so no table exceeds its variable's clique. If `bare`, even those on the tree are.
    """
    forest, done = Forest(len(graph.variables)), set[int]()
    parents: dict[int, int] = {}
    cuts: list[Arc] = []
    for variable in order:
        for other in graph.neighbours[variable]:
            if other in done:
                if (top := forest.leader(other)) != variable:
                    forest.join(variable, top)
                    parents[top] = variable
                if bare or parents[other] != variable:
                    cuts.append((variable, other))
        done.add(variable)
    return AssociatedTree(graph, parents.items(), cuts)


def best_order(graph: Graph, budget: float) -> tuple[list[int], AssociatedTree]:
    """The order with the smallest tree found, and that tree. Sweeps win on what is like a grid, min-fill on the rest.

    A full grid takes one sweep. Otherwise rounds of both go on while they are cheap beside the inference, or needed.
    """
    if grid_table(graph):
        order = diagonals(graph)
        if max((tree := elimination_tree(graph, order)).tables) <= grid_table(graph):
            return order, tree
    peeled, core = peel(graph)
    if not core:
        return peeled, elimination_tree(graph, peeled)
    rng, swept = Random(0), sweeps(graph, core)
    best = peeled + next(swept)
    tree = elimination_tree(graph, best)
    for done in range(1, _MOST_ROUNDS + 1):
        ceiling = min(max(tree.tables) * max(graph.states), HOPELESS)
        for order in (*islice(swept, 3), min_fill(graph, core, ceiling, rng)):
            if (rival := elimination_tree(graph, peeled + order)).size() < tree.size():
                best, tree = peeled + order, rival
        (largest, total), effort = tree.size(), done * len(graph.links)
        wanted = largest > budget or effort * _ENTRIES_PER_LINK < total
        doubtful = done < _FEWEST_ROUNDS and largest > _TINY_TABLE
        if effort > _MOST_LINKS or largest > HOPELESS or not (wanted or doubtful):
            break
    return best, tree


def cannot_fit(graph: Graph, budget: float) -> bool:
    """True only if no associated tree fits the budget.

    Some table spans at least as many variables as the treewidth, which is at least the smallest degree of any minor.
    Minors are made by merging a variable of smallest degree into a neighbour (Gogate and Dechter's minor-min-width).
    """
    affordable = sum(1 for _ in takewhile(lambda entries: entries <= budget, accumulate(sorted(graph.states), mul)))
    around = {variable: set(graph.neighbours[variable]) for variable in graph.variables}
    heap = sorted((len(others), variable) for variable, others in around.items())
    while len(around) > affordable + 1:
        degree, variable = heapq.heappop(heap)
        if variable not in around or degree != len(around[variable]):
            continue
        if degree > affordable:
            return True
        others = around.pop(variable)
        heir = min(others, key=lambda other: (len(others & around[other]), other))
        for other in others:
            around[other].remove(variable)
            if other != heir:
                around[other].add(heir)
                around[heir].add(other)
        for other in others:
            heapq.heappush(heap, (len(around[other]), other))
    return False
