"""ROS packages that only some features need. Importable without ROS."""

import os


def how_to_install(package: str) -> str:
    return f"sudo apt install ros-{os.environ.get('ROS_DISTRO', '$ROS_DISTRO')}-{package.replace('_', '-')}"
