"""gazebo.launch.py under the real ros2 launch, with Gazebo's server, its lidars and ros_gz_bridge."""

import math
import os
import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress

import numpy as np
import pytest

pytest.importorskip("lc_ros.msg")

from ament_index_python.packages import get_packages_with_prefixes
from nav_msgs.msg import OccupancyGrid, Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

from lc_ros import msg
from lc_ros.model.examples import config_dir
from lc_ros.model.variable import Evidence
from lc_ros.onboard.geometry import Pose, seconds
from lc_ros.protocol.timing import Timing
from lc_ros.ros import qos
from support import oracle
from support.detour import Detour, detour_floor
from support.driving_probe import MODEL, OBSERVER, PATH, probing, seed_with
from support.ros import matches

pytestmark = [pytest.mark.ros, pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")]

LAUNCH = ["ros2", "launch", config_dir().parent / "launch/gazebo.launch.py", f"config:={PATH}", "headless:=true"]
HAS_GAZEBO = {"ros_gz_sim", "ros_gz_bridge"} <= get_packages_with_prefixes().keys()
BOX = "<geometry><box><size>0.2 0.8 0.6</size></box></geometry>"
PALLET = (
    '<sdf version="1.8"><model name="pallet"><static>true</static><link name="pallet">'
    f'<visual name="visual">{BOX}</visual><collision name="collision">{BOX}</collision></link></model></sdf>'
)


@contextmanager
def gazebo(probe, *arguments, obstructed=()):
    if not HAS_GAZEBO:
        pytest.skip("needs Gazebo and ros_gz")
    if len(socket.if_nameindex()) > 1:
        pytest.skip("Gazebo opens ports on every interface: run in a network namespace, as CONTRIBUTING.md shows")
    launch = subprocess.Popen([*LAUNCH, f"seed:={seed_with(*obstructed)}", *arguments], start_new_session=True)

    def check():
        assert launch.poll() is None, "the launch ended"

    probe.check = check
    try:
        yield launch
    finally:
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(launch.pid, signal.SIGINT)
            launch.wait(20)
        with suppress(ProcessLookupError):
            os.killpg(launch.pid, signal.SIGKILL)
        launch.wait()


def control(request):
    tool, messages = ("gz", "gz.msgs") if shutil.which("gz") else ("ign", "ignition.msgs")
    types = ["--reqtype", f"{messages}.WorldControl", "--reptype", f"{messages}.Boolean"]
    command = [tool, "service", "-s", "/world/warehouse/control", *types, "--timeout", "30000", "--req", request]
    assert "true" in subprocess.check_output(command, text=True, timeout=120)


def gaps_to_walls(scan, pose, grid):
    """From each echo of the documented lidar, on a robot at `pose`, to the nearest occupied cell of an unturned map."""
    ranges, cell, origin = np.array(scan.ranges), grid.info.resolution, grid.info.origin.position
    seen = np.flatnonzero(np.isfinite(ranges))
    bearings = 1.57 + scan.angle_min + seen * scan.angle_increment
    echoes = pose.place(0.08 - 0.04j + ranges[seen] * np.exp(1j * bearings))
    rows, columns = np.divmod(np.flatnonzero(np.array(grid.data) == 100), grid.info.width)
    centres = complex(origin.x, origin.y) + cell * (columns + 0.5 + 1j * (rows + 0.5))
    offsets = echoes[:, None] - centres
    return np.hypot(*np.maximum(np.abs([offsets.real, offsets.imag]) - cell / 2, 0)).min(axis=1)


def test_first_readings_reach_the_beliefs_though_they_are_never_repeated(tmp_path):
    parameters, beliefs = tmp_path / "params.yaml", {}
    parameters.write_text("/**/lc_scan: {ros__parameters: {evidence_lifetime: 1000000.0}}")
    seen = {robot: Evidence(reading="blocked" if robot == OBSERVER else "free") for robot in MODEL.variables}
    with probing() as probe, gazebo(probe, f"params_file:={parameters}", obstructed=[OBSERVER]):
        for robot in MODEL.variables:
            keep = lambda belief: beliefs.update({belief.robot: belief.probabilities})  # noqa: E731
            probe.create_subscription(msg.Belief, f"/{robot}/belief", keep, qos.LATCHED)
        probe.wait("every reading in every belief", lambda: matches(beliefs, oracle.factors(MODEL, seen)), 240)


@pytest.mark.long
def test_robots_drive_on_after_a_pause_and_a_reset_and_see_nothing_that_is_not_there():
    times, readings = [], set()
    with probing() as probe, gazebo(probe):
        probe.watch(MODEL.variables)
        probe.create_subscription(Clock, "/clock", lambda tick: times.append(seconds(tick.clock)), qos.LOSSY)
        for robot in MODEL.variables:
            probe.create_subscription(msg.Evidence, f"/{robot}/evidence", lambda e: readings.add(e.reading), qos.INPUT)
        probe.see_all_proceed(patience=240)

        control("pause: true")
        probe.idle(2 * Timing.timeout)
        paused_at = times[-1]
        probe.idle(2 * Timing.timeout)
        assert (times[-1], set(probe.actions.values())) == (paused_at, {"proceed"})
        control("pause: false")
        probe.wait("time go on", lambda: times[-1] > paused_at + 3, 240)
        probe.see_all_proceed(patience=240)

        control("reset: {all: true}")
        probe.wait("the clock go back", lambda: times[-1] < max(times) - 1, 240)
        reset_at = max(times)
        probe.wait("the old time again", lambda: times[-1] > reset_at + 3, 480)
        probe.see_all_proceed(patience=240)
    assert readings == {"free"}


@pytest.mark.long
def test_a_robot_slows_down_for_a_pallet_that_another_saw(capfd):
    with probing() as probe, gazebo(probe):
        probe.watch(MODEL.variables)
        probe.see_all_proceed(patience=240)
        drop = ["-world", "warehouse", "-name", "pallet", "-x", "-1.8", "-z", "0.3", "-string", PALLET]
        subprocess.run(["ros2", "run", "ros_gz_sim", "create", *drop], check=True, timeout=120)
        probe.see_the_observation_spread(patience=240)
    assert "Failed to load" not in "".join(capfd.readouterr())


@pytest.mark.long
def test_a_robot_goes_round_a_jam_that_only_another_saw_and_uses_the_lane_once_it_clears(tmp_path, capfd):
    (model, path), parameters = detour_floor(tmp_path), tmp_path / "params.yaml"
    parameters.write_text("/**: {ros__parameters: {shuttle: false}}")
    with probing() as probe, gazebo(probe, f"config:={path}", f"params_file:={parameters}"):
        Detour(probe, model, patience=300).play()
    assert "Traceback" not in "".join(capfd.readouterr())


@pytest.mark.long
def test_the_offset_lidar_sees_the_maps_walls_from_the_true_pose_and_only_odom_drifts(tmp_path):
    parameters, maps, jams, scans, truths, poses = tmp_path / "params.yaml", [], [], [], {}, {}
    parameters.write_text("/**: {ros__parameters: {shuttle: false}}")

    def keep_in(track):
        return lambda m: track.update({seconds(m.header.stamp): Pose.of(m.pose.pose.position, m.pose.pose.orientation)})

    with probing() as probe, gazebo(probe, f"config:={config_dir()}/deliveries.yaml", f"params_file:={parameters}"):
        probe.create_subscription(OccupancyGrid, "/amr2/map", maps.append, qos.LATCHED)
        probe.create_subscription(String, "/lc/jams", lambda lanes: jams.append(lanes.data), qos.LATCHED)
        probe.create_publisher(String, "/lc/set_jams", qos.LATCHED).publish(String(data=""))
        probe.wait("a map and a clear floor", lambda: maps and jams[-1:] == [""], 240)
        probe.create_subscription(LaserScan, "/amr2/scan", scans.append, qos.LOSSY)
        probe.create_subscription(Odometry, "/amr2/true_odom", keep_in(truths), qos.LOSSY)
        probe.create_subscription(Odometry, "/amr2/odom", keep_in(poses), qos.LOSSY)
        probe.wait("scans and poses", lambda: len(scans) > 20 and len(truths.keys() & poses.keys()) > 20, 240)
        assert probe.count_publishers("/amr2/odom") == 1
    truth = truths[max(truths)]
    gaps = gaps_to_walls(scans[-1], truth, maps[0])
    assert len(gaps) > 120
    assert gaps.max() < 0.05
    assert max(math.dist(pose, truth) for pose in truths.values()) < 0.005
    assert 0.02 < max(math.dist(pose[:2], truth[:2]) for pose in poses.values()) < 0.5


@pytest.mark.long
def test_the_fleet_holds_together_while_the_simulation_is_paused():
    beliefs, times = [], []
    with probing() as probe, gazebo(probe, "paused:=true"):
        probe.create_subscription(Clock, "/clock", lambda tick: times.append(seconds(tick.clock)), qos.LOSSY)
        for robot in MODEL.variables:
            probe.create_subscription(msg.Belief, f"/{robot}/belief", beliefs.append, qos.LATCHED)
        probe.wait("the fleet form", lambda: times and len({b.robot for b in beliefs if b.complete}) == 4, 240)
        beliefs.clear()
        probe.idle(4 * Timing.timeout)
    assert set(times) == {0}
    assert {(b.robot, b.status, b.robots) for b in beliefs} == {(robot, "exact", 4) for robot in MODEL.variables}


@pytest.mark.skipif(HAS_GAZEBO, reason="ros_gz is installed")
def test_without_ros_gz_the_launch_says_what_to_install():
    result = subprocess.run(LAUNCH, capture_output=True, text=True, timeout=120, check=False)
    assert result.returncode != 0
    assert "-ros-gz" in result.stdout + result.stderr
