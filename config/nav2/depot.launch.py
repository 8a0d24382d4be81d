"""Two TurtleBots with stock Nav2 on its depot, in Nav2's loopback simulator. It starts nothing of lc_ros.

Each robot has its own AMCL and its own copy of the map. The simulated lidars also see a pallet that the map lacks.
See docs/tutorials/nav2.md.
"""

import sys
import tempfile
from functools import reduce
from pathlib import Path

import xacro
import yaml
from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnProcessExit, OnShutdown
from launch_ros.actions import Node
from PIL import Image, ImageDraw

HERE = Path(__file__).parent
BRINGUP = get_package_share_path("nav2_bringup")
URDF = get_package_share_path("nav2_minimal_tb4_description") / "urdf/standard/turtlebot4.urdf.xacro"
MAP, GRAPH = BRINGUP / "maps/depot.yaml", BRINGUP / "graphs/depot_graph.geojson"
STARTS = {"amr1": (23.8, 6.9), "amr2": (7.7, 7.9)}  # the nodes 20 and 3; both robots face along x
PALLET_SIZE = (1.2, 0.8)
ARGUMENTS = {
    "pallet": ("28.6,4.4", "The pallet's x and y."),
    "more_params": ("", "A file of Nav2's parameters, which is merged in last."),
}
OWN_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]
SIMULATOR = {
    "base_frame_id": "base_link",
    "scan_frame_id": "rplidar_link",
    "publish_map_odom_tf": False,  # AMCL does
    "publish_clock": False,
    "update_duration": 0.04,  # half of the stock rates, to spare the processor
    "scan_publish_dur": 0.2,
}
ODOMETRY_NOISE = {f"alpha{n}": 0.03 for n in range(1, 5)}  # with the stock 0.2, AMCL strays half a metre in this hall


def merged(ours, theirs):
    """Lists of names are joined, so that a file can add a plugin to those that are there."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return ours | {key: merged(ours.get(key), value) for key, value in theirs.items()}
    if isinstance(ours, list) and isinstance(theirs, list) and all(isinstance(item, str) for item in ours):
        return list(dict.fromkeys(ours + theirs))
    return theirs


def pallet_position(text):
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        raise ValueError(f"the launch argument pallet must be x,y in metres, not {text!r}") from None
    return x, y


def map_with_pallet(folder, x, y):
    keys = yaml.safe_load(MAP.read_text())
    image, (left, bottom, _), cell = Image.open(MAP.with_name(keys["image"])), keys["origin"], keys["resolution"]
    column, row = (x - left) / cell, image.height - (y - bottom) / cell
    across, down = (side / 2 / cell for side in PALLET_SIZE)
    ImageDraw.Draw(image).rectangle([column - across, row - down, column + across, row + down], fill=0)
    image.save(folder / "world.pgm")
    (folder / "world.yaml").write_text(yaml.safe_dump(keys | {"image": "world.pgm"}))
    return folder / "world.yaml"


def robot(name, params, folder):
    x, y = STARTS[name]
    amcl = {"set_initial_pose": True, "initial_pose": {"x": x, "y": y}, **ODOMETRY_NOISE}
    params_file = folder / f"{name}.yaml"
    params_file.write_text(yaml.safe_dump(merged(params, {"amcl": {"ros__parameters": amcl}})))
    arguments = {"namespace": name, "map": str(MAP), "graph": str(GRAPH), "params_file": str(params_file)}
    arguments |= {"use_keepout_zones": "False", "use_speed_zones": "False"}
    nav2 = IncludeLaunchDescription(str(BRINGUP / "launch/bringup_launch.py"), launch_arguments=arguments.items())

    own = {"namespace": name, "remappings": OWN_TF}
    body = {"robot_description": xacro.process_file(str(URDF)).toxml()}
    simulator = params["loopback_simulator"]["ros__parameters"] | SIMULATOR | {"start": [x, y]}
    return [
        Node(package="robot_state_publisher", executable="robot_state_publisher", parameters=[body], **own),
        Node(executable=sys.executable, arguments=[str(HERE / "simulator.py")], parameters=[simulator], **own),
        GroupAction([nav2]),
    ]


def depot(context):
    given, scratch = context.launch_configurations, tempfile.TemporaryDirectory()
    folder = Path(scratch.name)
    files = [BRINGUP / "params/nav2_params.yaml", HERE / "params.yaml", given["more_params"]]
    params = reduce(merged, (yaml.safe_load(Path(file).read_text()) for file in files if file))

    # The simulators ask this server for their world, once, as they start.
    world = map_with_pallet(folder, *pallet_position(given["pallet"]))
    settings = {"yaml_filename": str(world), "autostart_node": True, "bond_heartbeat_period": 0.0}
    echo = "ros2 topic echo --once --no-arr --no-daemon --qos-durability=transient_local --qos-reliability=reliable"
    has_world = ExecuteProcess(cmd=[*echo.split(), "/map", "nav_msgs/msg/OccupancyGrid"])
    robots = [action for name in STARTS for action in robot(name, params, folder)]
    return [
        Node(package="nav2_map_server", executable="map_server", name="map_server", parameters=[settings]),
        RegisterEventHandler(OnProcessExit(target_action=has_world, on_exit=robots)),
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: scratch.cleanup())),
        has_world,
    ]


def generate_launch_description():
    declared = [DeclareLaunchArgument(name, default_value=v, description=d) for name, (v, d) in ARGUMENTS.items()]
    return LaunchDescription([*declared, OpaqueFunction(function=depot)])
