"""What the page draws that never changes."""

import io
import json

import numpy as np
from PIL import Image

from lc_ros.model.floor import OCCUPIED, VACANT
from lc_ros.model.model import Model
from lc_ros.view.positions import positions


def backdrop_files(model: Model, title: str) -> dict[str, bytes]:
    """A place's path is a lane's, or one point. The map is grey and partly transparent, to suit light and dark."""
    lanes = {name: lane.path for name, lane in model.floor.lanes.items()} if model.floor else {}
    paths = lanes if model.is_of_lanes else {name: (at,) for name, at in positions(model).items()}
    floor_map, picture = model.occupancy, io.BytesIO()
    if floor_map:
        opacity = np.select([floor_map.cells == OCCUPIED, floor_map.cells == VACANT], [130, 0], 35).astype(np.uint8)
        Image.fromarray(np.dstack([np.full_like(opacity, 128), opacity])).save(picture, "png")
    floor = {
        "title": title,
        "roaming": bool(model.fleet),
        "places": [{"name": name, "states": v.states, "path": paths[name]} for name, v in model.variables.items()],
        "links": [] if model.is_of_lanes else list(model.links),
        "map": floor_map and {"origin": floor_map.origin, "resolution": floor_map.resolution},
    }
    return {"floor": json.dumps(floor).encode(), "map.png": picture.getvalue(), "favicon.ico": b""}
