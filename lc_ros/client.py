"""A small client for one robot's lc_node, and for the fleet's operator.

Every wait has a time-out and raises TimeoutError.
"""

from __future__ import annotations

import atexit
import math
import secrets
import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from time import monotonic
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from lc_ros.msg import Belief, Decision, Evidence, Observation, Places
from lc_ros.protocol.belief import by_place
from lc_ros.protocol.wire import CLOSE, HOLD, MUTE, Order
from lc_ros.ros import qos, topics
from lc_ros.ros.desk import Desk

__all__ = ["Client", "by_place"]

_REPEAT_SECONDS = 0.5  # evidence sent before discovery has finished is lost


class Client:
    """Has its own ROS context and thread, so it works with or without the caller's rclpy. `close` ends them."""

    def __init__(self, robot: str = "", *, namespace: str = "/") -> None:
        """Without a robot, it can only give and list orders."""
        self._fleet, self._namespace = namespace, topics.robot_namespace(namespace, robot).rstrip("/") or "/"
        self._context = rclpy.Context()
        self._context.init(args=[], initialize_logging=False)
        self._node = Node(
            f"lc_client_{secrets.token_hex(4)}",
            context=self._context,
            namespace=self._namespace,
            start_parameter_services=False,
            enable_rosout=False,
        )
        self._news = threading.Condition()
        self._latest: dict[str, tuple[Any, float]] = {}
        self._answers: dict[int, Any] = {}  # by the id of an observation that waits for its Places
        self._observations: Any = None
        self._evidence = self._node.create_publisher(Evidence, topics.EVIDENCE, qos.INPUT) if robot else None
        for kind, topic in ((Belief, topics.BELIEF), (Decision, topics.DECISION)) if robot else ():
            self._node.create_subscription(kind, topic, self._keeper(topic), qos.LATCHED)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._closed = False
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()
        atexit.register(self.close)  # a thread that is still in ROS when Python ends aborts the process

    def _spin(self) -> None:
        while not self._closed:
            self._executor.spin_once(timeout_sec=0.1)

    def _open_places(self) -> None:
        """Only when needed: the security policy of a client of any other robot does not allow these topics."""
        with self._news:
            if self._observations is None:
                self._observations = self._node.create_publisher(Observation, topics.OBSERVATION, qos.INPUT)
                self._node.create_subscription(Places, topics.PLACES, self._keeper(topics.PLACES), qos.LATCHED)

    def _keeper(self, topic: str) -> Callable[[Any], None]:
        def keep(message: Any) -> None:
            with self._news:
                self._latest[topic] = (message, monotonic())
                if topic == topics.PLACES and message.observation_id in self._answers:
                    self._answers[message.observation_id] = message
                self._news.notify_all()

        return keep

    def _wait(self, topic: str, wanted: Callable[[Any], bool], timeout: float, what: str) -> Any:
        def found() -> Any:
            message, heard = self._latest.get(topic, (None, 0.0))
            return message if message and monotonic() - heard < topics.SILENT_SECONDS and wanted(message) else None

        with self._news:
            if message := self._news.wait_for(found, timeout):
                return message
        raise self._timed_out(topic, what)

    def _timed_out(self, topic: str, what: str) -> TimeoutError:
        of_places = topic == topics.PLACES
        last, heard = self._latest.get(topics.PLACES if of_places else topics.BELIEF, (None, 0.0))
        state = "no lc_node is publishing there"
        if last and monotonic() - heard < topics.SILENT_SECONDS:
            state = f"its belief is {last.status}" + (f": {last.reason}" if last.reason else "")
        elif of_places and self._node.count_publishers(topics.BELIEF):
            state = "its model has no `fleet`, so use belief(), and observe() without a place"
        elif topic == topics.BELIEF and self._node.count_publishers(topics.PLACES):
            state = "it is a member of a `fleet`, so use places(), and observe() with a place"
        return TimeoutError(f"{self._namespace} gave no {what} in time; {state}")

    def observe(
        self,
        *,
        place: str | None = None,
        reading: str = "",
        state: str = "",
        likelihood: Sequence[float] = (),
        lifetime: float = 0.0,
        age: float = 0.0,
        timeout: float = 10.0,
    ) -> Any:
        """Give the robot evidence, once, or with none withdraw it. Returns the first Belief that includes it.

        A member of a fleet needs the `place`, and returns Places.
        """
        if self._evidence is None:
            raise ValueError("only a robot observes; give the Client its name")
        number, deadline = secrets.randbits(63) + 1, monotonic() + timeout
        said = {"reading": reading, "state": state, "likelihood": list(map(float, likelihood)), "id": number}
        if age if place is None else lifetime:
            raise ValueError("an observation of a place has an `age`, and a robot's own evidence a `lifetime`")
        if place is not None:
            return self._observe_place(Observation(place=place, age=float(age), **said), deadline)
        message = Evidence(lifetime=float(lifetime), **said)
        what = "belief with this evidence (its log says if it was refused)"
        while True:
            self._evidence.publish(message)
            patience = min(_REPEAT_SECONDS, max(deadline - monotonic(), 0.0))
            try:
                return self._wait(topics.BELIEF, lambda belief: belief.evidence_id == number, patience, what)
            except TimeoutError:
                if monotonic() >= deadline:
                    raise

    def _observe_place(self, message: Any, deadline: float) -> Any:
        """The robot's other software observes too, so the Places that answer may not be the latest for long."""
        made_at = monotonic() - message.age
        self._open_places()
        with self._news:
            self._answers[message.id] = None
            try:
                while True:
                    self._observations.publish(message)
                    patience = min(_REPEAT_SECONDS, deadline - monotonic())
                    if answer := self._news.wait_for(lambda: self._answers[message.id], patience):
                        return answer
                    if monotonic() >= deadline:
                        what = f"beliefs with this observation of {message.place!r} (its log says if it was refused)"
                        raise self._timed_out(topics.PLACES, what)
                    message.age = monotonic() - made_at  # only of a repeat: a simulation's clock may be standing still
            finally:
                del self._answers[message.id]

    def places(self, *, timeout: float = 10.0, until: Callable[[Any], bool] | None = None) -> Any:
        """A member's current Places, once they are not pending or, if given, once `until(places)` holds."""
        self._open_places()
        return self._wait(topics.PLACES, until or (lambda places: places.status != Places.PENDING), timeout, "places")

    def belief(self, *, timeout: float = 10.0, until: Callable[[Any], bool] | None = None) -> Any:
        """The current Belief, once it is not pending or, if given, once `until(belief)` holds."""
        return self._wait(topics.BELIEF, until or (lambda belief: belief.status != Belief.PENDING), timeout, "belief")

    def decision(self, *, timeout: float = 10.0) -> Any:
        """The current Decision, which may be the safe action."""
        return self._wait(topics.DECISION, lambda decision: True, timeout, "decision")

    @cached_property
    def _desk(self) -> Desk:
        """Only when needed: only an operator's keys allow its topics."""
        return Desk(self._node, self._fleet)

    def hold(
        self, place: str, state: str, *, seconds: float = math.inf, close: bool = False, timeout: float = 10.0
    ) -> list[str]:
        """Make the whole fleet take a place to be in a state, and with `close` keep its routes out of it.

        Like `mute` and `lift`, it returns the robots once all have confirmed, and raises ValueError if they refuse.
        """
        return self._give(Order(CLOSE if close else HOLD, place, state, seconds), timeout)

    def mute(self, robot: str, *, seconds: float = math.inf, timeout: float = 10.0) -> list[str]:
        """Make the whole fleet leave out a robot's observations, earlier ones too."""
        return self._give(Order(MUTE, robot, seconds=seconds), timeout)

    def _give(self, order: Order, timeout: float) -> list[str]:
        if not order.seconds > 0:
            raise ValueError(f"an order must last for more than 0 seconds, not {order.seconds}")
        return self._desk.give(order, monotonic() + timeout)

    def lift(self, name: str, *, timeout: float = 10.0) -> list[str]:
        """End the hold of this place, or the mute of this robot."""
        deadline = monotonic() + timeout
        if not (orders := [order for order in self._desk.book(deadline) if order.subject == name]):
            raise ValueError(f"there is no order for {name!r:.80} to lift")
        return [self._desk.give(order._replace(seconds=0.0), deadline) for order in orders][-1]

    def orders(self, *, timeout: float = 10.0) -> list[Order]:
        """The holds and mutes in force."""
        return [order for order in self._desk.book(monotonic() + timeout) if order.seconds]

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            atexit.unregister(self.close)
            self._thread.join()
            self._executor.shutdown()
            self._node.destroy_node()
            self._context.try_shutdown()

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
