"""The executor of a process, and what differs between the executors of ROS distributions."""

import inspect
import os
from collections.abc import Callable
from typing import Any

from rclpy.executors import SingleThreadedExecutor

from lc_ros.model.errors import LcError

try:
    from rclpy.experimental import EventsExecutor  # its cost does not grow with the number of topics
except ImportError:
    EventsExecutor = None

EXECUTOR_VARIABLE = "LC_ROS_EXECUTOR"


class WithInfo:
    """A subscription's callback that is also told of the message's `source_timestamp`, on every distribution."""

    __signature__ = inspect.signature(lambda message, info: None)  # by which rclpy decides to pass the info

    def __init__(self, callback: Callable[[Any, int], None]) -> None:
        self._callback = callback

    def __call__(self, *taken: Any) -> None:
        message, info = taken if len(taken) == 2 else taken[0]  # EventsExecutor and _HumbleExecutor pass one pair
        self._callback(message, info["source_timestamp"])


class _HumbleExecutor(SingleThreadedExecutor):
    """Humble takes a message's info from DDS, but unlike later distributions gives it to no callback."""

    def _take_subscription(self, subscription: Any) -> Any:
        if not isinstance(subscription.callback, WithInfo):
            return super()._take_subscription(subscription)
        with subscription.handle:
            return subscription.handle.take_message(subscription.msg_type, subscription.raw)


def make_executor(context: Any = None) -> Any:
    """EventsExecutor, unless the distribution has none or the environment asks for SingleThreadedExecutor."""
    choice = os.environ.get(EXECUTOR_VARIABLE, "")
    if choice not in ("", "single"):
        raise LcError(f"{EXECUTOR_VARIABLE} must be single, or not set; it is {choice!r}")
    if EventsExecutor and not choice:
        return EventsExecutor(context=context)
    is_humble = hasattr(SingleThreadedExecutor, "_execute_subscription")
    return (_HumbleExecutor if is_humble else SingleThreadedExecutor)(context=context)
