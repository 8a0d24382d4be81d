"""Route graphs of Nav2, Open-RMF and VDMA LIF: nodes with positions, and edges that each go one way."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.source import Source
from lc_ros.formats.value import Value
from lc_ros.formats.yaml_tree import parse_yaml
from lc_ros.model.errors import shown
from lc_ros.model.floor import Edge, Point, Vertex
from lc_ros.model.limits import LARGEST

_ON_ITS_NODE = 0.1  # metres within which a drawn path must start and end
_STEPS_PER_SPAN = 8  # straight pieces that stand for a curve between two knots


def read_nav2_route(source: Source) -> Outline:
    """As Nav2's GeoJsonGraphFileLoader: points are nodes, lines are edges, and other features do not count."""
    outline, frames = Outline.of(source, "nav2_route", "m"), set()
    features = [feature for feature in parse_yaml(source)["features"].elements() if not feature["geometry"].is_null]
    kinds = [(feature["geometry"]["type"].text(), feature) for feature in features]
    for point in (feature for kind, feature in kinds if kind == "Point"):
        keys = point["properties"]
        if (name := _id(keys["id"])) in outline.nodes:
            keys["id"].warn(f"two nodes have the id {name}, and as in Nav2 the last gets the edges; change one")
        outline.add_node(name, Vertex(id=name, position=_point(point["geometry"]["coordinates"])))
        frames.add(_optional(keys, "frame") or "map")
    for line in (feature for kind, feature in kinds if kind in ("LineString", "MultiLineString")):
        keys = line["properties"]
        start, end = (_known(outline, keys[key], _id(keys[key])) for key in ("startid", "endid"))
        _add_edge(outline, _id(keys["id"]), start, end, _points(line["geometry"].optional("coordinates")))
    if len(frames) > 1:
        listed = " and ".join(map(shown, sorted(frames)))
        source.warn(None, f"has nodes in the frames {listed}, which are taken for one; give all nodes in one frame")
    return outline


def read_rmf(source: Source) -> Outline:
    """As rmf_fleet_adapter's parse_graph: lanes count their level's vertices, and a lift joins its own in turn."""
    outline = Outline.of(source, "rmf", "m")
    lifts: dict[str, list[str]] = {}
    for level, parts in parse_yaml(source)["levels"].items():
        names = []
        for number, vertex in enumerate(parts["vertices"].elements()):
            position, (options, *_) = _point(vertex), vertex.elements()[2:] or [Value()]
            name = _optional(options, "name") or f"{level} {number}"
            _add_node(outline, vertex, name, Vertex(id=str(number), position=position, level=level))
            names.append(name)
            if lift := _optional(options, "lift"):
                lifts.setdefault(lift, []).append(name)
        for number, lane in enumerate(parts["lanes"].elements()):
            if len(ends := lane.elements()[:2]) < 2:
                raise lane.error("expected [from, to, options]; complete it, or check whether the file is cut off")
            start, end = (names[vertex.integer(0, len(names) - 1)] for vertex in ends)
            _add_edge(outline, str(number), start, end)
    for lift, stops in lifts.items():
        for below, above in pairwise(stops):
            _add_edge(outline, lift, below, above)
            _add_edge(outline, lift, above, below)
    return outline


def read_lif(source: Source) -> Outline:
    """Ids are unique in the whole file, and an edge may end in another of its layouts. Those of one map are a level."""
    outline, document = Outline.of(source, "lif", "m"), parse_yaml(source)
    origins = document.optional("origins").elements() if document.optional("layouts").is_null else []  # as in LIF 2
    layouts = [layout for holder in origins or [document] for layout in holder["layouts"].elements()]
    maps = [{_optional(node, "mapId") for node in layout["nodes"].elements()} for layout in layouts]
    for layout, own in zip(layouts, maps):
        stated, layout_id = _optional(layout, "layoutLevelId"), layout["layoutId"]
        part = stated or layout_id.text()
        shares_map = not stated and len(own) == 1 and maps.count(own) > 1
        level = (shares_map and min(own)) or part
        for node in layout["nodes"].elements():
            name = node["nodeId"].text()
            _add_node(outline, node, name, Vertex(id=name, position=_xy(node["nodePosition"]), level=level))
            outline.levels.setdefault(part, set()).add(name)
    for edge in (edge for layout in layouts for edge in layout["edges"].elements()):
        start, end = (_known(outline, edge[key], edge[key].text()) for key in ("startNodeId", "endNodeId"))
        curves = [vehicle.optional("trajectory") for vehicle in edge.optional("vehicleTypeEdgeProperties").elements()]
        drawn = next((_nurbs(curve) for curve in curves if not curve.is_empty), [])
        _add_edge(outline, edge["edgeId"].text(), start, end, drawn)
    return outline


