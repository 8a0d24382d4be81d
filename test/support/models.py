"""The shipped models, and seeded random ones."""

import networkx as nx
import numpy as np

from lc_ros.model.examples import config_dir
from lc_ros.model.model import Model, Settings
from lc_ros.model.potentials import Tabular
from lc_ros.model.variable import Variable
from support.cases import named

EXAMPLES = sorted(path for path in config_dir().glob("*.yaml") if not path.stem.endswith("_map"))

GRAPHS = {
    "lone": nx.empty_graph(1),
    "unlinked": nx.empty_graph(3),
    "path": nx.path_graph(6),
    "star": nx.star_graph(7),
    "tree": nx.balanced_tree(2, 2),
    "ring": nx.cycle_graph(7),
    "grid": nx.grid_2d_graph(3, 3),
    "complete": nx.complete_graph(7),
    "bipartite": nx.complete_bipartite_graph(4, 4),
    "islands": nx.disjoint_union_all([nx.complete_graph(4), nx.cycle_graph(4), nx.empty_graph(1)]),
    **{f"random{seed}": nx.gnp_random_graph(9, 0.2 + seed / 10, seed=seed) for seed in range(6)},
}
KINDS = {
    "binary": {},
    "mixed": {"states": (1, 2, 3, 4)},
    "zeros": {"states": (2, 3), "zeros": 0.15},
    "extreme": {"states": (2, 3), "spread": 300.0},
}


def random_model(graph, seed, states=(2,), zeros=0.0, spread=1.0, **settings):
    """Asymmetric tables, with each robot's number of states drawn from `states`."""
    rng, graph = np.random.default_rng(seed), named(graph)
    robots = {}
    for name in graph:
        count = rng.choice(states)
        robots[name] = Variable(name, tuple(f"s{k}" for k in range(count)), rng.normal(size=count))
    links = {}
    for a, b in graph.edges:
        table = spread * rng.normal(size=(len(robots[a].states), len(robots[b].states)))
        table[rng.random(table.shape) < zeros] = -np.inf
        links[a, b] = Tabular(table)
    return Model(robots, links, settings=Settings(**settings))
