"""Processes as ros2 launch actions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable
from launch_ros.actions import Node

from lc_ros.launching.process import Process
from lc_ros.model.errors import LcError


def actions(processes: Iterable[Process]) -> list[Any]:
    nodes = []
    for process in processes:
        executable, *arguments = process.command()
        nodes.append(Node(executable=executable, arguments=arguments, exec_name=process.name, output="screen"))
    return nodes


def set_environment(variables: Mapping[str, str]) -> list[Any]:
    """For the actions that follow."""
    return [SetEnvironmentVariable(name, value) for name, value in variables.items()]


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