def _nurbs(trajectory: Value) -> list[Point]:
    """Points along the curve, or its control points if it is straight between them or not a curve at all."""
    knot_vector, controls = trajectory["knotVector"], trajectory["controlPoints"].elements()
    points = list(map(_xy, controls))
    degree = trajectory["degree"].integer(1, 32) if _optional(trajectory, "degree") else 1
    if degree == 1 or len(points) < 3:
        return points
    knots = [knot.number(-LARGEST, LARGEST) for knot in knot_vector.elements()]
    spans = list(pairwise(sorted(set(knots[degree:-degree]))))
    if len(knots) != len(points) + degree + 1 or knots != sorted(knots) or len(points) <= degree or not spans:
        knot_vector.warn(
            f"does not fit a curve of degree {degree} with {len(points)} control points, so these are joined by "
            "straight lines; give as many rising knots as control points + degree + 1"
        )
        return points
    from scipy.interpolate import BSpline  # slow to import

    weights = [c["weight"].number(0, LARGEST) if _optional(c, "weight") else 1 for c in controls]
    steps = np.unique([np.linspace(*span, _STEPS_PER_SPAN + 1) for span in spans])
    curve = BSpline(knots, [(x * w, y * w, w) for (x, y), w in zip(points, weights)], degree)(steps)
    return [(x / w, y / w) for x, y, w in curve.tolist() if w > 0]


def _add_node(outline: Outline, where: Value, name: str, node: Vertex) -> None:
    if name in outline.nodes:
        raise where.error(f"two nodes are called {shown(name)}; rename one")
    outline.add_node(name, node)


def _known(outline: Outline, where: Value, name: str) -> str:
    if name not in outline.nodes:
        raise where.error(f"no node has the id {shown(name)}; add it or remove the edge")
    return name


def _add_edge(outline: Outline, id: str, start: str, end: str, drawn: Sequence[Point] = ()) -> None:
    """The nodes decide where an edge is: editors leave its drawing behind when they move one."""
    first, last = outline.nodes[start].position, outline.nodes[end].position
    fitting = (
        way[1:-1]
        for way in (drawn, drawn[::-1])
        if way and max(math.dist(way[0], first), math.dist(way[-1], last)) <= _ON_ITS_NODE
    )
    outline.add_edge(Edge(id=id, start=start, end=end, path=(first, *next(fitting, ()), last)))


def _id(value: Value) -> str:
    """GIS programs may write the id 7 as 7.0."""
    if value.is_null:
        raise value.expected("an id")
    return re.sub(r"^(\d+)\.0*$", r"\1", value.text())


def _optional(mapping: Value, key: str) -> str:
    value = mapping.optional(key)
    return "" if value.is_null else value.text()


def _point(value: Value) -> Point:
    if len(numbers := value.elements()) < 2:
        raise value.error("expected [x, y]; complete it, or check whether the file is cut off")
    return numbers[0].number(-LARGEST, LARGEST), numbers[1].number(-LARGEST, LARGEST)


def _points(value: Value) -> list[Point]:
    """Of a line or of several, whichever the feature calls itself."""
    parts = value.elements()
    if parts and not parts[0].is_list:
        return [_point(value)]
    return [point for part in parts for point in _points(part)]


def _xy(value: Value) -> Point:
    return value["x"].number(-LARGEST, LARGEST), value["y"].number(-LARGEST, LARGEST)
