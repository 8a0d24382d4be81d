"""Starts an executable: `python -m lc_ros.nodes.main lc_scan --ros-args ...`. Importable without ROS."""

import os
import signal
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module

from lc_ros.model.errors import LcError
from lc_ros.model.examples import config_dir
from lc_ros.model.version import PACKAGE_VERSION
from lc_ros.nodes import EXECUTABLES
from lc_ros.ros import dds
from lc_ros.ros.packages import require_ros


def _set_up_dds(name: str) -> None:
    from rclpy.logging import get_logger
    from rclpy.utilities import get_rmw_implementation_identifier

    from lc_ros.ros.timers import TIMERS

    given = {key: value for key, value in os.environ.items() if key != dds.NODE_PROFILE or name == "lc_node"}
    choice = dds.choose(given, get_rmw_implementation_identifier(), dds.fast_dds_version())
    os.environ.update(choice.variables)

    def announce() -> None:
        log = get_logger(name)
        for warning in choice.warnings:
            log.warning(warning)
        if str(config_dir() / "loopback") in choice.summary:  # every process of a simulation would say so
            log.debug(f"middleware: {choice.summary}")
        else:
            log.info(f"middleware: {choice.summary}")

    TIMERS.at(0.0, announce)  # once ROS has opened its log, and only if the node has started


def run(name: str) -> int:
    if "--version" in sys.argv:
        print(f"lc_ros {PACKAGE_VERSION}")
        return 0
    signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM))  # until the session can take them
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a robot's arrays are too small to gain from threads
    sys.setswitchinterval(2e-4)  # or, while a thread searches for a plan, every callback waits 5 ms for its turn
    try:
        require_ros()
        _set_up_dds(name)
    except LcError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    from lc_ros.ros.robot_node import serve_robots

    return serve_robots(name, import_module(f"lc_ros.nodes.{name}.node").start)


def __getattr__(name: str) -> Callable[[], int]:
    """Each executable's own main function, which its installed script calls."""
    if name not in EXECUTABLES:
        raise AttributeError(name)
    return partial(run, name)


if __name__ == "__main__":
    sys.exit(run(sys.argv.pop(1)))
