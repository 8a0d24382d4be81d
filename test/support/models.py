"""Seeded random models."""

import numpy as np

from benchmarks.cases import named
from lc_ros.model.fleet import Model, Settings
from lc_ros.model.potentials import Tabular
from lc_ros.model.robot import Robot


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
