"""Scenes from the topics of a simulated fleet that delivers."""

from __future__ import annotations

from functools import partial
from typing import Any

from nav_msgs.msg import Odometry, Path
from std_msgs.msg import String, UInt32

from lc_ros.model.floor import Point
from lc_ros.model.model import Model
from lc_ros.protocol.belief import by_place
from lc_ros.ros import qos, topics
from lc_ros.ros.listener import Listener
from lc_ros.view.badness import badness
from lc_ros.view.scene import Carrier, Scene


class SceneListener:
    """Adds subscriptions to a listener, which already hears the robots' beliefs."""

    def __init__(self, model: Model, listener: Listener) -> None:
        self._model, self._listener = model, listener
        self._latest: dict[str, dict[str, Any]] = {robot: {} for robot in model.fleet}  # by topic
        self._jammed: frozenset[str] = frozenset()
        listener.create_subscription(String, topics.jams(listener.fleet), self._on_jams, qos.LATCHED)
        for robot, latest in self._latest.items():
            for kind, topic, quality in (
                (Odometry, topics.ODOMETRY, qos.LOSSY),
                (Path, topics.ROUTE, qos.LATCHED),
                (UInt32, topics.DELIVERIES, qos.LATCHED),
            ):
                name = f"{topics.robot_namespace(listener.fleet, robot)}/{topic}"
                listener.create_subscription(kind, name, partial(latest.__setitem__, topic), quality)

    def _on_jams(self, message: Any) -> None:
        self._jammed = frozenset(message.data.split())

    def scene(self, seconds: float) -> Scene:
        """With the robots that have a pose, and the beliefs of the first that is running."""
        robots = {
            robot: Carrier(
                position=_point(latest[topics.ODOMETRY].pose),
                route=tuple(map(_point, latest[topics.ROUTE].poses)) if topics.ROUTE in latest else (),
                deliveries=latest[topics.DELIVERIES].data if topics.DELIVERIES in latest else 0,
            )
            for robot, latest in self._latest.items()
            if topics.ODOMETRY in latest
        }
        live = (self._listener.places[robot] for robot in self._model.fleet if self._listener.is_live(robot))
        beliefs = next((by_place(places) for places in live if places.probabilities), {})
        chances = {lane: badness(belief) for lane, belief in beliefs.items()}
        return Scene(seconds=seconds, robots=robots, chances=chances, jammed=self._jammed)


def _point(holder: Any) -> Point:
    return holder.pose.position.x, holder.pose.position.y
