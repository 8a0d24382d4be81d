"""Nav2 occupancy maps: a YAML file and the image that it names, read as nav2_map_server reads them."""

import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lc_ros.formats.layouts.aisles import find_aisles
from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.output import note_input
from lc_ros.formats.source import Source
from lc_ros.formats.value import Fields, Value
from lc_ros.formats.yaml_tree import parse_yaml
from lc_ros.model.floor import OCCUPIED, UNKNOWN, VACANT, Occupancy
from lc_ros.model.limits import LARGEST, MAX_MAP_CELLS, MAX_PIXELS
from lc_ros.model.names import Names
from lc_ros.model.potentials import Mask

_SPACING, _CLEARANCE = 2.0, 0.2  # metres, unless the layout gives them
_CELL = 0.1  # metres: finer pixels are merged before lanes are looked for
_UNEXPLORED, _MOST_UNEXPLORED = 205, 0.05  # the grey of unknown space, and its share of the floor that gets a warning
_MODES = Names("mode", ("trinary", "scale", "raw"))


def read_nav2_map(source: Source, layout: Fields) -> Outline:
    from scipy import ndimage  # slow to import

    spacing = layout.optional("spacing", _SPACING).positive()
    clearance = layout.optional("clearance", _CLEARANCE).number(0)
    occupancy, unexplored = read_cells(source)
    height, width = occupancy.cells.shape
    merged = max(1, min(int(_CELL / occupancy.resolution + 1e-6), height, width))
    rows, columns, cell = height // merged, width // merged, merged * occupancy.resolution
    if rows * columns > MAX_MAP_CELLS:
        raise source.error(
            None, f"has {rows}x{columns} cells of {cell:g} m, over the limit of {MAX_MAP_CELLS}; crop it"
        )
    pixels = occupancy.cells[: rows * merged, : columns * merged] == VACANT
    free = pixels.reshape(rows, merged, columns, merged).all(axis=(1, 3))
    free &= (ndimage.distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1] - 0.5) * cell >= clearance - 1e-9
    if not free.any():
        raise source.error(
            None,
            f"has no free floor {clearance:g} m clear of obstacles; "
            "check `negate` and `free_thresh`, or lower the layout's `clearance`",
        )
    band = max(1, round(min(spacing / cell, rows + columns)))
    # A lidar sees only the outline of a rack or a pallet, so their insides are often free, but out of reach.
    parts, _ = ndimage.label(free)
    areas = np.bincount(parts[free])
    free &= areas[parts] >= min(band**2, areas.max())
    if (share := unexplored[: rows * merged : merged, : columns * merged : merged][free].mean()) > _MOST_UNEXPLORED:
        source.warn(
            None,
            f"by its `free_thresh` the grey {_UNEXPLORED}, in which Nav2 saves unknown space, is free, and makes up "
            f"{share:.0%} of the floor that gets lanes; if that is outside the building, write `free_thresh: 0.196`",
        )
    return find_aisles(source, "nav2_map", "m", free, band, occupancy, merged)


def read_cells(source: Source) -> tuple[Occupancy, Mask]:
    """Also which pixels have the grey of unknown space, whatever the thresholds make of it."""
    keys = parse_yaml(source)
    image = keys["image"]
    origin = [number.number(-LARGEST, LARGEST) for number in keys["origin"].elements()]
    if len(origin) != 3:
        raise keys["origin"].error(f"expected [x, y, yaw], found a list of {len(origin)}")
    resolution = keys["resolution"].number(1e-6, 1e6)
    negate = keys["negate"].integer() != 0 if keys["negate"].text().isdigit() else keys["negate"].flag()
    free, occupied = (np.float32(keys[key].number(0, 1)) for key in ("free_thresh", "occupied_thresh"))
    raw = keys.optional("mode", "trinary").one_of(_MODES) == "raw"

    greys = np.arange(256, dtype=np.float32)
    chances = greys / 100 if raw else greys / 255 if negate else 1 - greys / 255
    meanings = np.select([chances > 1, chances <= free, chances >= occupied], [UNKNOWN, VACANT, OCCUPIED], UNKNOWN)
    grey, opaque = _read_image(image, Path(source.file).parent)
    cells = meanings.astype(np.int8)[grey]
    if not raw:
        cells[~opaque] = UNKNOWN
    return Occupancy(cells=cells, resolution=resolution, origin=(origin[0], origin[1], origin[2])), grey == _UNEXPLORED


def _read_image(name: Value, folder: Path) -> tuple[NDArray[np.uint8], Mask]:
    """Each pixel's grey from 0 to 255, and whether it is opaque."""
    from PIL import Image

    note_input(path := name.path(folder))
    too_large = f"has more than the limit of {MAX_PIXELS} pixels; crop it"
    try:
        with (
            warnings.catch_warnings(record=True),  # Pillow's own of a large image
            Image.open(path, formats=("PPM", "PNG", "BMP", "JPEG", "TIFF")) as image,
        ):
            if image.width * image.height > MAX_PIXELS:
                raise name.error(f"{path} {too_large}")
            if image.mode.startswith("I"):  # 16 bits
                grey = (np.asarray(image) // 257).astype(np.uint8)
                return grey, np.ones(grey.shape, dtype=bool)
            both = np.asarray(image.convert("RGBA").convert("LA"))
            return both[..., 0], both[..., 1] == 255
    except Image.DecompressionBombError:
        raise name.error(f"{path} {too_large}") from None
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or error
        advice = "check the path, and that it is a whole PGM or PNG image"
        raise name.error(f"the image {path} of this Nav2 map cannot be read ({cause}); {advice}") from None
