"""A real lc_drive with lidars as robots have them."""

import math
from types import SimpleNamespace

import pytest

pytest.importorskip("lc_ros.msg")

from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from lc_ros.launching.process import robot_process
from lc_ros.msg import Decision
from lc_ros.onboard.geometry import Pose
from lc_ros.ros import qos
from support.driving_probe import PATH, probing
from support.scanning import laser_scan, odometry

pytestmark = pytest.mark.ros


def half_turn(echoes):
    """From right to left by degrees, with 0 for no echo."""
    ranges = [next((far for beams, far in echoes.items() if beam in beams), 0.0) for beam in range(181)]
    return SimpleNamespace(
        ranges=ranges, angle_min=-math.pi / 2, angle_increment=math.pi / 180, range_min=0.02, range_max=3.5
    )


def test_two_turned_lidars_with_zeros_let_it_drive_until_something_is_ahead_or_one_is_dead(supervisor):
    rack, body = {range(80, 100): 0.7}, {range(170, 181): 0.05}
    good = {"left": half_turn(rack | body), "right": half_turn(rack), "frame": "map"}
    given = {"scan_topics": "left,right", "lidar_pose": "[0, 0.1, 1.571, 0, -0.1, -1.571]"}
    with probing() as probe:
        probe.check, inputs = supervisor.check, dict(good)
        probe.watch(["r0c0"])
        supervisor.start([robot_process(PATH, "r0c0", given, "lc_drive")])
        lidars = {side: probe.create_publisher(LaserScan, f"/r0c0/{side}", qos.LOSSY) for side in ("left", "right")}
        poses = probe.create_publisher(Odometry, "/r0c0/odom", qos.LOSSY)
        decisions = probe.create_publisher(Decision, "/r0c0/decision", qos.LATCHED)

        def publish():
            now = probe.get_clock().now().nanoseconds / 1e9
            for side in (side for side in lidars if inputs[side]):
                lidars[side].publish(laser_scan(now, inputs[side], side))
            poses.publish(odometry(now, Pose(0, 0, 0), inputs["frame"]))
            decisions.publish(Decision(action="proceed"))

        probe.create_timer(0.1, publish)
        for fault in (
            {"right": half_turn({})},
            {"right": None},
            {"frame": "odom"},
            {"left": half_turn({range(8): 0.4})},
        ):
            inputs.update(good)
            probe.wait("motion", lambda: probe.commands.get("r0c0", (0, 0))[0] > 0)
            inputs.update(fault)
            probe.wait(f"a stop for {fault}", lambda: probe.commands["r0c0"][0] == 0)
            probe.idle(0.3)
            assert probe.commands["r0c0"][0] == 0
