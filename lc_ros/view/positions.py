"""Where to draw each variable."""

import math

import networkx as nx
import numpy as np

from lc_ros.model.floor import Point
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array

_PIVOTS = 50


def positions(model: Model) -> dict[str, Point]:
    """The model's positions if every variable has one; else a layout in which distance follows hops, about 1 m each."""
    given = {name: variable.position for name, variable in model.variables.items() if variable.position is not None}
    if len(given) == len(model.variables):
        return given
    graph = nx.Graph()
    graph.add_nodes_from(model.variables)
    graph.add_edges_from(model.links)
    placed: dict[str, Point] = {}
    left = bottom = height = 0.0
    for part in sorted(map(sorted, nx.connected_components(graph)), key=len, reverse=True):
        points = _by_hops(graph, part)
        points += (left, bottom) - points.min(axis=0)
        placed |= {name: (float(x), float(y)) for name, (x, y) in zip(part, points)}
        left, height = points[:, 0].max() + 1, max(height, points[:, 1].max() + 1)
        if left > 1.5 * math.sqrt(len(graph)):
            left, bottom = 0.0, height
    return placed


def _by_hops(graph: nx.Graph, names: list[str]) -> Array:
    """Pivot MDS (Brandes and Pich), then springs to separate variables that it puts in one place."""
    if len(names) < 3:
        return np.array([(k, 0.0) for k in range(len(names))])
    pivots = names[:: math.ceil(len(names) / _PIVOTS)]
    hops = [nx.single_source_shortest_path_length(graph, pivot) for pivot in pivots]
    squares = np.array([[row[name] ** 2 for row in hops] for name in names], dtype=float)
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    vectors, values, _ = np.linalg.svd(squares, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(values[:2])
    if len(names) < 500:  # networkx needs scipy beyond this
        start = points / np.abs(points).max() + np.random.default_rng(0).normal(0, 0.02, points.shape)
        sprung = nx.spring_layout(graph.subgraph(names), pos=dict(zip(names, start)), iterations=100, seed=0)
        points = np.array([sprung[name] for name in names])
    index = {name: k for k, name in enumerate(names)}
    plane = points[:, 0] + 1j * points[:, 1]
    links = np.array([plane[index[a]] - plane[index[b]] for a, b in graph.edges(names)])
    plane *= np.exp(-0.25j * np.angle(np.sum(links**4))) / np.median(abs(links))  # a grid comes out upright
    return np.column_stack([plane.real, plane.imag])
