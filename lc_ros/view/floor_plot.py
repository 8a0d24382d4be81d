"""The floor beneath a picture of a model: its map, its lanes and which way they go."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.transforms import Affine2D

from lc_ros.model.floor import OCCUPIED, VACANT, Floor, Occupancy
from lc_ros.view.plot import literal


def side_by_side(floor: Floor) -> Floor:
    """With each level moved to the right of the one before."""
    xs = [node.position[0] for node in floor.nodes.values()]
    step, levels = 1.2 * (max(xs) - min(xs)) + 1, list(dict.fromkeys(node.level for node in floor.nodes.values()))
    if len(levels) == 1:
        return floor
    shifts = {name: step * levels.index(node.level) for name, node in floor.nodes.items()}
    nodes = {
        name: replace(n, position=(n.position[0] + shifts[name], n.position[1])) for name, n in floor.nodes.items()
    }
    lanes = {}
    for name, lane in floor.lanes.items():
        edges = (
            replace(edge, path=(*((x + shifts[edge.start], y) for x, y in edge.path[:-1]), nodes[edge.end].position))
            for edge in lane.edges
        )
        lanes[name] = replace(lane, edges=tuple(edges))
    return replace(floor, nodes=nodes, lanes=lanes)


def draw_floor(axes: Any, floor: Floor, floor_map: Occupancy | None) -> Any:
    """Returns the lanes, in their order, for the caller to colour."""
    width = min(max(60 / math.sqrt(len(floor.lanes) or 1), 1.5), 9)
    paths = [lane.path for lane in floor.lanes.values()]
    every_way = [edge.path for edge in floor.lane_of]
    axes.add_collection(LineCollection(every_way, colors="#b0bec5", linewidths=width + 1.2, capstyle="round", zorder=1))
    lanes = axes.add_collection(LineCollection(paths, colors="#eceff1", linewidths=width, zorder=1.1))
    if one_way := [lane.edges[0].path[-2:] for lane in floor.lanes.values() if lane.one_way]:
        starts, ends = np.array(one_way).transpose(1, 0, 2)
        for (x, y), (right, up) in zip(0.25 * starts + 0.75 * ends, ends - starts):
            arrow = (3, 0, math.degrees(math.atan2(up, right)) - 90)
            axes.plot(x, y, marker=arrow, markersize=width + 3, color="#2e7d32", markeredgecolor="white", zorder=2.5)
        axes.plot([], [], ">", color="#2e7d32", label="one way")
    levels = {node.level: node.position for node in sorted(floor.nodes.values(), key=lambda node: node.position[1])}
    for level, top in levels.items() if len(levels) > 1 else ():
        axes.annotate(literal(level), top, xytext=(0, 16), textcoords="offset points", ha="center", fontweight="bold")
    if floor_map and len(levels) == 1 and (floor_map.cells >= VACANT).any():
        _draw_map(axes, floor_map)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_axis_on()
    axes.margins(0.06)
    return lanes


def _draw_map(axes: Any, occupancy: Occupancy) -> None:
    """Only the part that is known: a mapping run leaves wide margins."""
    cells, (x, y, yaw) = occupancy.cells[::-1], occupancy.origin
    greys = np.where(cells == VACANT, np.uint8(255), np.where(cells == OCCUPIED, np.uint8(70), np.uint8(225)))
    rows, columns = (np.flatnonzero((cells >= VACANT).any(axis=axis)) for axis in (1, 0))
    left, right, bottom, top = columns[0], columns[-1] + 1, rows[0], rows[-1] + 1
    placed = Affine2D().scale(occupancy.resolution).rotate(yaw).translate(x, y)
    limits = axes.dataLim.frozen()
    image = axes.imshow(greys[bottom:top, left:right], cmap="gray", vmin=0, vmax=255, origin="lower", zorder=0)
    image.set(extent=(left, right, bottom, top), transform=placed + axes.transData)
    image.sticky_edges.x[:] = image.sticky_edges.y[:] = []
    axes.dataLim.set(limits)  # imshow has added the pixels' numbers to them
    axes.update_datalim(placed.transform([(a, b) for a in (left, right) for b in (bottom, top)]))
