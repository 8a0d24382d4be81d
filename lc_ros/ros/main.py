"""The lc_node executable."""

from __future__ import annotations

import os
import sys
from importlib.util import find_spec

from lc_ros.model.errors import LcError


def require_ros() -> None:
    if find_spec("rclpy") is None or find_spec("lc_ros.msg") is None:
        raise LcError(
            'this needs ROS 2 and the built messages: use ./run, source a colcon workspace, or pip install ".[ros]"'
        )


def main() -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a robot's tables are too small to gain from threads
    sys.setswitchinterval(2e-4)  # or, while a thread searches for a plan, every callback waits 5 ms for its turn
    try:
        require_ros()
    except LcError as error:
        print(f"lc_node: {error}", file=sys.stderr)
        return 1
    from lc_ros.ros.node import LcNode
    from lc_ros.ros.robot_node import serve_robots

    return serve_robots("lc_node", LcNode)


if __name__ == "__main__":
    sys.exit(main())
