"""One robot's lc_node, and those of its other nodes that are asked for, on the DDS configuration of the environment."""

from importlib import import_module
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import GroupAction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace

from lc_ros.launching.actions import actions, description, flag
from lc_ros.launching.process import NO_MODEL_WARNINGS, robot_process
from lc_ros.model.examples import config_dir
from lc_ros.nodes import EXECUTABLES

OPTIONAL = {node.removeprefix("lc_"): node for node in sorted(EXECUTABLES) if node != "lc_node"}
DEFAULTS = {"scan": LaunchConfiguration("drive")}
ARGUMENTS = {
    "robot": (None, "This robot's name."),
    "config": (str(config_dir() / "warehouse.yaml"), "The fleet's model, or a file of this robot's entry and links."),
    "namespace": ("/", "The namespace that holds the robots' namespaces."),
    "use_sim_time": ("false", "Stamp messages and expire evidence by /clock."),
    **{
        argument: (DEFAULTS.get(argument, "false"), f"Start {import_module(f'lc_ros.nodes.{node}').__doc__}")
        for argument, node in OPTIONAL.items()
    },
}


def robot(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    path, name, shared = given["config"], given["robot"], {"use_sim_time": flag(context, "use_sim_time")}
    processes = [robot_process(path, name, shared)]
    for argument, node in OPTIONAL.items():
        if flag(context, argument):
            processes.append(robot_process(path, name, {**shared, **NO_MODEL_WARNINGS}, node=node))
    return [GroupAction([PushRosNamespace(given["namespace"]), *actions(context, processes)])]


def generate_launch_description() -> LaunchDescription:
    return description(ARGUMENTS, robot)
