"""The warehouse in Gazebo: the server, the bridge, and a fleet that senses, infers and drives on simulation time."""

import os
import shlex
import tempfile
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.utilities import perform_substitutions

from lc_ros.launching.actions import actions, description, flag, node, number, set_environment, share_folder
from lc_ros.launching.process import Parameters, Process
from lc_ros.model.errors import LcError
from lc_ros.model.examples import config_dir
from lc_ros.ros import topics
from lc_ros.sim import loopback
from lc_ros.sim.fleet import driving_processes, fleet_processes, load_quietly
from lc_ros.sim.floor.vehicle import TRUE_ODOMETRY
from lc_ros.sim.gazebo import clock_node, jam_node, pose_node
from lc_ros.sim.gazebo.files import CLOCK, write_files
from lc_ros.sim.gazebo.world import RELEASES, RENDER_ENGINES, Release
from lc_ros.sim.launch_arguments import DRIVING_ARGUMENTS, flaws_of

ARGUMENTS = {
    "config": (str(config_dir() / "warehouse.yaml"), "The model file."),
    "seed": ("0", "Of the obstructions or the jams, and of the poses' errors."),
    **DRIVING_ARGUMENTS,
    "headless": ("false", "Start only Gazebo's server."),
    "paused": ("false", "Start with the simulation paused."),
    "render_engine": ("default", "For the lidars: ogre or ogre2. By default ogre2, but ogre on Fortress."),
    "stamped": ("false", "Send cmd_vel as TwistStamped."),
    "processes": ("0", "How many processes share the lc_nodes. 0 chooses by the size of the fleet."),
    "loopback": ("true", "Keep DDS and Gazebo's topics on this machine. false leaves the environment as it is."),
}


def gazebo_source() -> PythonLaunchDescriptionSource:
    otherwise = "use the built-in simulator: ros2 launch lc_ros warehouse.launch.py drive:=true"
    for package in ("ros_gz_bridge", "ros_gz_sim"):
        folder = share_folder(package, needed_by="Gazebo", install="ros_gz", otherwise=otherwise)
    return PythonLaunchDescriptionSource(os.path.join(folder, "launch", "gz_sim.launch.py"))


def release_of(source: PythonLaunchDescriptionSource, context: LaunchContext) -> Release:
    """The Gazebo that ros_gz was built for, which need not be the ROS distribution's own."""
    declared = {argument.name: argument for argument in source.get_launch_description(context).get_launch_arguments()}
    version = int(perform_substitutions(context, declared["gz_version"].default_value))
    release = RELEASES["fortress" if version < 7 else "harmonic"]
    engine = context.launch_configurations["render_engine"]
    if engine not in ("default", *RENDER_ENGINES):
        raise LcError(f"the launch argument render_engine must be ogre or ogre2, not {engine!r}")
    return release if engine == "default" else release._replace(render_engine=engine)


def gazebo_options(release: Release, context: LaunchContext) -> list[str]:
    options = ["-s"] * flag(context, "headless") + ["-r"] * (not flag(context, "paused"))
    if os.environ.get("DISPLAY"):
        return options
    if not flag(context, "headless"):
        raise LcError("there is no DISPLAY for Gazebo's window; add headless:=true")
    if release.render_engine == "ogre":
        raise LcError("ogre needs a DISPLAY for the lidars; launch under `xvfb-run -a`, or add render_engine:=ogre2")
    return [*options, "--headless-rendering"]


def simulation(context: LaunchContext) -> list[Any]:
    source = gazebo_source()
    release = release_of(source, context)
    options = gazebo_options(release, context)
    path, seed, stamped = context.launch_configurations["config"], number(context, "seed"), flag(context, "stamped")
    model, flaws = load_quietly(path), flaws_of(context)
    scan, times = flag(context, "scan"), flag(context, "times")
    floor: Parameters = {"model": os.path.abspath(path), "seed": seed}
    processes = [
        *driving_processes(path, model, seed=seed, builtin=False, stamped=stamped, flaws=flaws, scan=scan, times=times),
        *fleet_processes(path, model, number(context, "processes"), {"use_sim_time": True}),
        Process(name=clock_node.NAME, module=clock_node.__name__, parameters={}),
        Process(name=pose_node.NAME, module=pose_node.__name__, parameters={**floor, "pose_error": flaws.pose_error}),
    ]
    if model.fleet:
        jams = {**floor, "fortress": release.tool == "ign"}
        processes.append(Process(name=jam_node.NAME, module=jam_node.__name__, parameters=jams))
    folder = tempfile.TemporaryDirectory(prefix="lc_ros_")
    world, bridge = write_files(Path(folder.name), model, release, seed=seed, stamped=stamped, flaws=flaws)
    gazebo = {"gz_args": shlex.join([*options, str(world)]), "on_exit_shutdown": "true"}
    confined = set_environment(loopback.environment(), notes=loopback.second_terminal_advice())
    truths = [(f"/{robot}/{topics.ODOMETRY}", f"/{robot}/{TRUE_ODOMETRY}") for robot in model.members]
    group = [
        *(confined if flag(context, "loopback") else []),
        IncludeLaunchDescription(source, launch_arguments=gazebo.items()),
        node(
            context,
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(bridge)}],
            remappings=[(CLOCK, clock_node.EVERY_STEP), *truths],
        ),
        *actions(context, processes),
    ]
    return [RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())), GroupAction(group)]


def generate_launch_description() -> LaunchDescription:
    return description(ARGUMENTS, simulation)
