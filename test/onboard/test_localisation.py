"""Poses from odometry and fixes, and their pairing with scans, without ROS."""

import math

import numpy as np
import pytest

from lc_ros.nodes.lc_scan.obstruction import StretchSensor
from lc_ros.onboard.geometry import Pose, Scan, Stretch
from lc_ros.onboard.localisation import Located, Locator, Track

ANGLES = np.linspace(-math.pi / 2, math.pi / 2, 181)
EMPTY = Scan(angles=ANGLES, ranges=np.full(181, np.inf), reach=8.0)
WALL_AHEAD = EMPTY._replace(ranges=np.where(abs(ANGLES) < 0.2, 1.0, np.inf))
AT_THE_END, IN_THE_MIDDLE = Pose(1.5, 0, 0), Pose(0, 0, 0)  # the wall is outside the stretch only from the first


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


@pytest.mark.parametrize("late", [False, True])
def test_a_scan_from_before_a_reset_never_meets_a_pose_from_after_it(late):
    sensor, locator = StretchSensor(Stretch(0, 0, 4, 1.6), 4), Locator()

    def pose(time, where):
        return sensor.pose(locator.odometry(time, where, "map"))

    pose(9.95, AT_THE_END)
    if late:
        pose(0.0, IN_THE_MIDDLE)
    sensor.scan(10.0, WALL_AHEAD)
    assert [pose(time, IN_THE_MIDDLE) for time in np.arange(0.1, 11, 0.1)] == [None] * 109


def test_a_scan_from_after_a_reset_never_meets_a_pose_from_before_it():
    sensor = StretchSensor(Stretch(0, 0, 4, 1.6), 4)
    for time in np.arange(0, 10, 0.1):
        sensor.scan(time, EMPTY)
        sensor.pose(Located(time, IN_THE_MIDDLE))
    assert sensor.scan(0.1, WALL_AHEAD) is None
    assert sensor.pose(Located(10.0, IN_THE_MIDDLE)) is None


def test_a_scan_gets_the_pose_of_its_own_time_or_none():
    track = Track()
    for time, pose in ((1, (0, 0, 0)), (1.1, (1, 2, 0)), (1.2, (1, 2, 0.5)), (3, (1, 2, 0.5))):
        track.add(time, Pose(*pose))
    assert track.at(1.05) == pytest.approx((0.5, 1, 0))
    assert [track.at(time, largest_turn=0.05) for time in (0.9, 1.15, 2, 3.1)] == [None] * 4
    track.add(0.0, Pose(0, 0, 0))
    assert track.at(1.05) is None
