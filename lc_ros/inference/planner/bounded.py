"""Bounded conditioning: the most valuable links that fit the budget are kept exact, and the others are loose."""

import heapq
import math
from random import Random

from lc_ros.inference.planner.anneal import accepts, cheaper_cut, cooling, openings
from lc_ros.inference.planner.given import Rules
from lc_ros.inference.planner.graph import Arc, Graph, spanning_tree
from lc_ros.inference.planner.tree import AssociatedTree

Worths = dict[Arc, float]  # under both spellings of a link

_FREE = Rules()
_LONG_LOOPS = 0.02  # stands for the strength of all loops of more than four links
_STRONGEST = 6  # links per variable along which loops are followed
_MOST_STEPS = 20_000
_MOST_FILLING = 150_000  # variables on all the loops that one greedy pass looks at


def link_values(graph: Graph) -> Worths:
    """What it costs to leave each link loose.

    Belief propagation errs by what returns to a link around its loops, and a loop returns the product of its links'
    strengths. So a link is worth the sum of that product over its loops of three and four links.
    """
    strongest = [heapq.nlargest(_STRONGEST, around.items(), key=lambda item: item[1]) for around in graph.neighbours]
    values = {}
    for a in graph.variables:
        returns: dict[int, float] = {}  # over paths of two and three links from a
        for b, one in strongest[a]:
            for c, two in strongest[b]:
                if c != a:
                    returns[c] = returns.get(c, 0.0) + one * two
                    for d, three in strongest[c]:
                        if d != b:
                            returns[d] = returns.get(d, 0.0) + one * two * three
        for b, strength in graph.neighbours[a].items():
            if a < b:
                values[a, b] = values[b, a] = strength * (returns.get(b, 0.0) + _LONG_LOOPS)
    return values


def bounded_tree(graph: Graph, budget: float, rng: Random) -> AssociatedTree:
    """Start from the most valuable spanning tree, cut what fits, and anneal to make room for more."""
    values = link_values(graph)
    ranking = sorted(graph.links, key=values.__getitem__, reverse=True)
    tree = AssociatedTree(graph, spanning_tree(graph, ranking))
    _fill(tree, ranking, budget, rng)
    tree = _trade(tree, values, budget, rng)
    _fill(tree, ranking, budget, rng)
    return tree


def _fill(tree: AssociatedTree, ranking: list[Arc], budget: float, rng: Random) -> None:
    """Cut each loose link that still fits, the most valuable first."""
    effort = 0
    for link in ranking:
        if effort > _MOST_FILLING:
            return
        if tree.is_loose(*link):
            opening = tree.open(tree.loop(*link))
            effort += sum(len(tree.relevant[variable]) for variable in opening.loop)
            cut, tables = cheaper_cut(tree, opening, _FREE, rng)
            if max(tables) <= budget:
                tree.adopt(opening, cut)


def _trade(start: AssociatedTree, values: Worths, budget: float, rng: Random) -> AssociatedTree:
    """Anneal within the budget. The link that a step takes out is cut or left loose, whichever is cheaper.

    The cost is the value of the loose links, plus a rent on table entries that falls with the temperature. The rent
    rewards a step that makes room, which the value alone would not.
    """
    graph, tree = start.graph, start.copy()
    typical = sum(values.values()) / len(values)
    rounds, steps = 20, min(25 * len(graph.variables), _MOST_STEPS)

    def cost(tables: list[float], loss: float, rent: float) -> float:
        return loss + rent * sum(tables) if max(tables) <= budget else math.inf

    best, gain = start, 0.0  # the gain of `tree` over `best`
    for temperature in cooling(0.03 * typical, rounds):
        rent = 8 * temperature / budget
        for opening in openings(tree, rng.choices(graph.variables, k=steps // rounds), _FREE, rng):
            link = opening.loop[0], opening.loop[-1]
            regained = values[link] if tree.is_loose(*link) else 0.0
            before = cost([tree.tables[variable] for variable in opening.loop], regained, rent)
            cut, tables = cheaper_cut(tree, opening, _FREE, rng)
            if_cut, if_loose = cost(tables, 0.0, rent), cost(graph.entries(opening.spans), values[cut], rent)
            if accepts(min(if_cut, if_loose) - before, temperature, rng):
                tree.adopt(opening, cut if if_cut <= if_loose else None)
                gain += regained if if_cut <= if_loose else regained - values[cut]
        if gain > 0:
            best, gain = tree.copy(), 0.0
    return best
