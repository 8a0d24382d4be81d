"""How lc_drive patrols a stretch, in the built-in simulator's physics and without ROS."""

import math

import numpy as np
import pytest

from lc_ros.nodes.lc_drive.patrol import STOP, Duty
from lc_ros.onboard.geometry import RADIUS, Pose
from support.patrols import PALLET, PROCEED, REROUTE, STRETCH, drive, patrol, scan_of, world_with


@pytest.mark.parametrize("lag", [0, 3])
def test_a_robot_patrols_its_stretch_reroutes_by_the_junction_and_comes_back(lag):
    world, patrols = world_with(), {"r0c0": patrol()}
    for duty, axis in ((PROCEED, 0), (REROUTE, 1), (PROCEED, 0)):
        path = drive(world, patrols, {"r0c0": duty}, 35, lag)
        assert -2 + RADIUS < path[axis].min() < -1.1
        assert 1.1 < path[axis].max() < 2 - RADIUS
        assert np.abs(path).min(axis=0).max() < 0.3
        assert np.abs(path[1 - axis, -100:]).max() < 0.3


@pytest.mark.parametrize("speed", [0.5, 50])
def test_a_robot_turns_back_short_of_a_pallet_even_if_commands_are_late(speed):
    x, _ = drive(world_with(PALLET), {"r0c0": patrol()}, {"r0c0": Duty(speed)}, 25, lag=3)
    assert 0.6 < x.max() < PALLET.left - RADIUS
    assert x.min() < -1


def test_robots_that_share_an_aisle_do_not_collide():
    world, shared = world_with(), STRETCH._replace(x=2, length=8)
    patrols = {"r0c0": patrol(shared), "r0c1": patrol(shared)}
    x, _ = drive(world, patrols, dict.fromkeys(patrols, PROCEED), 40, lag=3)
    assert x.max() > 2


def test_a_robot_that_is_blind_ahead_stands_still():
    ranges = np.full(180, 3.0)
    assert patrol().steer(PROCEED, Pose(0, 0, 0), scan_of(ranges)).forward == 0.5
    assert patrol().steer(PROCEED, Pose(0, 0, 0), scan_of(ranges[:60])) == STOP
    for ahead in (math.nan, 0.0, -math.inf):
        ranges[75:105] = ahead
        assert patrol().steer(PROCEED, Pose(0, 0, 0), scan_of(ranges)) == STOP
