"""A small client for one robot's lc_node, and for the fleet's operator.

Every wait has a time-out and raises TimeoutError.
"""

import atexit
import secrets
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from time import monotonic
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from lc_ros.msg import Belief, Decision, Evidence, Observation, Places
from lc_ros.protocol.belief import by_place
from lc_ros.ros import dds, qos, topics
from lc_ros.ros.desk import Desk

__all__ = ["Client", "by_place"]

_REPEAT_SECONDS = 0.5  # evidence sent before discovery has finished is lost
_BELIEFS = {
    topics.BELIEF: (Belief, Evidence, topics.EVIDENCE),
    topics.PLACES: (Places, Observation, topics.OBSERVATION),
}


class Client(Desk, AbstractContextManager["Client"]):
    """Has its own ROS context and thread, so it works with or without the caller's rclpy. `close` ends them."""

    def __init__(self, robot: str = "", *, namespace: str = "/") -> None:
        """Without a robot, it can only give and list orders."""
        self._namespace = topics.robot_namespace(namespace, robot).rstrip("/") or "/"
        self._context = rclpy.Context()
        self._context.init(args=[], initialize_logging=False)
        dds.separate_participants()
        quiet = {"start_parameter_services": False, "enable_rosout": False}
        name = f"lc_client_{secrets.token_hex(4)}"
        super().__init__(Node(name, context=self._context, namespace=self._namespace, **quiet), namespace)
        self._news = threading.Condition()
        self._latest: dict[str, tuple[Any, float]] = {}
        self._answers: dict[int, Any] = {}  # by the id of an observation that waits for its beliefs
        self._inputs: dict[str, Any] = {}  # by the topic on which they are answered
        if robot:
            self._open(topics.BELIEF)
            self._node.create_subscription(Decision, topics.DECISION, partial(self._keep, topics.DECISION), qos.LATCHED)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._closed = False
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()
        atexit.register(self.close)  # a thread that is still in ROS when Python ends aborts the process

    def _spin(self) -> None:
        while not self._closed:
            self._executor.spin_once(timeout_sec=0.1)

    def _open(self, topic: str) -> None:
        """A member's only when needed: the security policy of a client of any other robot may not allow them."""
        kind, input_kind, input_topic = _BELIEFS[topic]
        with self._opening:
            if topic not in self._inputs:
                self._inputs[topic] = self._node.create_publisher(input_kind, input_topic, qos.INPUT)
                self._node.create_subscription(kind, topic, partial(self._keep, topic), qos.LATCHED)

    def _keep(self, topic: str, message: Any) -> None:
        included = message.observation_id if topic == topics.PLACES else getattr(message, "evidence_id", 0)
        with self._news:
            self._latest[topic] = (message, monotonic())
            if included in self._answers:
                self._answers[included] = message
            self._news.notify_all()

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
        if age if place is None else lifetime:
            raise ValueError("an observation of a place has an `age`, and a robot's own evidence a `lifetime`")
        number, started = secrets.randbits(63) + 1, monotonic()
        said = {"reading": reading, "state": state, "likelihood": list(map(float, likelihood)), "id": number}
        if place is None:
            topic, message = topics.BELIEF, Evidence(lifetime=float(lifetime), **said)
            what = "belief with this evidence"
        else:
            topic, message = topics.PLACES, Observation(place=place, age=float(age), **said)
            what = f"beliefs with this observation of {place!r}"
        self._open(topic)
        with self._news:  # the robot's other software observes too, so the answer may not be the latest for long
            self._answers[number] = None
            try:
                while True:
                    self._inputs[topic].publish(message)
                    patience = min(_REPEAT_SECONDS, started + timeout - monotonic())
                    if answer := self._news.wait_for(lambda: self._answers[number], patience):
                        return answer
                    if monotonic() >= started + timeout:
                        raise self._timed_out(topic, f"{what} (its log says if it was refused)")
                    if place is not None:  # only of a repeat: a simulation's clock may be standing still
                        message.age = age + monotonic() - started
            finally:
                del self._answers[number]

    def places(self, *, timeout: float = 10.0, until: Callable[[Any], bool] | None = None) -> Any:
        """A member's current Places, once they are not pending or, if given, once `until(places)` holds."""
        self._open(topics.PLACES)
        return self._wait(topics.PLACES, until or (lambda places: places.status != Places.PENDING), timeout, "places")

    def belief(self, *, timeout: float = 10.0, until: Callable[[Any], bool] | None = None) -> Any:
        """The current Belief, once it is not pending or, if given, once `until(belief)` holds."""
        return self._wait(topics.BELIEF, until or (lambda belief: belief.status != Belief.PENDING), timeout, "belief")

    def decision(self, *, timeout: float = 10.0) -> Any:
        """The current Decision, which may be the safe action."""
        return self._wait(topics.DECISION, lambda decision: True, timeout, "decision")

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            atexit.unregister(self.close)
            self._thread.join()
            self._executor.shutdown()
            self._node.destroy_node()
            self._context.try_shutdown()

    def __exit__(self, *exception: object) -> None:
        self.close()
