"""Poses from odometry and fixes, without ROS."""

import math

import pytest

from lc_ros.onboard.geometry import Pose
from lc_ros.onboard.localisation import Locator, Track

IN_THE_MIDDLE = Pose(0, 0, 0)


def test_odometry_carries_a_fix_forward_from_the_time_of_the_fix():
    locator = Locator()
    assert locator.odometry(1.0, Pose(10, 0, 0), "odom", expect_fix=True) is None
    assert locator.odometry(1.2, Pose(12, 0, 0), "odom", expect_fix=True) is None
    assert locator.fix(1.1, Pose(3, 4, math.pi / 2), "map") is None
    located = locator.odometry(1.4, Pose(14, 1, 0.1), "odom")
    assert located.pose == pytest.approx((2, 7, math.pi / 2 + 0.1))
    assert located.anew and not located.held


def test_a_fix_may_be_ahead_of_the_odometry_or_of_another_clock():
    for fix_time, x in ((1.1, 0.0), (1000.0, 1.0), (0.0, 1.0)):
        locator = Locator()
        locator.fix(fix_time, Pose(0, 0, 0), "map")
        locator.odometry(1.0, Pose(5, 0, 0), "odom")
        locator.odometry(1.1, Pose(6, 0, 0), "odom")
        assert locator.odometry(1.2, Pose(7, 0, 0), "odom").pose.x == pytest.approx(x + 1)


def test_odometry_in_the_frame_of_the_fixes_is_taken_as_it_is():
    locator = Locator()
    assert locator.fix(1.0, Pose(1, 1, 0), "map").held
    assert locator.odometry(1.1, Pose(2, 2, 0), "map").pose == (2, 2, 0)


def test_only_a_real_jump_back_starts_anew():
    locator = Locator()
    anew = [locator.odometry(time, IN_THE_MIDDLE, "map").anew for time in (9.0, 9.0, 8.9, 50.0, 2.0, 2.1)]
    assert anew == [False, False, False, False, True, False]


def test_a_scan_gets_the_pose_of_its_own_time_or_none():
    track = Track()
    for time, pose in ((1, (0, 0, 0)), (1.1, (0.1, 0.2, 0)), (1.2, (0.1, 0.2, 0.5)), (3, (0.1, 0.2, 0.5))):
        track.add(time, Pose(*pose))
    assert track.at(1.05) == pytest.approx((0.05, 0.1, 0))
    assert [track.at(time, turn_rate=0.5) for time in (0.9, 1.15, 2, 3.1)] == [None] * 4
    track.add(0.0, Pose(0, 0, 0))
    assert track.at(1.05) is None


def test_no_pose_is_made_up_across_a_jump_and_late_or_repeated_ones_lose_nothing():
    track = Track()
    for time, x in ((1, 0), (1.1, 0.1), (1.1, 0.1), (1.05, 9), (1.2, 2.0), (1.3, 2.1)):
        track.add(time, Pose(x, 0, 0))
    poses = [track.at(time, speed=3) for time in (1.05, 1.15, 1.25)]
    assert [pose and round(pose.x, 2) for pose in poses] == [0.05, None, 2.05]
