"""Seeded random models."""

import networkx as nx
import numpy as np

from lc_ros.model.fleet import Model, Settings
from lc_ros.model.potentials import Ising, Tabular
from lc_ros.model.robot import Robot


def named(graph):
    return nx.relabel_nodes(graph, {node: f"n{index}" for index, node in enumerate(graph)})


def random_model(graph, seed, states=(2,), zeros=0.0, spread=1.0, **settings):
    """Asymmetric tables, with each robot's number of states drawn from `states`."""
    rng, graph = np.random.default_rng(seed), named(graph)
    robots = {}
    for name in graph:
        count = rng.choice(states)
        robots[name] = Robot(name, tuple(f"s{k}" for k in range(count)), rng.normal(size=count))
    links = {}
    for a, b in graph.edges:
        table = spread * rng.normal(size=(len(robots[a].states), len(robots[b].states)))
        table[rng.random(table.shape) < zeros] = -np.inf
        links[a, b] = Tabular(table)
    return Model(robots, links, settings=Settings(**settings))


def spin_glass(graph, seed, coupling=1.0, field=0.3, **settings):
    """Ising, with couplings uniform in +-coupling and fields uniform in +-field."""
    rng, graph = np.random.default_rng(seed), named(graph)
    robots = {name: Robot(name, ("down", "up"), rng.uniform(-field, field) * np.array([-1.0, 1.0])) for name in graph}
    links = {link: Ising(rng.uniform(-coupling, coupling)) for link in graph.edges}
    return Model(robots, links, settings=Settings(**settings))
