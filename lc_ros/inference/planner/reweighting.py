"""Arc appearance probabilities for tree-reweighted belief propagation."""

from random import Random

from lc_ros.inference.planner.graph import Arc, Graph, spanning_tree

_FEWEST_TREES = 24


def appearance_probabilities(graph: Graph, rng: Random) -> dict[Arc, float]:
    """Each link's share of an even mixture of spanning trees.

    Every tree prefers the links that have appeared least, so the shares come out nearly equal and none is zero.
    """
    appearances = dict.fromkeys(graph.links, 0)
    links, trees = rng.sample(graph.links, len(graph.links)), 0
    while links and (trees < _FEWEST_TREES or not appearances[links[0]]):
        for link in spanning_tree(graph, links):
            appearances[link] += 1
        links.sort(key=appearances.__getitem__)
        trees += 1
    return {link: count / trees for link, count in appearances.items()}
