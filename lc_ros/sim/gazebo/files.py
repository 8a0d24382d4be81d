"""The two files that Gazebo and ros_gz_bridge need."""

from collections.abc import Iterable
from pathlib import Path

import yaml

from lc_ros.formats import output
from lc_ros.model.model import Model
from lc_ros.ros import topics
from lc_ros.sim.fleet import warehouse_of
from lc_ros.sim.floor.clutter import Clutter
from lc_ros.sim.floor.vehicle import FLAWLESS, Flaws
from lc_ros.sim.gazebo.world import Release, world_sdf

CLOCK = "/clock"


def bridge_yaml(robots: Iterable[str], stamped: bool) -> str:
    rows = [(CLOCK, "rosgraph_msgs/msg/Clock", "Clock", "GZ_TO_ROS")]
    for robot in robots:
        namespace, twist = topics.robot_namespace("/", robot), "TwistStamped" if stamped else "Twist"
        rows += [
            (f"{namespace}/{topics.SCAN}", "sensor_msgs/msg/LaserScan", "LaserScan", "GZ_TO_ROS"),
            (f"{namespace}/{topics.ODOMETRY}", "nav_msgs/msg/Odometry", "Odometry", "GZ_TO_ROS"),
            (f"{namespace}/{topics.COMMAND}", f"geometry_msgs/msg/{twist}", "Twist", "ROS_TO_GZ"),
        ]
    entries = [
        {
            "ros_topic_name": topic,
            "gz_topic_name": topic,
            "ros_type_name": ros_type,
            "gz_type_name": f"gz.msgs.{gz_type}",
            "direction": direction,
        }
        for topic, ros_type, gz_type, direction in rows
    ]
    return yaml.safe_dump(entries, sort_keys=False)


def write_files(
    folder: Path, model: Model, release: Release, *, seed: int, stamped: bool, flaws: Flaws = FLAWLESS
) -> tuple[Path, Path]:
    """Write world.sdf and bridge.yaml, and return their paths."""
    world, bridge = folder / "world.sdf", folder / "bridge.yaml"
    warehouse = warehouse_of(model, seed)
    jammed = Clutter(model, warehouse, seed).lanes if model.fleet else ()
    texts = {world: world_sdf(warehouse, release, jammed, flaws), bridge: bridge_yaml(model.members, stamped)}
    output.write(texts, folder)
    return world, bridge
