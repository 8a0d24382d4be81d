"""What the page, the markers and the terminal's scene all draw: robots' positions and routes, and beliefs."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import Point
from nav_msgs.msg import Path
from std_msgs.msg import String, UInt32

from lc_ros.model import floor
from lc_ros.model.model import Model
from lc_ros.protocol.belief import by_place
from lc_ros.ros import qos, topics
from lc_ros.ros.complaints import Complaints
from lc_ros.ros.listener import Listener
from lc_ros.ros.poses import Frames, Poses
from lc_ros.ros.timers import TIMERS
from lc_ros.view.badness import badness
from lc_ros.view.positions import positions
from lc_ros.view.scene import Carrier, Scene

_FROM_TOPICS = Frames(map="map", base="")


class Overview:
    """Adds to a listener. A robot that is a variable stands where the model puts it, until it has a pose."""

    def __init__(self, model: Model, listener: Listener, frames: Frames = _FROM_TOPICS) -> None:
        self.model, self.listener, self.frames, self.complaints = model, listener, frames, Complaints(listener)
        self.positions = {} if model.fleet else positions(model)
        self.routes: dict[str, floor.Polyline] = {}
        self._deliveries: dict[str, Any] = defaultdict(UInt32)
        self._jammed: frozenset[str] = frozenset()  # as a simulator tells
        self._followed: set[str] = set()
        self.listen(String, topics.jams(listener.fleet), self._on_jams, qos.LATCHED)
        TIMERS.every(0.2, self._follow_newcomers)

    def listen(self, kind: Any, topic: str, hear: Callable[[Any], object], profile: Any) -> None:
        """If the security policy allows it."""
        receive = self.complaints.guard("bad_message", kind, hear)
        subscribe = partial(self.listener.create_subscription, kind, topic, receive, profile, raw=True)
        self.complaints.outlive("not_allowed", subscribe)

    def _on_jams(self, message: Any) -> None:
        self._jammed = frozenset(message.data.split())

    def _follow_newcomers(self) -> None:
        for robot in filter(self.listener.is_live, set(self.listener.robots) - self._followed):
            self._followed.add(robot)
            self._follow(robot, topics.robot_namespace(self.listener.fleet, robot))

    def _follow(self, robot: str, own: str) -> None:
        def move(to: Any) -> None:
            if math.isfinite(to.x + to.y):
                self.positions[robot] = to.x, to.y

        def on_route(route: Any) -> None:
            points = (stamped.pose.position for stamped in route.poses)
            self.routes[robot] = tuple((at.x, at.y) for at in points if math.isfinite(at.x + at.y))

        def on_fault(kind: str, text: str) -> None:
            self.complaints.add(kind, f"{robot}: {text}")

        if self.frames == _FROM_TOPICS and self.listener.count_publishers(f"{own}/{topics.POSITION}"):
            self.listen(Point, f"{own}/{topics.POSITION}", move, qos.LOSSY)
        else:
            Poses(self.listener, own, self.frames, on_pose=lambda at: move(at.pose), on_fault=on_fault, rough=True)
        if self.model.fleet:
            self.listen(Path, f"{own}/{topics.ROUTE}", on_route, qos.LATCHED)
            self.listen(UInt32, f"{own}/{topics.DELIVERIES}", partial(self._deliveries.__setitem__, robot), qos.LATCHED)

    def beliefs(self, believer: str | None = None) -> dict[str, dict[str, float]]:
        """In a fleet's places: those of `believer`, or else of the first robot by name that has any."""
        heard = self.listener.places.items()
        members = {robot: places for robot, places in heard if places.probabilities and self.listener.is_live(robot)}
        places = members.get(believer or min(members, default=""))
        return by_place(places) if places else {}

    def scene(self, seconds: float) -> Scene:
        robots = {
            robot: Carrier(position=at, route=self.routes.get(robot, ()), deliveries=self._deliveries[robot].data)
            for robot in self.listener.robots
            if (at := self.positions.get(robot))
        }
        chances = {place: badness(belief) for place, belief in self.beliefs().items()}
        return Scene(seconds=seconds, robots=robots, chances=chances, jammed=self._jammed)
