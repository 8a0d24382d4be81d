"""The launch files, and the nodes under ROS's own command line. They need a ROS 2 distribution."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

pytest.importorskip("lc_ros.msg")

import nav_msgs.msg
import yaml
from ament_index_python.packages import get_packages_with_prefixes
from std_msgs.msg import String

from lc_ros import msg
from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.model.variable import Evidence
from lc_ros.ros import qos
from support.floors import SENSING, both_ways, floor_model
from support.ros import PATIENCE, WAREHOUSE

pytestmark = [pytest.mark.ros, pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")]


def ros2(*arguments):
    without_zenohs_log = "env", "RUST_LOG=off"
    return subprocess.check_output([*without_zenohs_log, "ros2", *arguments], text=True, timeout=PATIENCE)


@contextmanager
def launched(name, *arguments):
    launch = subprocess.Popen(["ros2", "launch", "lc_ros", f"{name}.launch.py", *arguments], start_new_session=True)
    try:
        yield launch
        launch.send_signal(signal.SIGINT)
        assert launch.wait(PATIENCE) == 0
    finally:
        with suppress(ProcessLookupError):
            os.killpg(launch.pid, signal.SIGKILL)
        launch.wait()


def test_the_warehouse_follows_ros2_topic_pub(probe):
    model = load_model(WAREHOUSE)
    with launched("warehouse", "processes:=2", "namespace:=site"):
        probe.follow(model.variables, "/site")
        probe.wait(lambda: probe.is_exact(model))
        ros2("topic", "pub", "--once", "/site/r1c1/evidence", "lc_ros/msg/Evidence", "{reading: blocked}")
        probe.wait(lambda: probe.is_exact(model, {"r1c1": Evidence(reading="blocked")}))
        decision = ros2("topic", "echo", "--no-daemon", "--once", "/site/r0c1/decision", "lc_ros/msg/Decision")
        assert "action: slow_down" in decision


def test_both_launch_files_start_members_of_a_fleet(probe):
    heard, config = [], f"config:={config_dir() / 'roaming.yaml'}"
    probe.node.create_subscription(msg.Places, "/guest/places", heard.append, qos.LATCHED)
    with launched("warehouse", config, "processes:=1"), launched("robot", config, "robot:=guest"):
        probe.wait(lambda: heard and list(heard[-1].observers) == ["amr1", "amr2", "amr3", "guest"])


def test_a_fleet_delivers_in_a_namespace_and_a_robot_that_joins_runs_the_same_nodes(probe):
    config, routes, jams = f"config:={config_dir() / 'deliveries.yaml'}", {}, []
    for robot in ("amr1", "amr4"):
        keep = lambda path, robot=robot: routes.setdefault(robot, set()).add(len(path.poses))  # noqa: E731
        probe.node.create_subscription(nav_msgs.msg.Path, f"/site/{robot}/route", keep, qos.LATCHED)
    probe.node.create_subscription(String, "/site/lc/jams", jams.append, qos.LATCHED)
    with launched("warehouse", config, "drive:=true", "times:=true", "processes:=1", "namespace:=site"):
        assert probe.parameters_of("/site/amr1/lc_scan")["lidar_pose"] == [0.08, -0.04, 1.57]
        assert probe.parameters_of("/site/amr1/lc_times")["speed"] == 0.8
        probe.wait(lambda: jams and len(routes) == 2 and all(len(lengths - {0}) > 1 for lengths in routes.values()))
        assert set() < set(jams[0].data.split()) < load_model(config_dir() / "deliveries.yaml").variables.keys()
    with launched("robot", config, "robot:=guest", "drive:=true"):
        assert probe.parameters_of("/guest/lc_drive")["shuttle"]
        assert probe.parameters_of("/guest/lc_scan")["aisle_width"] == 2.6


def test_a_robots_three_nodes_take_a_params_file_and_their_own_dumps(probe, tmp_path):
    sections = {"/**": {"timeout": 4.0, "speed": 0.3}, "/r2c3/lc_node": {"timeout": 6.0, "use_sim_time": True}}
    path, nodes = tmp_path / "params.yaml", [f"/r2c3/{node}" for node in ("lc_node", "lc_scan", "lc_drive")]
    path.write_text(yaml.dump({name: {"ros__parameters": given} for name, given in sections.items()}))
    arguments, patiently = ("robot:=r2c3", "drive:=true", f"params_file:={path}"), ("--no-daemon", "--spin-time", "3")
    with launched("robot", *arguments):
        first = {node: probe.parameters_of(node) for node in nodes}
        assert "/r2c3/evidence: lc_ros/msg/Evidence" in ros2("node", "info", *patiently, nodes[0])
        path.write_text("".join(ros2("param", "dump", *patiently, node) for node in nodes))
    assert (first[nodes[0]]["timeout"], first[nodes[0]]["use_sim_time"], first[nodes[2]]["speed"]) == (6.0, True, 0.3)
    with launched("robot", *arguments):
        assert {node: probe.parameters_of(node) for node in nodes} == first


@pytest.mark.skipif("nav2_msgs" not in get_packages_with_prefixes(), reason="Nav2 is not installed")
def test_a_robot_starts_lc_nav2(probe):
    with launched("robot", "robot:=r0c0", "nav2:=true", "namespace:=site"):
        probe.wait(lambda: probe.node.count_publishers("/site/r0c0/speed_limit"))


def test_a_killed_node_is_respawned_and_the_log_level_holds(probe, capfd):
    latched = probe.node.create_publisher(msg.Evidence, "/r0c0/evidence", qos.LATCHED)
    with launched("robot", "robot:=r0c0", "use_respawn:=true", "log_level:=error") as launch:
        probe.follow(["r0c0"])
        probe.wait(lambda: probe.beliefs and latched.get_subscription_count())
        latched.publish(msg.Evidence(reading="misspelt"))  # a warning
        probe.spin(1)
        os.kill(int(Path(f"/proc/{launch.pid}/task/{launch.pid}/children").read_text()), signal.SIGKILL)
        latched.publish(msg.Evidence(reading="blocked", id=7))
        probe.wait(lambda: probe.beliefs["r0c0"].evidence_id == 7)
    assert "misspelt" not in "".join(capfd.readouterr())


def test_a_warning_about_the_floor_is_one_line_of_the_launchs_log(probe, tmp_path, capfd):
    floor_model(tmp_path, {0: (0, 0), 1: (6, 0), 2: (6, 0.5)}, both_ways([(0, 1), (1, 2)]), keys=SENSING)
    with launched("warehouse", f"config:={tmp_path}/floor.yaml", "drive:=true"):
        probe.wait(lambda: probe.node.count_publishers("/amr1/scan"))
    [line] = [line for line in "".join(capfd.readouterr()).splitlines() if "never jam" in line]
    assert line.startswith("[WARNING] [lc_ros]: 1 of the 2 lanes")


@pytest.mark.parametrize(
    ("argument", "complaint"),
    [
        ("params_file:=missing.yaml", "missing.yaml, which is not a file"),
        ("log_level:=loud", "log_level must be one of"),
        ("drive:=true pose_error:=10cm", "pose_error must be a number of metres"),
        ("drive:=true times:=true", "give the model a `fleet`"),
        pytest.param(
            "rviz:=true",
            "rviz:=true needs rviz2: sudo apt install",
            marks=pytest.mark.skipif("rviz2" in get_packages_with_prefixes(), reason="RViz is installed"),
        ),
    ],
)
def test_a_launch_that_cannot_work_says_why_and_starts_nothing(argument, complaint):
    command = ["ros2", "launch", "lc_ros", "warehouse.launch.py", *argument.split()]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert result.returncode != 0
    assert complaint in result.stdout + result.stderr
    assert "process started" not in result.stdout
