"""A simulated fleet: one lc_node for every robot in a model."""

import sys
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import ExecuteProcess, GroupAction
from launch_ros.actions import Node, PushRosNamespace

from lc_ros.launching.actions import actions, description, flag, number, set_environment, share_folder
from lc_ros.model.examples import config_dir
from lc_ros.sim import loopback
from lc_ros.sim.fleet import driving_processes, fleet_processes, load_quietly
from lc_ros.sim.launch_arguments import DRIVING_ARGUMENTS, flaws_of

ARGUMENTS = {
    "config": (str(config_dir() / "warehouse.yaml"), "The model file."),
    "namespace": ("/", "The namespace that holds the robots' namespaces."),
    "processes": ("0", "How many processes share the robots. 0 chooses by the size of the fleet."),
    "drive": ("false", "Let the robots sense and move in the built-in simulator."),
    "seed": ("0", "Of the simulator's ground truth and noise."),
    **DRIVING_ARGUMENTS,
    "rviz": ("false", "Publish markers and start RViz."),
    "use_sim_time": ("false", "Stamp messages and expire evidence by /clock."),
    "loopback": ("true", "Keep DDS on this machine. false leaves the environment as it is."),
}


def fleet(context: LaunchContext) -> list[Any]:
    path, namespace = context.launch_configurations["config"], context.launch_configurations["namespace"]
    model = load_quietly(path)
    processes = fleet_processes(
        path, model, number(context, "processes"), {"use_sim_time": flag(context, "use_sim_time")}
    )
    if flag(context, "drive"):
        seed, scan, times = number(context, "seed"), flag(context, "scan"), flag(context, "times")
        flaws = flaws_of(context)
        processes += driving_processes(path, model, seed=seed, builtin=True, flaws=flaws, scan=scan, times=times)
    confined = set_environment(loopback.environment(), notes=loopback.second_terminal_advice())
    group = [
        *(confined if flag(context, "loopback") else []),
        PushRosNamespace(namespace),
        *actions(context, processes),
    ]
    if flag(context, "rviz"):
        share_folder("rviz2", needed_by="rviz:=true", install="rviz2", otherwise="use lc_ros watch")
        group += [
            Node(package="rviz2", executable="rviz2", arguments=["-d", str(config_dir() / "lc_ros.rviz")]),
            ExecuteProcess(cmd=[sys.executable, "-m", "lc_ros.cli.main", "markers", path, "--namespace", namespace]),
        ]
    return [GroupAction(group)]


def generate_launch_description() -> LaunchDescription:
    return description(ARGUMENTS, fleet)
