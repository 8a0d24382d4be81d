"""The planner: which links form the associated tree, which are cut, and which are left loose.

The paper leaves this choice open, and the cost of inference is exponential in it. Quick walks over the network give
first trees (`walks`, `cutset`), annealing improves them (`tree`, `anneal`), and `local` decides how long to try.
One process needs no link to send a message, so it starts from an order of elimination (`fronts`, `elimination`).
Chance is seeded and effort is counted in steps, so the same network always gets the same plan.
"""

from dataclasses import replace
from random import Random

from lc_ros.inference.plan import Network, Plan
from lc_ros.inference.planner.bounded import bounded_tree
from lc_ros.inference.planner.cutset import conditioning_tree, loop_cutset
from lc_ros.inference.planner.elimination import best_order, cannot_fit, elimination_tree
from lc_ros.inference.planner.given import Rules, check_given, given_rules
from lc_ros.inference.planner.graph import ASTRONOMICAL, Graph, components
from lc_ros.inference.planner.local import lightest, narrowest, quickest
from lc_ros.inference.planner.reweighting import appearance_probabilities
from lc_ros.inference.planner.tree import AssociatedTree
from lc_ros.inference.planner.walks import shallow_tree
from lc_ros.model.model import GivenTree, Link, Settings

__all__ = ["make_plan"]


def make_plan(network: Network, settings: Settings, budget: int, *, in_process: bool = False) -> Plan:
    """The best plan found for `settings.method`. Only that of `bounded` is sure to fit the budget.

    A plan made `in_process` has the smallest tables whatever `settings.minimize` says, and robots cannot run it.
    Raises ModelError if `settings.given` cannot be honoured.
    """
    if settings.method in ("loopy", "trw"):
        return _loose_plan(network, settings.method)
    given = GivenTree() if settings.method == "clustering" else settings.given or GivenTree()
    given = given if in_process else replace(given, bridges=())
    check_given(network, given)
    limit = min(max([budget, *network.states.values()]), ASTRONOMICAL / 2)
    edges: list[Link] = []
    cuts: list[Link] = []
    loose: list[Link] = []
    largest = 0.0
    for graph in components(network):
        if graph.links:
            tree = _plan_component(graph, settings, given_rules(graph, given), limit, largest, in_process)
            largest = max(largest, *tree.tables)
            edges += graph.named_pairs(tree.descent())
            cuts += graph.named(tree.cuts())
            if settings.method == "bounded":
                loose += graph.named_pairs(link for link in graph.links if tree.is_loose(*link))
    return Plan(
        states=network.states,
        tree=tuple(edges),
        cuts=tuple(cuts),
        loose=dict.fromkeys(loose, 1.0),
        method="local" if settings.method == "bounded" and not loose else settings.method,
        bridges=frozenset(edges).difference(network.links),
    )


def _plan_component(
    graph: Graph, settings: Settings, rules: Rules, budget: float, largest: float, in_process: bool
) -> AssociatedTree:
    """`largest` is the largest table of the components planned so far."""
    if settings.method == "clustering":
        return elimination_tree(graph, best_order(graph, budget)[0], bare=True)
    if len(graph.links) < len(graph.variables):
        return AssociatedTree(graph, graph.links)
    if settings.method == "conditioning":
        return conditioning_tree(graph, loop_cutset(graph), shallow_tree(graph), rules)

    def exact(rules: Rules) -> AssociatedTree:
        if in_process:
            return lightest(graph, budget, rules)
        if settings.minimize == "table":
            return narrowest(graph, budget, min(largest, budget), rules)
        return quickest(graph, budget, rules)

    if settings.method == "local":
        return exact(rules)
    if not cannot_fit(graph, budget):
        for obeyed in dict.fromkeys([rules, Rules()]):
            if max((tree := exact(obeyed)).tables) <= budget:
                return tree
    return bounded_tree(graph, budget, Random(0))


def _loose_plan(network: Network, method: str) -> Plan:
    """Every link is loose. The tree only carries the report on convergence, so it is shallow."""
    links: list[Link] = []
    loose: dict[Link, float] = {}
    for graph in components(network):
        links += graph.named_pairs(shallow_tree(graph))
        weights = appearance_probabilities(graph, Random(0)) if method == "trw" else dict.fromkeys(graph.links, 1.0)
        loose.update(zip(graph.named_pairs(weights), weights.values()))
    return Plan(network.states, tree=tuple(links), loose=loose, method=method)
