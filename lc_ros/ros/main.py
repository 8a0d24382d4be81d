"""The executables that run on a robot: lc_node, lc_scan and lc_drive. Importable without ROS."""

from __future__ import annotations

import os
import sys
from importlib import import_module
from importlib.util import find_spec

from lc_ros.model.errors import LcError


def require_ros() -> None:
    if find_spec("rclpy") is None or find_spec("lc_ros.msg") is None:
        raise LcError(
            'this needs ROS 2 and the built messages: use ./run, source a colcon workspace, or pip install ".[ros]"'
        )


def _serve(name: str, module: str, kind: str) -> int:
    try:
        require_ros()
    except LcError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    from lc_ros.ros.robot_node import serve_robots

    return serve_robots(name, getattr(import_module(f"lc_ros.ros.{module}"), kind))


def main() -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a robot's tables are too small to gain from threads
    sys.setswitchinterval(2e-4)  # or, while a thread searches for a plan, every callback waits 5 ms for its turn
    return _serve("lc_node", "node", "LcNode")


def scan() -> int:
    return _serve("lc_scan", "scan_node", "ScanNode")


def drive() -> int:
    return _serve("lc_drive", "drive_node", "DriveNode")


if __name__ == "__main__":
    sys.exit(main())
