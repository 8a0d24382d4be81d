"""Where real lc_scan and lc_drive processes take their poses from, and what a jump of the clock does to them."""

import math

import pytest

pytest.importorskip("lc_ros.msg")

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from rclpy.time import Time

from lc_ros.ros import qos
from support.marks import few_quick
from support.onboard_nodes import EMPTY_AISLE, PALLET_AHEAD, drives, sensing_and_driving

pytestmark = pytest.mark.ros


def test_after_the_clock_jumps_back_nothing_from_before_counts():
    with sensing_and_driving(use_sim_time=True) as (probe, inputs, readings):
        inputs.update(time=1000.0, ranges=PALLET_AHEAD, x=0.0)
        probe.wait("the pallet", lambda: readings == ["blocked"] and drives(probe))

        # As in Fortress, the lidar stays silent. The robot is put where it cannot see the pallet's place.
        inputs.update(time=5.0, ranges=None, x=1.0, heading=math.pi)
        probe.wait("a stop", lambda: probe.commands["r0c0"] == (0, 0))
        inputs.update(ranges=EMPTY_AISLE)
        probe.wait("a new reading, and motion", lambda: len(readings) > 1 and probe.commands["r0c0"] != (0, 0))

        # Its reading is the same, but lc_node has dropped it.
        inputs.update(time=0.0)
        probe.wait("the reading again", lambda: len(readings) > 2)
        assert readings == ["blocked", "free", "free"]


@pytest.mark.parametrize("arguments", few_quick([[], ["-r", "odom:=amcl_pose"]]))
def test_one_latched_pose_will_do_until_the_robot_should_have_moved(arguments):
    with sensing_and_driving(*arguments) as (probe, inputs, readings):
        fixes = probe.create_publisher(PoseWithCovarianceStamped, "/r0c0/amcl_pose", qos.LATCHED)
        fixes.publish(PoseWithCovarianceStamped())
        inputs.update(ranges=PALLET_AHEAD)
        probe.wait("motion", lambda: drives(probe))
        probe.wait("the pallet, and a stop", lambda: readings == ["blocked"] and not drives(probe))
        probe.idle(0.5)
        assert not drives(probe)
        fixes.publish(PoseWithCovarianceStamped())
        probe.wait("motion again", lambda: drives(probe))


def test_odometry_in_its_own_frame_carries_a_latched_pose_forward():
    with sensing_and_driving() as (probe, inputs, readings):
        probe.create_publisher(PoseWithCovarianceStamped, "/r0c0/amcl_pose", qos.LATCHED).publish(
            PoseWithCovarianceStamped()
        )
        inputs.update(ranges=PALLET_AHEAD, x=50.0)
        probe.wait("the pallet", lambda: readings == ["blocked"])
        inputs.update(x=49.0, ranges=EMPTY_AISLE)
        probe.wait("an empty aisle", lambda: readings[-1] == "free" and drives(probe))


@pytest.mark.parametrize("namespace", ["", "/r0c0"])
def test_poses_from_tf_across_a_jump_of_the_clock(namespace):
    pytest.importorskip("tf2_ros", reason="needs tf2_ros_py")
    from tf2_msgs.msg import TFMessage

    def transform(parent, child, x, time):
        stamped = TransformStamped(child_frame_id=child)
        stamped.header.frame_id, stamped.header.stamp = parent, Time(seconds=time).to_msg()
        stamped.transform.translation.x = x
        return TFMessage(transforms=[stamped])

    nodes = sensing_and_driving(use_sim_time=True, base_frame="{robot}/base")
    with nodes as (probe, inputs, readings):
        inputs.update(time=1000.0, ranges=PALLET_AHEAD)
        probe.create_publisher(TFMessage, f"{namespace}/tf_static", qos.LATCHED).publish(
            transform("map", "odom", -50.0, 0)
        )
        moving = probe.create_publisher(TFMessage, f"{namespace}/tf", qos.INPUT)
        probe.create_timer(0.1, lambda: moving.publish(transform("odom", "r0c0/base", 50.0, inputs["time"])))
        probe.wait("the pallet", lambda: readings == ["blocked"] and drives(probe))
        inputs.update(time=5.0, ranges=EMPTY_AISLE)
        probe.wait("an empty aisle", lambda: readings[-1] == "free" and drives(probe))
