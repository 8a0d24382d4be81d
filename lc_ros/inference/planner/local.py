"""The three searches for an exact plan, and how much effort each is worth."""

from collections.abc import Sequence
from itertools import permutations
from random import Random

from lc_ros.inference.planner.anneal import narrow, quicken
from lc_ros.inference.planner.cutset import conditioning_tree, loop_cutset
from lc_ros.inference.planner.elimination import HOPELESS, best_order, cannot_fit
from lc_ros.inference.planner.fronts import grid_table
from lc_ros.inference.planner.given import Rules, associate
from lc_ros.inference.planner.graph import Graph, spanning_tree
from lc_ros.inference.planner.tree import AssociatedTree
from lc_ros.inference.planner.walks import comb, corners, far_corners, shallow_tree, sweep, visited

_STEPS_PER_LINK = 30  # in one attempt at a narrow tree
_MOST_STEPS = 400_000  # in all attempts
_ATTEMPTS, _ATTEMPTS_TO_FIT = 12, 60
_PATIENCE = 6  # attempts in a row that leave the largest table as it is
_ENTRIES_PER_STEP = 16_000  # inference passes over this many entries in the time of about four steps
_NEAR_MISS = 3  # variables too many, which a longer search may yet remove
_COMPUTABLE = 2**34  # entries of a table that a large machine could still hold
_LIGHT_TABLE = 4096  # entries below which a message takes hardly longer than its hop


def _swept(graph: Graph, ends: Sequence[int], rules: Rules) -> AssociatedTree:
    links = sweep(graph, *ends)
    return associate(graph, links, visited(links), rules)


def _opened(graph: Graph, rules: Rules) -> AssociatedTree:
    return conditioning_tree(graph, loop_cutset(graph), shallow_tree(graph), rules)


def _along_links(graph: Graph, order: list[int], rules: Rules) -> AssociatedTree:
    """As an elimination tree, but a variable joins each subtree at its last neighbour there, and not at the top."""
    rank = {variable: place for place, variable in enumerate(order)}
    ends = sorted((max(rank[a], rank[b]), -min(rank[a], rank[b])) for a, b in graph.links)
    links = spanning_tree(graph, [(order[late], order[-early]) for late, early in ends])
    return associate(graph, links, reversed(order), rules)


def lightest(graph: Graph, budget: float, rules: Rules) -> AssociatedTree:
    """As `narrowest`, for one process, whose tree need not follow the links.

    The best elimination tree is annealed for as long as a few solves would take, unless it is a full grid's. One that
    narrowly misses the budget is worth all the effort, and `narrowest` besides.
    """
    if rules.bridges:
        return associate(graph, list(rules.bridges), graph.variables, rules)
    if rules != Rules():
        return narrowest(graph, budget, 0, rules)
    _, best = best_order(graph, budget)
    if max(best.tables) > min(budget * max(graph.states) ** _NEAR_MISS, HOPELESS):
        return best
    for attempt in range(4 if max(best.tables) > grid_table(graph) else 0):
        largest, total = best.size()
        steps = min(_STEPS_PER_LINK * len(graph.links), _MOST_STEPS // 4)
        if largest <= budget:
            steps = min(steps, int(8 * total / _ENTRIES_PER_STEP / (attempt + 1)))
        if steps < 5 * len(graph.variables):
            break
        if not attempt:  # propagating along a link spares a table one variable, which tells on dense networks
            best = min(best, _opened(graph, rules), _swept(graph, corners(graph), rules), key=AssociatedTree.size)
        best = narrow(best, steps, 0.3, 0, rules, Random(attempt), bridging=True)
    if max(best.tables) > budget and not cannot_fit(graph, budget):
        best = min(best, narrowest(graph, budget, budget, rules), key=AssociatedTree.size)
    return best


def narrowest(graph: Graph, budget: float, enough: float, rules: Rules) -> AssociatedTree:
    """The tree with the smallest largest table, then the smallest sum of tables. Any within `enough` will do.

    One sweep settles a full grid, or on a small one a cutset. Otherwise the best elimination tree tells what is
    plausible, and annealing goes on while the tree lags behind that, or while it is cheap beside the inference.
    Attempts alternate between reheating the best tree and taking the next best of the first trees. They go on
    far longer for a tree that narrowly misses the budget, since that decides whether the model runs at all.
    """
    best = _swept(graph, corners(graph), rules)
    if max(best.tables) <= enough:
        return best
    starts = [best, _opened(graph, rules)]
    if max(best.tables) <= grid_table(graph):
        return min(starts, key=AssociatedTree.size)
    rng, (order, yardstick) = Random(0), best_order(graph, HOPELESS)
    starts.append(_along_links(graph, order, rules))
    starts += [_swept(graph, ends, rules) for ends in permutations(far_corners(graph, rng), 2)]
    starts.sort(key=AssociatedTree.size)
    best, plausible = starts[0], max(yardstick.tables)
    steps = min(_STEPS_PER_LINK * len(graph.links), _MOST_STEPS // 4)
    patience = _PATIENCE
    for attempt in range(min(_ATTEMPTS_TO_FIT, _MOST_STEPS // steps)):
        largest, total = best.size()
        lagging = largest > plausible * (1 if attempt < 3 else graph.typical_states) and plausible <= HOPELESS
        cheap = largest <= _COMPUTABLE and (attempt + 1) * steps * _ENTRIES_PER_STEP < total
        nearly_fits = budget < largest <= budget * graph.typical_states**2
        if largest <= enough or not (nearly_fits or (attempt < _ATTEMPTS and patience > 0 and (lagging or cheap))):
            break
        start = starts[(attempt + 1) // 2 % len(starts)] if attempt % 2 else best
        best = min(best, narrow(start, steps, 0.8 if attempt else 0.4, enough, rules, rng), key=AssociatedTree.size)
        patience = _PATIENCE if max(best.tables) < largest else patience - 1
    return best


def quickest(graph: Graph, budget: float, rules: Rules) -> AssociatedTree:
    """The tree of least latency within the budget, or the narrowest if none fits.

    A shallow tree with light messages is taken as it is. Otherwise the most promising start is narrowed a little and
    then shortened. Only if that does not fit is the long search for a narrow tree worth its time.
    """
    rng = Random(0)
    ends, cutset, shallow = corners(graph), loop_cutset(graph), shallow_tree(graph)
    found = [associate(graph, links, cutset + visited(shallow), rules) for links in (shallow, comb(graph, *ends))]
    found += [conditioning_tree(graph, cutset, shallow, rules), _swept(graph, ends, rules)]
    tree = min(found, key=lambda tree: tree.latency() * max(1.0, max(tree.tables) / budget))
    if max(tree.tables) <= budget and tree.latency() <= 1.2 * found[0].latency(per_entry=0.0):
        return tree
    steps = min(len(graph.links), 4000)
    found.append(narrow(tree, 3 * steps, 0.3, min(budget / 4, _LIGHT_TABLE), rules, rng))
    if max(found[-1].tables) <= 16 * budget:
        found.append(quicken(found[-1], 4 * steps, budget, rules, rng))
    if max(found[-1].tables) > budget:
        found.append(narrowest(graph, budget, budget, rules))
        if max(found[-1].tables) <= budget:
            found.append(quicken(found[-1], 4 * steps, budget, rules, rng))
    return min(found, key=lambda tree: (max(*tree.tables, budget), tree.latency()))
