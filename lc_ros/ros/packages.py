"""Saying what is missing, of ROS or of the packages that only some features need. Importable without ROS."""

import os
from importlib.util import find_spec

from lc_ros.model.errors import LcError


def require_ros() -> None:
    if find_spec("rclpy") is None or find_spec("lc_ros.msg") is None:
        raise LcError(
            'this needs ROS 2 and the built messages: use ./run, source a colcon workspace, or pip install ".[ros]"'
        )


def how_to_install(package: str) -> str:
    return f"sudo apt install ros-{os.environ.get('ROS_DISTRO', '$ROS_DISTRO')}-{package.replace('_', '-')}"
