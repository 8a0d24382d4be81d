"""A small client for one robot's lc_node. Every wait has a time-out and raises TimeoutError."""

from __future__ import annotations

import secrets
import threading
from collections.abc import Callable, Sequence
from time import monotonic
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from lc_ros.msg import Belief, Decision, Evidence
from lc_ros.ros import qos, topics

__all__ = ["Client"]

_REPEAT_SECONDS = 0.5  # evidence sent before discovery has finished is lost


class Client:
    """Has its own ROS context and thread, so it works with or without the caller's rclpy. Close it, or use `with`."""

    def __init__(self, robot: str, *, namespace: str = "/") -> None:
        self._namespace = topics.robot_namespace(namespace, robot)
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
        self._evidence = self._node.create_publisher(Evidence, topics.EVIDENCE, qos.INPUT)
        for kind, topic in ((Belief, topics.BELIEF), (Decision, topics.DECISION)):
            self._node.create_subscription(kind, topic, self._keeper(topic), qos.LATCHED)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._closed = False
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def _spin(self) -> None:
        while not self._closed:
            self._executor.spin_once(timeout_sec=0.1)

    def _keeper(self, topic: str) -> Callable[[Any], None]:
        def keep(message: Any) -> None:
            with self._news:
                self._latest[topic] = (message, monotonic())
                self._news.notify_all()

        return keep

    def _wait(self, topic: str, wanted: Callable[[Any], bool], timeout: float, what: str) -> Any:
        def found() -> Any:
            message, heard = self._latest.get(topic, (None, 0.0))
            return message if message and monotonic() - heard < topics.SILENT_SECONDS and wanted(message) else None

        with self._news:
            if message := self._news.wait_for(found, timeout):
                return message
            last, heard = self._latest.get(topics.BELIEF, (None, 0.0))
        state = "no lc_node is publishing there"
        if last and monotonic() - heard < topics.SILENT_SECONDS:
            state = f"its belief is {last.status}" + (f": {last.reason}" if last.reason else "")
        raise TimeoutError(f"{self._namespace} gave no {what} in time; {state}")

    def observe(
        self,
        *,
        reading: str = "",
        state: str = "",
        likelihood: Sequence[float] = (),
        lifetime: float = 0.0,
        timeout: float = 10.0,
    ) -> Any:
        """Give the robot evidence, once, or with none withdraw it. Returns the first Belief that includes it."""
        number, deadline = secrets.randbits(63) + 1, monotonic() + timeout
        message = Evidence(
            reading=reading, state=state, likelihood=list(map(float, likelihood)), lifetime=float(lifetime), id=number
        )
        what = "belief with this evidence (its log says if it was refused)"
        while True:
            self._evidence.publish(message)
            patience = min(_REPEAT_SECONDS, max(deadline - monotonic(), 0.0))
            try:
                return self._wait(topics.BELIEF, lambda belief: belief.evidence_id == number, patience, what)
            except TimeoutError:
                if monotonic() >= deadline:
                    raise

    def belief(self, *, timeout: float = 10.0, until: Callable[[Any], bool] | None = None) -> Any:
        """The current Belief, once it is not pending or, if given, once `until(belief)` holds."""
        return self._wait(topics.BELIEF, until or (lambda belief: belief.status != Belief.PENDING), timeout, "belief")

    def decision(self, *, timeout: float = 10.0) -> Any:
        """The current Decision, which may be the safe action."""
        return self._wait(topics.DECISION, lambda decision: True, timeout, "decision")

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._thread.join()
            self._executor.shutdown()
            self._node.destroy_node()
            self._context.try_shutdown()

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
