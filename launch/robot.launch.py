"""One robot's lc_node, on the DDS configuration of the environment."""

from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import GroupAction
from launch_ros.actions import PushRosNamespace

from lc_ros.launching.actions import actions, description, flag
from lc_ros.launching.process import robot_process
from lc_ros.model.examples import config_dir

ARGUMENTS = {
    "robot": (None, "This robot's name."),
    "config": (str(config_dir() / "warehouse.yaml"), "The fleet's model, or a file of this robot's entry and links."),
    "namespace": ("/", "The namespace that holds the robots' namespaces."),
    "use_sim_time": ("false", "Stamp messages and expire evidence by /clock."),
}


def robot(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    process = robot_process(given["config"], given["robot"], {"use_sim_time": flag(context, "use_sim_time")})
    return [GroupAction([PushRosNamespace(given["namespace"]), *actions([process])])]


def generate_launch_description() -> LaunchDescription:
    return description(ARGUMENTS, robot)
