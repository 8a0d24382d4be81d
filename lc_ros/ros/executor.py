"""The executor of a process, and what differs between the executors of ROS distributions."""

from __future__ import annotations

import os
from collections.abc import Mapping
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

    def __init__(self, callback: Any) -> None:
        self._callback = callback

    def __call__(self, message: Any, info: Mapping[str, Any]) -> None:
        self._callback(message, info["source_timestamp"])


class _HumbleExecutor(SingleThreadedExecutor):
    """Humble takes a message's info from DDS, but unlike later distributions gives it to no callback."""

    def _take_subscription(self, subscription: Any) -> Any:
        if not isinstance(subscription.callback, WithInfo):
            return super()._take_subscription(subscription)
        with subscription.handle:
            return subscription.handle.take_message(subscription.msg_type, subscription.raw)

    async def _execute_subscription(self, subscription: Any, taken: Any) -> None:
        if not isinstance(subscription.callback, WithInfo):
            await super()._execute_subscription(subscription, taken)
        elif taken:
            subscription.callback(*taken)


def make_executor(context: Any = None) -> Any:
    """EventsExecutor, unless the distribution has none or the environment asks for SingleThreadedExecutor."""
    choice = os.environ.get(EXECUTOR_VARIABLE, "")
    if choice not in ("", "single"):
        raise LcError(f"{EXECUTOR_VARIABLE} must be single, or not set; it is {choice!r}")
    if EventsExecutor and not choice:
        return EventsExecutor(context=context)
    is_humble = hasattr(SingleThreadedExecutor, "_execute_subscription")
    return (_HumbleExecutor if is_humble else SingleThreadedExecutor)(context=context)
