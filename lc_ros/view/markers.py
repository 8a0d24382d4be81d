"""RViz markers, drawn from what the robots publish anyway."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from geometry_msgs.msg import Point, Pose, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from lc_ros.model.model import Model
from lc_ros.protocol.belief import EXACT, Report
from lc_ros.ros import qos, topics
from lc_ros.ros.timers import TIMERS
from lc_ros.view.badness import bad_state, badness
from lc_ros.view.overview import Overview
from lc_ros.view.positions import positions
from lc_ros.view.walls import wall_points

Colour = tuple[float, float, float]

_LOW, _HIGH, _NONE = (0.2, 0.5, 1.0), (1.0, 0.2, 0.1), (0.4, 0.4, 0.4)
_TREE, _CUTSET, _LINK, _TEXT = (1.0, 1.0, 1.0), (0.8, 0.4, 1.0), (0.6, 0.6, 0.6), (1.0, 1.0, 1.0)


def _rgba(colour: Colour) -> Any:
    return ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)


def _marker(group: str, number: int, shape: int, colour: Colour, size: Sequence[float], **fields: Any) -> Any:
    scale = Vector3(x=size[0], y=size[1], z=size[2])
    return Marker(ns=group, id=number, type=shape, color=_rgba(colour), scale=scale, **fields)


def _shade(chance: float) -> Colour:
    red, green, blue = (low + chance * (high - low) for low, high in zip(_LOW, _HIGH))
    return red, green, blue


def _summary(report: Report) -> tuple[Colour, str]:
    """Blue to red with the probability of the bad state, and the label. RViz draws spaces very wide."""
    if not report.chances:
        return _NONE, f"{report.name}\n{report.status}\n{report.action}"
    state, chance = bad_state(report.chances)
    status = "" if report.status == EXACT else f"\n{report.status}"
    return _shade(chance), f"{report.name}\n{state}={chance:.2f}\n{report.action}{status}"


def robot_markers(reports: Sequence[Report], at: Mapping[str, tuple[float, float]]) -> Iterator[Any]:
    def point(robot: str, height: float = 0.0, north: float = 0.0) -> Any:
        return Point(x=float(at[robot][0]), y=at[robot][1] + north, z=height)

    lines: dict[str, list[Any]] = {"links": [], "tree": []}
    for number, report in enumerate(report for report in reports if report.name in at):
        robot, belief, (colour, label) = report.name, report.belief, _summary(report)
        yield _marker("beliefs", number, Marker.SPHERE, colour, (0.7, 0.7, 0.7), pose=Pose(position=point(robot, 0.35)))
        above = Pose(position=point(robot, 1.0, 1.0))
        yield _marker("labels", number, Marker.TEXT_VIEW_FACING, _TEXT, (0.0, 0.0, 0.28), pose=above, text=label)
        if belief and belief.cuts:
            yield _marker(
                "cutset", number, Marker.CYLINDER, _CUTSET, (1.0, 1.0, 0.05), pose=Pose(position=point(robot))
            )
        running = belief or report.places
        for other in running.neighbours if running else ():
            if robot < other and other in at:
                lines["tree" if belief and other in belief.tree else "links"] += [point(robot), point(other)]
    for group, colour, width in (("links", _LINK, 0.03), ("tree", _TREE, 0.12)):
        if lines[group]:
            yield _marker(group, 0, Marker.LINE_LIST, colour, (width, 0.0, 0.0), points=lines[group])


def _flat(x: float, y: float) -> Any:
    return Point(x=float(x), y=float(y))


class Backdrop:
    """The map's walls, the floor's lanes and a fleet's places. Each kind is one marker, as there may be thousands."""

    def __init__(self, model: Model) -> None:
        floor, of_lanes = model.floor, model.is_of_lanes
        self._lanes = [
            (name if of_lanes else "", _flat(*end))
            for name, lane in (floor.lanes if floor else {}).items()
            for piece in pairwise(lane.path)
            for end in piece
        ]
        places = positions(model) if model.fleet and not of_lanes else {}
        self._places = [(name, _flat(*at)) for name, at in places.items()]
        walls = [_flat(*at) for at in wall_points(model)]
        self._walls = [_marker("walls", 0, Marker.CUBE_LIST, _LINK, (0.2, 0.2, 0.02), points=walls)] if walls else []

    def draw(self, beliefs: Mapping[str, Mapping[str, float]]) -> Iterator[Any]:
        shades = {name: _rgba(_shade(badness(belief))) for name, belief in beliefs.items() if belief}
        grey = _rgba(_NONE)
        yield from self._walls
        for group, parts, shape, size in (
            ("lanes", self._lanes, Marker.LINE_LIST, (0.25, 0.0, 0.0)),
            ("places", self._places, Marker.CUBE_LIST, (0.6, 0.6, 0.05)),
        ):
            if parts:
                colours = [shades.get(name, grey) for name, _ in parts]
                yield _marker(group, 0, shape, _NONE, size, points=[point for _, point in parts], colors=colours)


def publish_markers(overview: Overview, believer: str | None) -> None:
    """From now on, five times a second. A fleet's places are drawn as `believer` sees them."""
    listener, backdrop = overview.listener, Backdrop(overview.model)
    publisher = listener.create_publisher(MarkerArray, topics.markers(listener.fleet), qos.LATCHED)

    def publish() -> None:
        robots = robot_markers(listener.reports(), overview.positions)
        markers = [Marker(action=Marker.DELETEALL), *backdrop.draw(overview.beliefs(believer)), *robots]
        for marker in markers:
            marker.header.frame_id = overview.frames.map
        overview.complaints.publish(publisher, MarkerArray(markers=markers))

    TIMERS.every(0.2, publish)
