"""What a user's given tree fixes, and how any other tree is bent to obey it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

from lc_ros.inference.plan import Network, pair
from lc_ros.inference.planner.graph import Arc, Forest, Graph, spanning_tree
from lc_ros.inference.planner.tree import AssociatedTree
from lc_ros.model.errors import ModelError
from lc_ros.model.model import GivenTree


@dataclass(frozen=True)
class Rules:
    """Limits on the search. Cuts are written (loop cutset variable, host)."""

    barred: frozenset[Arc] = frozenset()  # cuts not to make: a link barred both ways is on the tree
    pinned: frozenset[Arc] = frozenset()  # cuts to make, unless the tree cannot span without the link
    bridges: tuple[Arc, ...] = ()  # of a plan file that was made for one process

    def keeps(self, a: int, b: int) -> bool:
        """Whether this link must be on the tree."""
        return (a, b) in self.barred and (b, a) in self.barred


def check_given(network: Network, given: GivenTree) -> None:
    """Raise ModelError if `given` names what the network lacks, or contradicts itself."""
    for variable in (*given.cutset, *chain(*given.tree, *given.cuts)):
        if variable not in network.states:
            raise ModelError(f"the given tree or cutset names the unknown variable {variable!r}")
    for part, links in (("tree", given.tree), ("cuts", given.cuts)):
        for a, b in links:
            if pair(a, b) not in network.links:
                raise ModelError(f"{a}-{b} in the given {part} is not a link")
    tree, cuts = {pair(*link) for link in given.tree}, set(given.cuts)
    for a, b in given.cuts:
        if pair(a, b) in tree:
            raise ModelError(f"the link {a}-{b} is given both as a tree link and as a cut")
        if (b, a) in cuts:
            raise ModelError(f"the link {a}-{b} is given as a cut at both ends")


def given_rules(graph: Graph, given: GivenTree) -> Rules:
    """The rules for one component. Raise ModelError if the links that must be on the tree form a cycle."""
    if given == GivenTree():
        return Rules()
    numbers = graph.numbers
    tree = sorted({(numbers[min(link)], numbers[max(link)]) for link in given.tree if link[0] in numbers})
    cuts = frozenset((numbers[variable], numbers[host]) for variable, host in given.cuts if variable in numbers)
    forest = Forest(len(graph.variables))
    for link, (a, b) in zip(tree, graph.named(tree)):
        if not forest.join(*link):
            raise ModelError(f"the given tree has a cycle, which the link {a}-{b} closes")
    rules = Rules(
        barred=frozenset(chain(tree, (link[::-1] for link in chain(tree, cuts)))),
        pinned=cuts,
        bridges=tuple((numbers[a], numbers[b]) for a, b in given.bridges if a in numbers and b in numbers),
    )
    if not given.cutset:
        return rules
    cutset = {numbers[name] for name in given.cutset if name in numbers} | {variable for variable, _ in cuts}
    uncut = [link for link in graph.links if cutset.isdisjoint(link) and link not in rules.barred]
    for link, (a, b) in zip(uncut, graph.named(uncut)):
        if not forest.join(*link):
            cause = "cutset and tree leave" if tree else "cutset leaves"
            raise ModelError(f"the given {cause} a loop through the link {a}-{b}: add one of the two to the cutset")
    others = (
        (variable, host)
        for variable in graph.variables
        if variable not in cutset
        for host in graph.neighbours[variable]
    )
    return replace(rules, barred=rules.barred.union(others))


def associate(graph: Graph, links: list[Arc], order: Iterable[int], rules: Rules) -> AssociatedTree:
    """The associated tree on these spanning links, each link left over being cut at the end that is first in `order`.

    Where the rules object, they prevail.
    """
    barred, pinned = rules.barred, rules.pinned
    if barred or rules.bridges:

        def reluctance(link: Arc) -> int:
            return 0 if rules.keeps(*link) else 2 if link in pinned or link[::-1] in pinned else 1

        links = spanning_tree(graph, sorted(links + graph.links, key=reluctance))
    rank = {variable: place for place, variable in enumerate(dict.fromkeys(order))}
    on_tree = {*links, *((b, a) for a, b in links)}
    cuts = [(a, b) if rank[a] < rank[b] else (b, a) for a, b in graph.links if (a, b) not in on_tree]
    return AssociatedTree(graph, links, (cut[::-1] if cut in barred else cut for cut in cuts))
