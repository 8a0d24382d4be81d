"""The `edges` section: how each direction of a lane drives."""

from lc_ros.formats.models.variables import per_state
from lc_ros.formats.value import Value
from lc_ros.model.limits import LARGEST
from lc_ros.model.model import EdgeTimes, Link, Model


def read_edge_times(section: Value, model: Model) -> dict[Link, EdgeTimes]:
    """An edge that the layout lacks is left out with a warning, as a floor may change after a fit."""
    if section.is_null:
        return {}
    if not model.lane_ends:
        raise section.error("needs variables that are lanes; give the model a `layout` with `variables: lanes`")
    edges: dict[Link, EdgeTimes] = {}
    for entry in section.elements():
        fields = entry.fields("from", "to", "seconds", "held_up", "slowdown")
        seconds = fields["seconds"]
        start, end = (model.node_names.find(fields[key].text()) or fields[key].text() for key in ("from", "to"))
        if (start, end) not in model.lanes_by_ends:
            entry.warn(f"the layout has no edge from {start!r} to {end!r}, so this is left out")
            continue
        if (start, end) in edges:
            raise entry.error(f"the edge from {start} to {end} is listed twice; remove one")
        states = model.variables[model.lanes_by_ends[start, end]].states
        held_up = per_state(fields["held_up"], states, 0, 1) if "held_up" in fields else None
        if held_up is not None and not 0 < held_up.min() <= held_up.max() < 1:
            raise fields["held_up"].error("one attempt must not rule a state out; give chances above 0 and below 1")
        slowdown = per_state(fields["slowdown"], states, 1, LARGEST) if "slowdown" in fields else None
        edges[start, end] = EdgeTimes(seconds.number(1 / LARGEST, LARGEST), held_up, slowdown)
    return edges
