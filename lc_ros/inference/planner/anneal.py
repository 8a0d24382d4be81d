"""Simulated annealing of an associated tree, by swapping links and flipping cuts.

A step opens one loop at another link. It is judged by the ratio of the costs on that loop alone, not by the whole
tree's cost, so that every part of the network improves at once and none grows slack in the shadow of the widest.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from random import Random

from lc_ros.inference.planner.given import Rules
from lc_ros.inference.planner.graph import Arc
from lc_ros.inference.planner.tree import AssociatedTree, Opening

_SHORT_LOOP = 14  # variables
_BRIDGES = 0.6  # the share of steps that join a variable to one two hops away on the tree, where bridges are allowed
_WIDTH_COST = 3.0  # the factor by which one more variable raises a table's cost: above 2, so the widest count most
_WIDTH_FOCUS = 1.15  # the factor by which one more variable raises a variable's chance to be drawn


def cooling(hottest: float, rounds: int) -> list[float]:
    """Temperatures that fall evenly to zero."""
    return [hottest * left / (rounds - 1) for left in reversed(range(rounds))]


def accepts(rise: float, temperature: float, rng: Random) -> bool:
    """The Metropolis rule."""
    return rise <= 0 or rise < -temperature * math.log(1 - rng.random())


def openings(
    tree: AssociatedTree, variables: Sequence[int], rules: Rules, rng: Random, bridging: bool = False
) -> Iterator[Opening]:
    """For each of these variables, the loop that one of its links closes, or a new bridge, opened at random.

    Half of the openings are at that link or next to it, where they change least. Long loops are tried less often, so
    that a step takes about the same time on any tree.
    """
    random, choices = rng.random, tree.graph.choices
    for a in variables:
        b = choices[a][int(random() * len(choices[a]))]
        if bridging and random() < _BRIDGES:
            b = rng.choice([*tree.relevant[rng.choice([*tree.relevant[a]])]])
        if b == a or b in tree.relevant[a] or (rules.pinned and ((a, b) in rules.pinned or (b, a) in rules.pinned)):
            continue
        loop = tree.loop(a, b)
        if random() * len(loop) <= _SHORT_LOOP:
            at = int(random() * len(loop)) if random() < 0.5 else (int(random() * 3) - 1) % len(loop)
            if not (rules.barred and rules.keeps(loop[at - 1], loop[at])):
                yield tree.open(loop, at)


def cheaper_cut(tree: AssociatedTree, opening: Opening, rules: Rules, rng: Random) -> tuple[Arc, list[float]]:
    """The better way to cut the link taken out, as (cutset variable, host), and the tables on the loop if it is."""
    a, b = opening.path[0], opening.path[-1]
    if rng.random() < 0.5:
        a, b = b, a
    one, other = tree.graph.entries(opening.spans, 1 << a), tree.graph.entries(opening.spans, 1 << b)
    if (a, b) in rules.barred or (sum(other) < sum(one) and (b, a) not in rules.barred):
        return (b, a), other
    return (a, b), one


def narrow(
    start: AssociatedTree, steps: int, heat: float, goal: float, rules: Rules, rng: Random, bridging: bool = False
) -> AssociatedTree:
    """The narrowest tree met in `steps` steps, or the first whose largest table is within `goal`.

    `heat` is the first temperature: at 0.3 the tree keeps its overall shape, and at 0.8 it can lose it.
    """
    graph, tree, best = start.graph, start.copy(), start
    power = math.log(_WIDTH_COST, graph.typical_states)
    focus = math.log(_WIDTH_FOCUS, graph.typical_states)
    tables = tree.tables
    rounds = max(4, min(40, steps // len(tables)))
    for temperature in cooling(heat, rounds):
        if max(best.tables) <= goal:
            break
        weights = [table**focus * graph.degree(variable) for variable, table in enumerate(tables)]
        for opening in openings(tree, rng.choices(graph.variables, weights, k=steps // rounds), rules, rng, bridging):
            linked = opening.path[0] in graph.neighbours[opening.path[-1]]  # a bridge that is taken out leaves no cut
            cut, new = cheaper_cut(tree, opening, rules, rng) if linked else (None, graph.entries(opening.spans))
            ratio = sum([table**power for table in new]) / sum([tables[variable] ** power for variable in opening.path])
            if accepts(math.log(ratio) * len(new) / 3, temperature, rng):  # a triangle sets the scale
                tree.adopt(opening, cut)
        if tree.size() < best.size():
            best = tree.copy()
    return best


def quicken(start: AssociatedTree, steps: int, budget: float, rules: Rules, rng: Random) -> AssociatedTree:
    """The quickest tree within the budget that is met in `steps` steps, or else `start`.

    The slowest path is blind to most steps. So the cost is the sum of the links' delays, each weighted by the geometric
    mean of the numbers of variables on its two sides: a link counts the more, the more long paths cross it.
    """
    graph, tree, count = start.graph, start.copy(), len(start.graph.variables)
    behind: dict[Arc, int] = {}  # the variables on the first one's side of a tree link
    subtree = [1] * count
    for parent, child in reversed(tree.descent()):
        subtree[parent] += subtree[child]
        behind[child, parent], behind[parent, child] = subtree[child], count - subtree[child]
    weights = [math.sqrt(side * (count - side)) for side in range(count)]

    def cost(links: list[Arc], relevant: list[int], sides: list[int]) -> float:
        return sum([delay * weights[side] for delay, side in zip(tree.delays(links, relevant), sides)])

    def overflow(tables: list[float]) -> float:
        return 1 + sum([table for table in tables if table > budget]) / budget

    best, quickest = start, start.latency() if max(start.tables) <= budget else math.inf
    rounds = 10
    for temperature in cooling(0.1, rounds):
        for opening in openings(tree, rng.choices(graph.variables, k=steps // rounds), rules, rng):
            loop, at, path = opening.loop, opening.at, opening.path
            cut, tables = cheaper_cut(tree, opening, rules, rng)
            ratio = overflow(tables) / overflow([tree.tables[variable] for variable in loop])
            if ratio > 1:
                continue
            links = list(pairwise(loop))
            sides = [0, *(behind[link] for link in links)]
            ratio /= cost(links, [tree.relevant[a][b] for a, b in links], sides[1:])
            links, sides = list(pairwise(path)), [(side - sides[at]) % count for side in sides[at + 1 :] + sides[:at]]
            ratio *= cost(links, [relevant | 1 << cut[0] for relevant in opening.relevant], sides)
            if accepts(math.log(ratio), temperature, rng):
                tree.adopt(opening, cut)
                for (a, b), side in zip(links, sides):
                    behind[a, b], behind[b, a] = side, count - side
        if max(tree.tables) <= budget and (latency := tree.latency()) < quickest:
            best, quickest = tree.copy(), latency
    return best
