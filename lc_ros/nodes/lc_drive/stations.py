"""Where on a floor the stations are, and between which of them a robot carries loads."""

import math
import random
from collections.abc import Iterator, Sequence

from lc_ros.model.errors import ModelError, shown
from lc_ros.model.floor import Floor

STATIONS = 8


def spread_out(floor: Floor, count: int = STATIONS) -> list[str]:
    """So many nodes, if there are as many: the outermost first, and then each as far as can be from those before.

    They are in the largest part of the floor in which every node can be reached from every other.
    """
    import networkx as nx  # slow to import

    graph = nx.DiGraph([(edge.start, edge.end) for edge in floor.lane_of])
    names = max(sorted(map(sorted, nx.strongly_connected_components(graph))), key=len, default=[])
    if len(names) < 2:
        raise ModelError("the floor has no two nodes with a way there and back; add edges in the other direction")
    at = {name: floor.nodes[name].position for name in names}
    centre = [sum(axis) / len(at) for axis in zip(*at.values())]
    chosen = [max(at, key=lambda name: math.dist(at[name], centre))]
    gaps = dict.fromkeys(at, math.inf)
    while len(chosen) < min(count, len(at)):
        last = chosen[-1]
        gaps = {name: min(gap, math.dist(at[name], at[last])) for name, gap in gaps.items() if name != last}
        chosen.append(max(gaps, key=gaps.__getitem__))
    return chosen


def named_stations(floor: Floor, listed: str) -> list[str]:
    """From nodes joined by commas, each under its name in the model or its id in the floor's file."""
    nodes = {node.id: name for name, node in floor.nodes.items()} | {name: name for name in floor.nodes}
    words = [word.strip() for word in listed.split(",")]
    if unknown := [word for word in words if word not in nodes]:
        some = ", ".join(list(floor.nodes)[:3])
        raise ModelError(f"the station {shown(unknown[0])} is not a node of the floor, such as {some}")
    if len(stations := list(dict.fromkeys(nodes[word] for word in words))) < 2:
        raise ModelError(f"loads need two `stations` or more, not only {stations[0]}")
    return stations


def destinations(floor: Floor, stations: Sequence[str], start: str, seed: str) -> Iterator[str]:
    """From the node `start` on, each is drawn from the half of the other stations that are furthest from the last."""
    chance = random.Random(seed)
    while others := [station for station in stations if station != start]:
        here = floor.nodes[start].position
        others.sort(key=lambda station: math.dist(floor.nodes[station].position, here))
        yield (start := chance.choice(others[len(others) // 2 :]))
