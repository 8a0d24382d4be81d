"""One robot's lc_node, on the DDS configuration of the environment."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from lc_ros.model.examples import config_dir


def generate_launch_description() -> LaunchDescription:
    parameters = {
        "model": ParameterValue(LaunchConfiguration("config"), value_type=str),
        "robot": ParameterValue(LaunchConfiguration("robot"), value_type=str),
        "use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool),
    }
    return LaunchDescription(
        [
            DeclareLaunchArgument("robot", description="This robot's name."),
            DeclareLaunchArgument(
                "config",
                default_value=str(config_dir() / "warehouse.yaml"),
                description="The fleet's model file, or one with only this robot's entry and links.",
            ),
            DeclareLaunchArgument(
                "namespace", default_value="/", description="The namespace that holds the robots' namespaces."
            ),
            DeclareLaunchArgument(
                "use_sim_time", default_value="false", description="Stamp messages and expire evidence by /clock."
            ),
            Node(
                package="lc_ros",
                executable="lc_node",
                namespace=LaunchConfiguration("namespace"),
                parameters=[parameters],
                output="screen",
            ),
        ]
    )
