"""Moving AI floor maps, at one metre per cell."""

import re

import numpy as np

from lc_ros.formats.layouts.aisles import find_aisles
from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.source import Source
from lc_ros.model.floor import OCCUPIED, VACANT, Occupancy
from lc_ros.model.limits import MAX_MAP_CELLS
from lc_ros.model.potentials import Mask

_FREE, _BLOCKED = ".GS", "@OTW"


def read_map(source: Source, spacing: int) -> Outline:
    free = _read_floor(source)
    cells = np.where(free, VACANT, OCCUPIED).astype(np.int8)
    occupancy = Occupancy(cells=cells, resolution=1.0, origin=(-0.5, 0.5 - len(free), 0.0))
    return find_aisles(source, "movingai", "cells of 1 m", free, spacing, occupancy)


def _read_floor(source: Source) -> Mask:
    start = re.search(r"^[ \t]*map[ \t]*$", source.text, re.IGNORECASE | re.MULTILINE)
    header = source.text[: start.start()] if start else ""
    sizes = [re.search(rf"\b{key}[ \t]+0*([1-9]\d{{0,8}})\b", header, re.IGNORECASE) for key in ("height", "width")]
    if start is None or None in sizes:
        raise source.error(1, "is not a Moving AI map; start it with the lines `height N`, `width N` and `map`")
    height, width = (int(size[1]) for size in sizes if size)
    line = source.line_at(start.start())
    if height * width > MAX_MAP_CELLS:
        raise source.error(line, f"{height}x{width} cells are more than the limit of {MAX_MAP_CELLS}; crop the map")
    cells = bytearray()
    offset = start.end()
    for match in re.compile(r"\S+").finditer(source.text, offset):
        line += source.text.count("\n", offset, match.start())
        offset, row = match.start(), match[0].upper()
        if unknown := set(row) - set(_FREE + _BLOCKED):
            raise source.error(line, f"unknown terrain {min(unknown)!r}; use one of {_FREE} or, if blocked, {_BLOCKED}")
        if len(row) != width:
            raise source.error(
                line, f"has {len(row)} cells, not {width}; correct `width`, or check whether it is cut off"
            )
        if len(cells) == height * width:
            raise source.error(line, f"the map has more than {height} rows; correct `height`")
        cells += row.encode()
    if len(cells) < height * width:
        raise source.error(
            line, f"the map ends after {len(cells) // width} of {height} rows; check whether it is cut off"
        )
    return np.isin(np.frombuffer(cells, np.uint8), list(_FREE.encode())).reshape(height, width)
