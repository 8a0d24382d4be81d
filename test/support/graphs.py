"""Graphs to plan for, and yardsticks for the plans."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import networkx as nx
from networkx.algorithms.approximation import treewidth_min_fill_in

from lc_ros.formats.layouts.moving_ai import read_map
from lc_ros.formats.source import Source
from lc_ros.inference.plan import Network, Plan, pair
from support.cases import DATA


def binary_network(graph: nx.Graph, seed: int = 0) -> Network:
    """Two states a robot, and shuffled names that give no hint of the layout."""
    names = {node: f"r{k}" for k, node in enumerate(random.Random(seed).sample(list(graph), len(graph)))}
    return Network(dict.fromkeys(names.values(), 2), {pair(names[a], names[b]): 0.5 for a, b in graph.edges()})


def within_range(positions: Mapping[Any, tuple[float, ...]], reach: float) -> nx.Graph:
    graph = nx.empty_graph(positions)
    graph.add_edges_from(
        (a, b) for a, b in combinations(positions, 2) if math.dist(positions[a], positions[b]) <= reach
    )
    return graph


def range_graph(robots: int, degree: float, seed: int) -> nx.Graph:
    """Robots scattered over a square, each with about `degree` others in range."""
    rng = random.Random(f"{robots} {degree} {seed}")
    reach = math.sqrt(degree / (math.pi * robots))
    return within_range({robot: (rng.random(), rng.random()) for robot in range(robots)}, reach * (1 + reach / 2))


def grid_with_gaps(rows: int, columns: int, seed: int) -> nx.Graph:
    """By turns, a grid that lacks random links, random cells, whole columns of links, links along walls, or blocks."""
    rng, graph = random.Random(seed), nx.grid_2d_graph(rows, columns)
    share = rng.choice([0.01, 0.03, 0.1, 0.2])
    if seed % 5 == 0:
        graph.remove_edges_from([link for link in graph.edges if rng.random() < share])
    elif seed % 5 == 1:
        graph.remove_nodes_from([cell for cell in graph if rng.random() < share])
    elif seed % 5 == 2:
        shelves = rng.sample(range(columns), columns // 3)
        graph.remove_edges_from(((row, column), (row + 1, column)) for column in shelves for row in range(rows))
    for _ in range(rng.randint(1, 8) if seed % 5 > 2 else 0):
        row, column, steps = rng.randrange(rows), rng.randrange(columns), range(rng.randint(2, rows))
        if seed % 5 == 4:
            graph.remove_nodes_from((row + i // 2, column + j // 2) for i in steps for j in steps)
        elif rng.random() < 0.5:
            graph.remove_edges_from(((row + i, column), (row + i, column + 1)) for i in steps)
        else:
            graph.remove_edges_from(((row, column + j), (row + 1, column + j)) for j in steps)
    return graph


def layouts() -> Iterator[tuple[str, nx.Graph]]:
    folder = DATA / "layouts"
    rows = [line.split() for line in (folder / "mote_locs.txt").read_text().splitlines()[1:]]
    for reach in (6, 8, 10):
        yield f"Intel lab, {reach} m", within_range({row[0]: tuple(map(float, row[1:])) for row in rows if row}, reach)
    yield "Abilene", nx.read_gml(folder / "Abilene.gml")
    yield "Cogentco", nx.Graph(nx.read_graphml(folder / "Cogentco.graphml"))
    for spacing in (12, 24, 50):
        floor = read_map(Source.read(folder / "warehouse-20-40-10-2-2.map"), spacing)
        yield f"warehouse, every {spacing} cells", nx.Graph(list(floor.links))


def variables(plan: Plan) -> int:
    """The most variables in one table, the robot's own included."""
    return max(len(plan.relevant_at(robot) | {robot}) for robot in plan.states)


def min_fill_clique(network: Network) -> int:
    numbers = {name: number for number, name in enumerate(network.states)}
    graph = nx.empty_graph(len(numbers))
    graph.add_edges_from((numbers[a], numbers[b]) for a, b in network.links)
    return int(treewidth_min_fill_in(graph)[0]) + 1
