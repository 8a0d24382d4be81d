"""The life of a process that holds nodes: start, spin, and stop cleanly on Ctrl-C."""

import gc
import os
import re
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import Any

import rclpy
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from lc_ros.model.errors import LcError
from lc_ros.ros.executor import make_executor
from lc_ros.ros.timers import TIMERS

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Session:
    """ROS, initialised. SIGINT and SIGTERM only set `interrupted`, so nodes can still say goodbye."""

    def __init__(self) -> None:
        self.interrupted = False
        self._nodes: list[Node] = []
        self._executor: Any = None

    def add(self, nodes: Sequence[Node]) -> None:
        self._executor = self._executor or make_executor()
        for node in nodes:
            self._nodes.append(node)
            self._executor.add_node(node)

    def spin(self, until: Callable[[], object] = lambda: False, period: float = 0.1) -> None:
        """Run the nodes until a signal comes or `until()` holds. Both are polled every `period` seconds."""
        while not (self.interrupted or until()):
            poll_at = monotonic() + period
            while monotonic() < poll_at:
                TIMERS.spin(self._executor, poll_at)

    def close(self) -> None:
        gc.unfreeze()  # or a node is never collected, and DDS's threads outlive its libraries at exit
        if self._executor:
            self._executor.shutdown()
        for node in self._nodes:
            node.destroy_node()
        rclpy.utilities.try_shutdown()  # rclpy.try_shutdown lifts our handlers for a moment, in which a signal kills
        for number in _SIGNALS if self.interrupted else ():  # Python drops handlers as it ends, and launch sends two
            signal.signal(number, signal.SIG_IGN)


def _of_one_type(argument: str) -> str:
    """ROS refuses the parameter [0.2, 0, 1.57], since its second number is an integer."""
    if rule := re.fullmatch(r"([\w.:]+:=)(\[[-+\d.e, ]*\.[-+\d.e, ]*\])", argument):
        return rule[1] + re.sub(r"(?<=[\[, ])([-+]?\d+)(?=[\], ])", r"\1.0", rule[2])
    return argument


@contextmanager
def session(arguments: Sequence[str] | None = None) -> Iterator[Session]:
    """`arguments` are ROS arguments; by default the command line's."""
    current = Session()
    for number in _SIGNALS:
        signal.signal(number, lambda *_: setattr(current, "interrupted", True))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
    try:
        given = sys.argv if arguments is None else arguments
        rclpy.init(args=list(map(_of_one_type, given)), signal_handler_options=SignalHandlerOptions.NO)
        yield current
    except (rclpy_implementation.RCLError, rclpy_implementation.UnknownROSArgsError) as error:
        is_secured = os.environ.get("ROS_SECURITY_ENABLE") == "true"
        keys = ", as it does if the keys are unusable, or for another node or domain" if is_secured else ""
        raise LcError(f"ROS refused{keys}: {str(error).splitlines()[0]}") from None
    finally:
        current.close()


def serve(name: str, make_nodes: Callable[[], Sequence[Node]]) -> int:
    """The whole main() of a node's executable. Returns the exit status."""
    try:
        with session() as current:
            current.add(make_nodes())
            gc.freeze()  # what exists now lives to the end, and need not be traversed by every collection
            current.spin(period=0.25)
    except LcError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    return 0
