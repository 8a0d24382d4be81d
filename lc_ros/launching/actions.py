"""Processes as ros2 launch actions."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, SetEnvironmentVariable
from launch.logging import get_logger
from launch_ros.actions import Node

from lc_ros.launching.process import Process
from lc_ros.model.errors import LcError, warnings_to
from lc_ros.ros.packages import how_to_install

_LOG_LEVELS = ("debug", "info", "warn", "error", "fatal")
_RESPAWN_SECONDS = 2.0
_NAV2_ARGUMENTS = {
    "params_file": ("", "A ROS parameter file for the nodes. What it sets wins over the other arguments."),
    "use_respawn": ("false", "Start a node again when it ends."),
    "log_level": ("info", f"Of the nodes: {', '.join(_LOG_LEVELS)}."),
}


def node(context: Any, *, arguments: Iterable[str] = (), **options: Any) -> Any:
    """A Node action that follows `use_respawn` and `log_level`."""
    level = context.launch_configurations["log_level"]
    if level.lower() not in _LOG_LEVELS:
        raise LcError(f"the launch argument log_level must be one of {', '.join(_LOG_LEVELS)}, not {level!r}")
    return Node(
        arguments=list(arguments),
        ros_arguments=["--log-level", level],
        respawn=flag(context, "use_respawn"),
        respawn_delay=_RESPAWN_SECONDS,
        output="screen",
        **options,
    )


def actions(context: Any, processes: Iterable[Process]) -> list[Any]:
    params_file = os.path.expanduser(context.launch_configurations["params_file"])
    if params_file and not os.path.isfile(params_file):
        raise LcError(f"the launch argument params_file names {params_file}, which is not a file")
    nodes = []
    for process in processes:
        executable, *arguments = process.command(params_file)
        nodes.append(node(context, executable=executable, arguments=arguments, exec_name=process.name))
    return nodes


def share_folder(package: str, *, needed_by: str, install: str, otherwise: str) -> str:
    """Of an optional package. If it is missing, the error says to `install` one, and what to do `otherwise`."""
    try:
        return get_package_share_directory(package)
    except PackageNotFoundError:
        raise LcError(f"{needed_by} needs {install}: {how_to_install(install)}. Without it, {otherwise}") from None


def set_environment(variables: Mapping[str, str], notes: Iterable[str]) -> list[Any]:
    """For the actions that follow. The `notes` on it are logged."""
    setting = [SetEnvironmentVariable(name, value) for name, value in variables.items()]
    return [*setting, *(LogInfo(msg=note) for note in notes)]


def description(arguments: Mapping[str, tuple[Any, str]], build: Callable[[Any], list[Any]]) -> Any:
    """A launch description from `arguments` (name -> default and help), Nav2's, and a function of the context."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in {**arguments, **_NAV2_ARGUMENTS}.items()
    ]

    def build_and_log_warnings(context: Any) -> list[Any]:
        with warnings_to(get_logger("lc_ros").warning):
            return build(context)

    return LaunchDescription([*declared, OpaqueFunction(function=build_and_log_warnings)])


def flag(context: Any, name: str) -> bool:
    value = context.launch_configurations[name]
    if value.lower() not in ("true", "false", "1", "0"):
        raise LcError(f"the launch argument {name} must be true or false, not {value!r}")
    return value.lower() in ("true", "1")


def number(context: Any, name: str) -> int:
    value = context.launch_configurations[name]
    if not value.isdecimal():
        raise LcError(f"the launch argument {name} must be a whole number, not {value!r}")
    return int(value)
