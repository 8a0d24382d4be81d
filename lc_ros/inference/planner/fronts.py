"""Elimination orders that move one front across the network, from end to end.

The front is the variables that are linked to an eliminated one, and no table spans more than it and the variable that
leaves it. Eliminating a variable that does not enlarge the front is never a mistake, so such steps are always taken,
and a guide only decides where the front grows when it must.
"""

import math
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush

from lc_ros.inference.planner.graph import Around, Graph


def advance(around: Around, bits: Sequence[int], guide: Sequence[int]) -> tuple[list[int], list[int]]:
    """The variables in the order in which they leave the front, and in that in which they join it.

    No front is larger than the guide's own largest. Guided by hops from a grid's corner, the front is a diagonal.
    """
    rank = {variable: place for place, variable in enumerate(guide)}
    growth = {variable: sum([bits[other] for other in others]) for variable, others in around.items()}  # if it left now
    left: dict[int, None] = {}
    joined: dict[int, None] = {}
    free: list[tuple[int, int]] = []
    for forced in guide:
        free.append((0, rank[forced]))
        while free:
            variable = guide[heappop(free)[1]]
            if variable in left:
                continue
            left[variable] = None
            for new in (variable, *around[variable]):
                if new not in joined:
                    joined[new] = None
                    for other in (new, *around[new]):
                        growth[other] -= bits[new]
                        if growth[other] <= 0 and other not in left:
                            heappush(free, (growth[other], rank[other]))
    return list(left), list(joined)


def sweeps(graph: Graph, core: Around) -> Iterator[list[int]]:
    """Orders of the core without end: along the axes if there are positions, then from ever new remote variables.

    The axes ensure that gaps never make a grid wider. Each sweep from a variable is followed by one back along its
    fronts, which is no wider, and often narrower where walls led the first astray.
    """
    if len(at := graph.positions) == len(graph.variables):
        yield advance(core, graph.bits, sorted(core, key=lambda variable: at[variable]))[0]
        yield advance(core, graph.bits, sorted(core, key=lambda variable: at[variable][::-1]))[0]
    remoteness = graph.distances(0)
    while True:
        hops = graph.distances(max(remoteness, key=remoteness.__getitem__))
        remoteness = {variable: min(far, hops[variable]) for variable, far in remoteness.items()}
        order, joined = advance(core, graph.bits, [variable for variable in hops if variable in core])
        yield order
        yield advance(core, graph.bits, joined[::-1])[0]


def grid_table(graph: Graph) -> int:
    """The entries over M + 1 variables, if variables and links are as many as in a full M x N grid, and else 0.

    No part of a narrower grid has so many links, so a tree with this table ends the search.
    """
    count = len(graph.variables)
    sides = 2 * count - len(graph.links)  # M + N
    short = (sides - math.isqrt(max(0, sides**2 - 4 * count))) // 2
    is_grid = short * (sides - short) == count and max(map(len, graph.neighbours)) <= 4 and len(set(graph.states)) == 1
    return int(graph.states[0] ** (short + 1)) if is_grid else 0


def diagonals(graph: Graph) -> list[int]:
    """From a corner of a grid. On a square one, the tables have a fifth of the entries that columns would need."""
    corner = min(graph.variables, key=graph.degree)
    return advance(dict(enumerate(graph.neighbours)), graph.bits, list(graph.distances(corner)))[0]
