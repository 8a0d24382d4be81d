"""The error of a simulated robot's pose."""

import math

import numpy as np
import pytest

from lc_ros.model.errors import LcError
from lc_ros.onboard.geometry import Pose
from lc_ros.sim.floor.drift import Drift
from lc_ros.sim.floor.vehicle import POSE_ERROR, Flaws

POSE = Pose(x=3.0, y=-2.0, heading=1.0)


@pytest.mark.parametrize("rate", [1, 5])
def test_at_any_rate_poses_are_10_cm_and_2_degrees_off_for_about_5_seconds(rate):
    drift = Drift(0, "amr1", POSE_ERROR)
    errors = np.array([drift.add_to(POSE, step / rate) for step in range(6000 * rate)]) - POSE
    x, y, heading = (errors**2).mean(axis=0)
    assert (math.sqrt(x + y), math.degrees(math.sqrt(heading))) == pytest.approx((0.1, 2), rel=0.06)
    assert np.corrcoef(errors[5 * rate :, 0], errors[: -5 * rate, 0])[0, 1] == pytest.approx(1 / math.e, abs=0.08)


def test_each_seed_and_robot_has_its_own_error_and_0_turns_it_off():
    poses = [Drift(seed, robot, 0.1).add_to(POSE, 0) for seed, robot in ((0, "a"), (0, "a"), (1, "a"), (0, "b"))]
    assert len(set(poses)) == 3
    assert Drift(0, "a", 0).add_to(POSE, 0) == POSE


@pytest.mark.parametrize("metres", [-0.1, math.nan, math.inf])
def test_an_impossible_error_is_refused(metres):
    with pytest.raises(LcError, match="from 0 to 10 m"):
        Flaws(pose_error=metres)
