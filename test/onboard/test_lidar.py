"""Scans as drivers send them, from lidars anywhere on the robot."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lc_ros.onboard.geometry import Pose
from lc_ros.onboard.lidar import Mount, centred
from support.patrols import scan_of


@pytest.mark.parametrize(
    ("ranges", "changes"),
    [
        ([], {}),
        ([math.nan] * 9, {}),
        ([0.0] * 9, {"range_min": 0.0}),
        ([-1.0] * 9, {}),
        ([1.0] * 9, {"angle_increment": 0.0}),
        ([1.0] * 9, {"angle_increment": 1e-45}),
        ([1.0] * 9, {"angle_increment": math.nan}),
        ([1.0] * 9, {"angle_min": math.inf}),
        ([1.0] * 9, {"angle_min": 1e38}),
        ([1.0] * 9, {"range_max": math.nan}),
        ([1.0] * 100_000, {}),
    ],
)
def test_a_bad_scan_is_no_scan(ranges, changes):
    assert scan_of(ranges, rep_117=False, **changes) is None


HERE = Pose(0, 0, 0)


@pytest.mark.parametrize("nothing", [0.0, math.nan])
def test_zero_or_nan_is_no_echo_unless_the_driver_has_inf_or_the_lidar_is_dead(nothing):
    ranges = np.where(np.arange(180) < 20, 2.0, nothing)
    assert scan_of(ranges, rep_117=False).towards(np.zeros(1)) == 8
    assert scan_of(ranges, rep_117=True) is None
    assert scan_of(np.where(np.arange(180) < 2, 2.0, nothing), rep_117=False) is None
    ranges = np.where(abs(np.arange(180) - 90) < 20, nothing, np.inf)
    assert np.isnan(scan_of(ranges, rep_117=False).towards(np.zeros(1)))


@pytest.mark.parametrize(("roll", "pitch"), [(0, 0), (180, 0), (0, 180)])
def test_echoes_land_where_the_transform_puts_them(roll, pitch):
    rotation = Rotation.from_euler("xyz", [roll, pitch, 70], degrees=True)
    mount = Mount.of(SimpleNamespace(x=0.3, y=-0.1), SimpleNamespace(**dict(zip("xyzw", rotation.as_quat()))))
    scan = scan_of(np.linspace(1, 5, 180))
    x, y, _ = rotation.apply(np.array([np.cos(scan.angles), np.sin(scan.angles), 0 * scan.angles]).T).T * scan.ranges
    mounted = scan.mounted(mount)
    assert mounted.echoes(HERE) == pytest.approx(x + 0.3 + 1j * (y - 0.1))
    assert mounted.towards(np.arctan2(y, x)) == pytest.approx(scan.ranges)


def test_a_tilted_lidar_has_no_mount():
    tilted = Rotation.from_euler("y", 40, degrees=True).as_quat()
    assert Mount.of(SimpleNamespace(x=0, y=0), SimpleNamespace(**dict(zip("xyzw", tilted)))) is None


def test_the_robots_own_body_is_no_echo_but_something_that_touches_its_front_is():
    ranges = np.full(180, np.inf)
    ranges[:10] = ranges[88:93] = 0.22
    assert scan_of(ranges).without_body(0.3).echoes(HERE).real == pytest.approx([0.22] * 5, abs=0.01)


def test_two_half_views_make_a_whole_one():
    half = scan_of(np.full(91, 1.0), angle_min=-math.pi / 2)
    front, back = half.mounted(Mount(0.3, 0, 0)), half.mounted(Mount(-0.2, 0, math.pi))
    ahead_and_behind = np.array([0, math.pi])
    assert centred([front, back]).towards(ahead_and_behind) == pytest.approx([1.3, 1.2], abs=0.01)
    assert np.isnan(centred([back]).towards(ahead_and_behind)).tolist() == [True, False]
