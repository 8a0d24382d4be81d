"""A fleet's deliveries at one moment, and what has happened between two moments."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from lc_ros.model.floor import Floor, Point, Polyline, project
from lc_ros.view.terminal import natural

LIKELY = 0.5  # the belief from which a lane is said to be believed jammed


@dataclass(frozen=True)
class Carrier:
    position: Point
    route: Polyline = ()  # from the start of the edge that it is on, to its goal
    deliveries: int = 0

    @property
    def ahead(self) -> Polyline:
        """What is left of the route, from the nearest point of its first piece."""
        if len(self.route) < 2:
            return ()
        at, a, b = (complex(*point) for point in (self.position, *self.route[:2]))
        start = a + (b - a) * float(project(at - a, b - a)[0])
        return (start.real, start.imag), *self.route[1:]


@dataclass(frozen=True)
class Scene:
    seconds: float
    robots: Mapping[str, Carrier]
    chances: Mapping[str, float]  # that each lane is jammed, as one of the robots believes
    jammed: frozenset[str]  # the truth, which no robot is told

    @property
    def believed(self) -> frozenset[str]:
        return frozenset(lane for lane, chance in self.chances.items() if chance >= LIKELY)


def clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


def lanes_along(floor: Floor, route: Polyline) -> set[str]:
    pieces = set(pairwise(route))
    return {name for edge, name in floor.lane_of.items() if edge.path[:2] in pieces}


def detours(floor: Floor, before: Scene, after: Scene) -> dict[str, set[str]]:
    """The robots that have the same goal and a new way to it, with the lanes believed jammed that they now avoid."""
    found = {}
    for name, robot in after.robots.items():
        old = before.robots.get(name, robot).route
        if old[-1:] == robot.route[-1:] and not set(robot.route) <= set(old):
            left = old[old.index(robot.route[0]) :] if robot.route[0] in old else old
            found[name] = (lanes_along(floor, left) - lanes_along(floor, robot.route)) & after.believed
    return found


def events(floor: Floor, before: Scene, after: Scene) -> Iterator[str]:
    """A line for each thing worth telling."""
    for what, lanes in (
        ("jam on", after.jammed - before.jammed),
        ("jam gone from", before.jammed - after.jammed),
        ("now believed jammed:", after.believed - before.believed),
        ("now believed clear:", before.believed - after.believed),
    ):
        if lanes:
            yield f"{what} {_listed(lanes)}"
    for name, avoided in detours(floor, before, after).items():
        if avoided:
            yield f"{name} takes a detour round {_listed(avoided)}"
    for name, robot in after.robots.items():
        if robot.deliveries > before.robots.get(name, robot).deliveries:
            yield f"{name} delivers load {robot.deliveries}"


def _listed(lanes: Iterable[str]) -> str:
    return " ".join(sorted(lanes, key=natural))
