"""Processes as ros2 launch actions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable
from launch_ros.actions import Node

from lc_ros.model.errors import LcError
from lc_ros.sim.loopback import environment
from lc_ros.sim.processes import Process


def actions(processes: Iterable[Process]) -> list[Any]:
    nodes = []
    for process in processes:
        executable, *arguments = process.command()
        nodes.append(Node(executable=executable, arguments=arguments, exec_name=process.name, output="screen"))
    return nodes


def loopback_actions() -> list[Any]:
    """Confine the actions that follow to this machine, where tools with default settings still find them."""
    return [SetEnvironmentVariable(name, value) for name, value in environment().items()]


def description(arguments: Mapping[str, tuple[str | None, str]], build: Callable[[Any], list[Any]]) -> Any:
    """A launch description from `arguments` (name -> default and help) and a function of the launch context."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=build)])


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
