"""The life of a process that holds nodes: start, spin, and stop cleanly on Ctrl-C."""

from __future__ import annotations

import gc
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from lc_ros.model.errors import LcError

try:
    from rclpy.experimental import EventsExecutor as Executor  # its cost does not grow with the number of topics
except ImportError:
    Executor = SingleThreadedExecutor

STEADY = Clock(clock_type=ClockType.STEADY_TIME)  # runs on while a simulation is paused


class Session:
    """ROS, initialised. SIGINT and SIGTERM only set `interrupted`, so nodes can still say goodbye."""

    def __init__(self) -> None:
        self.interrupted = False
        self._nodes: list[Node] = []

    def spin(self, nodes: Sequence[Node], until: Callable[[], bool] = lambda: False) -> None:
        """Run the nodes until a signal comes or `until`, which is polled ten times a second, holds."""
        self._nodes += nodes
        executor, finished = Executor(), Future()
        for node in nodes:
            executor.add_node(node)

        def poll() -> None:
            if not finished.done() and (self.interrupted or until()):
                finished.set_result(True)

        nodes[0].create_timer(0.1, poll, clock=STEADY)
        gc.freeze()  # what exists now lives to the end, and need not be traversed by every collection
        executor.spin_until_future_complete(finished)
        executor.shutdown()

    def close(self) -> None:
        for node in self._nodes:
            node.destroy_node()
        rclpy.try_shutdown()


@contextmanager
def session(arguments: Sequence[str] | None = None) -> Iterator[Session]:
    """`arguments` are ROS arguments; by default the command line's."""
    current = Session()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(current, "interrupted", True))
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise LcError(f"cannot start ROS: {str(error).splitlines()[0]}") from None
    try:
        yield current
    finally:
        current.close()


def serve(name: str, make_nodes: Callable[[], Sequence[Node]]) -> int:
    """The whole main() of a node's executable. Returns the exit status."""
    try:
        with session() as current:
            current.spin(make_nodes())
    except LcError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    return 0
