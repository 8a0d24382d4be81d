"""The aisle network of a map.

In every band of `spacing` rows, and of columns, the clearest one is a lane. A variable stands wherever two lanes cross
on free floor, and is linked to the next along each lane unless something is in the way. Where that leaves parts of
one floor unconnected, shortest paths join them, with a variable at each turn. So every link is straight and clear.
"""

from collections import deque
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from lc_ros.formats.layouts.grid import cell_name
from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.source import Source
from lc_ros.model.floor import Cell, Occupancy, Vertex
from lc_ros.model.limits import MAX_VARIABLES
from lc_ros.model.potentials import Mask


def find_aisles(
    source: Source, format: str, unit: str, free: Mask, spacing: int, occupancy: Occupancy, merged: int = 1
) -> Outline:
    """A cell of `free` is `merged` by `merged` cells of `occupancy`, whose rows and columns name the variables."""
    rows, columns = _lanes(free.sum(axis=1), spacing), _lanes(free.sum(axis=0), spacing)
    if (count := free[np.ix_(rows, columns)].sum()) > MAX_VARIABLES:
        raise source.error(None, f"gives {count} nodes, more than the limit of {MAX_VARIABLES}; raise `spacing`")
    cells = [(row, column) for row in rows for column in columns if free[row, column]]
    links = [((r, a), (r, b)) for r in rows for a, b in pairwise(columns) if free[r, a : b + 1].all()]
    links += [((a, c), (b, c)) for c in columns for a, b in pairwise(rows) if free[a : b + 1, c].all()]
    links += _detours(free, cells, links)

    outline = replace(Outline.of(source, format, unit), occupancy=occupancy)
    names, half = {}, (merged - 1) / 2
    for cell in sorted({*cells, *(cell for link in links for cell in link)}):
        row, column = cell[0] * merged, cell[1] * merged
        names[cell] = name = cell_name(row, column)
        outline.add_node(name, Vertex(id=name, position=occupancy.point(row + half, column + half)))
    for first, second in sorted(map(sorted, links)):
        outline.add_link(names[first], names[second])
    return outline


def _lanes(free_cells: NDArray[np.int_], spacing: int) -> list[int]:
    """The index with the most free cells in each band; of equals, the nearest to the band's middle."""
    lanes = []
    for start in range(0, len(free_cells), spacing):
        band = free_cells[start : start + spacing]
        if band.any():
            best = np.flatnonzero(band == band.max())
            lanes.append(start + int(best[np.abs(best - len(band) // 2).argmin()]))
    return lanes


def _detours(free: Mask, variables: list[Cell], links: list[tuple[Cell, Cell]]) -> list[tuple[Cell, Cell]]:
    """Links that join the network's parts: search outwards from every variable until two parts' searches meet."""
    from networkx.utils import UnionFind  # slow to import, and only maps need it

    parts = UnionFind(variables)
    for link in links:
        parts.union(*link)
    apart = len(list(parts.to_sets())) - 1
    owner = {variable: variable for variable in variables}
    previous: dict[Cell, Cell] = {}
    padded = np.pad(free, ((0, 1), (0, 1)))  # index -1 is then blocked too

    def way_home(cell: Cell) -> list[Cell]:
        way = [cell]
        while way[-1] in previous:
            way.append(previous[way[-1]])
        return way

    detours: list[tuple[Cell, Cell]] = []
    queue = deque(variables)
    while queue and apart > 0:
        row, column = cell = queue.popleft()
        for step in ((row, column + 1), (row + 1, column), (row, column - 1), (row - 1, column)):
            if not padded[step]:
                continue
            if step not in owner:
                owner[step], previous[step] = owner[cell], cell
                queue.append(step)
            elif parts[owner[step]] != parts[owner[cell]]:
                parts.union(owner[step], owner[cell])
                apart -= 1
                detours += pairwise(_turns(way_home(cell)[::-1] + way_home(step)))
    return detours


def _turns(path: list[Cell]) -> list[Cell]:
    """A path's ends and the cells where it changes direction."""
    bends = [b for a, b, c in zip(path, path[1:], path[2:], strict=False) if a[0] != c[0] and a[1] != c[1]]
    return [path[0], *bends, path[-1]]
