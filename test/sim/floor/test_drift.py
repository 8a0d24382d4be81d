"""The error of a simulated robot's pose."""

import math
from collections import Counter
from itertools import count

import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.model.errors import LcError
from lc_ros.nodes.lc_scan.matching import Walls
from lc_ros.onboard.geometry import Pose
from lc_ros.sim.floor.drift import Drift
from lc_ros.sim.floor.physics import Physics
from lc_ros.sim.floor.vehicle import POSE_ERROR, USUAL, Flaws
from lc_ros.sim.floor.warehouse import make_warehouse
from support.patrols import Patroller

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


@pytest.mark.parametrize(
    ("spacing", "seconds"),
    [(2, 12), pytest.param(2, 90, marks=pytest.mark.long), pytest.param(4, 90, marks=pytest.mark.long)],
)
def test_a_grid_patrols_with_these_poses_and_reports_its_pallets_and_nothing_else(tmp_path, spacing, seconds):
    keys = "states: [a, b], link: {ising: 0.1}, sensor: {free: [1, 0], blocked: [0, 1]}"
    (tmp_path / "grid.yaml").write_text(
        f"version: 1\ndefaults: {{{keys}}}\ngrid: {{rows: 2, columns: 2, spacing: {spacing}}}"
    )
    model = load_model(tmp_path / "grid.yaml")
    warehouse = next(floor for seed in count() if len((floor := make_warehouse(model, seed)).obstructions) == 2)
    world = Physics(warehouse, 0, USUAL.lidar)
    robots = {name: Patroller(model, name, Walls(warehouse.map)) for name in model.variables}
    driven = Counter()
    for step in range(10 * seconds):
        for name, robot in robots.items():
            world.command(name, *robot.step(step / 10, world))
            driven[name] += world.velocities[name].forward / 10
        assert world.advance(0.1) == []
    for name, robot in robots.items():
        assert set(robot.readings) == {name in warehouse.obstructions}
        assert driven[name] > 0.05 * seconds
