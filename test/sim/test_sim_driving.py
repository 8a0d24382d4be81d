"""What lc_scan and lc_drive compute, in the built-in simulator's physics and without ROS."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.nodes.lc_drive.patrol import STOP, Order, Patrol
from lc_ros.nodes.lc_scan.obstruction import ObstructionDetector
from lc_ros.onboard.geometry import RADIUS, Pose, Scan, stretch_of
from lc_ros.onboard.localisation import Track
from lc_ros.sim.floor import vehicle
from lc_ros.sim.floor.physics import ANGLES, Physics
from lc_ros.sim.floor.warehouse import Rectangle, make_warehouse

MODEL = load_model(config_dir() / "hidden_jams.yaml")
STRETCH = stretch_of(MODEL, "r0c0")
PALLET = Rectangle(1.3, -0.4, 1.9, 0.4)
PROCEED, REROUTE = Order(0.5), Order(0.5, cross_aisle=True)


def scan_of(ranges, **changes):
    fields = {"angle_min": ANGLES[0], "angle_increment": ANGLES[1] - ANGLES[0], "range_min": 0.2, "range_max": 8.0}
    return Scan.of(SimpleNamespace(ranges=ranges, **fields | changes))


def world_with(*obstructions):
    return Physics(replace(make_warehouse(MODEL, 0), obstructions=dict(enumerate(obstructions))), 0)


def drive(world, patrols, orders, seconds, lag=0):
    """The path of r0c0. Commands take effect `lag` steps late, and nobody may touch anything."""
    path, commands = [], []
    for step in range(round(seconds * vehicle.RATE)):
        commands.append({n: patrols[n].steer(orders[n], world.poses[n], scan_of(world.scan(n))) for n in patrols})
        for name, velocity in commands[max(step - lag, 0)].items():
            world.command(name, *velocity)
        assert world.advance(1 / vehicle.RATE) == []
        path.append(world.poses["r0c0"][:2])
    return np.array(path).T


def patrol(stretch=STRETCH):
    return Patrol(stretch, RADIUS, 0.9)


def test_the_lidar_measures_walls_racks_pallets_and_robots():
    world = world_with()
    ranges = np.nanmedian([world.scan("r0c0") for _ in range(9)], axis=0)
    assert ranges[[0, 90, 135, 105]] == pytest.approx([2, 4 - vehicle.TURRET_RADIUS, 2, 1.6], abs=0.02)
    assert np.nanmin(world_with(PALLET).scan("r0c0")[89:92]) == pytest.approx(1.3, abs=0.04)


def test_the_simulator_reports_a_collision_and_survives_a_bad_command():
    world = world_with(PALLET)
    world.command("r0c0", 1e300, 0.0)
    world.command("r1c1", math.nan, math.inf)
    assert [world.advance(0.1) for _ in range(20)][-1] == ["r0c0"]
    assert world.poses["r0c0"].x < PALLET.left - vehicle.BODY_RADIUS
    assert world.poses["r1c1"] == (4, -4, 0)


@pytest.mark.parametrize("lag", [0, 3])
def test_a_robot_patrols_its_stretch_reroutes_by_the_junction_and_comes_back(lag):
    world, patrols = world_with(), {"r0c0": patrol()}
    for order, axis in ((PROCEED, 0), (REROUTE, 1), (PROCEED, 0)):
        path = drive(world, patrols, {"r0c0": order}, 35, lag)
        assert -2 + RADIUS < path[axis].min() < -1.1
        assert 1.1 < path[axis].max() < 2 - RADIUS
        assert np.abs(path).min(axis=0).max() < 0.3
        assert np.abs(path[1 - axis, -100:]).max() < 0.3


@pytest.mark.parametrize("speed", [0.5, 50])
def test_a_robot_turns_back_short_of_a_pallet_even_if_commands_are_late(speed):
    x, _ = drive(world_with(PALLET), {"r0c0": patrol()}, {"r0c0": Order(speed)}, 25, lag=3)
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


@pytest.mark.parametrize("seed", range(4))
def test_readings_match_the_obstructions_while_the_fleet_drives(seed):
    floor = make_warehouse(MODEL, seed)
    world = Physics(floor, seed)
    patrols = {name: patrol(stretch_of(MODEL, name)) for name in MODEL.variables}
    detectors = {name: ObstructionDetector(stretch_of(MODEL, name), 4) for name in MODEL.variables}
    for _ in range(40):
        seen = {name for name in detectors if detectors[name].see(scan_of(world.scan(name)), world.poses[name])}
        assert seen == floor.obstructions.keys()
        drive(world, patrols, {name: REROUTE if name in seen else PROCEED for name in patrols}, 0.4)


@pytest.mark.parametrize("clockwise", [False, True])
def test_an_obstruction_is_remembered_until_it_is_seen_to_be_gone(clockwise):
    def see(world, heading):
        world.poses["r0c0"] = pose = Pose(0, 0, heading)
        front, step = world.scan("r0c0")[45:136], math.tau / 180
        if clockwise:
            return detector.see(scan_of(front[::-1], angle_min=math.pi / 2, angle_increment=-step), pose)
        return detector.see(scan_of(front, angle_min=-math.pi / 2), pose)

    detector, blocked, cleared = ObstructionDetector(STRETCH, 4), world_with(PALLET._replace(bottom=0.1)), world_with()
    assert [see(blocked, math.pi), see(blocked, 0), see(blocked, math.pi)] == [False, True, True]
    assert [see(cleared, math.pi), see(cleared, 0)] == [True, False]


def test_a_stretch_is_not_called_free_from_outside():
    assert ObstructionDetector(STRETCH, 4).see(scan_of([math.inf] * 180), Pose(0, 1.5, 0)) is None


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
    assert scan_of(ranges, **changes) is None


def test_a_scan_gets_the_pose_of_its_own_time_or_none():
    track = Track()
    for time, pose in ((1, (0, 0, 0)), (1.1, (1, 2, 0)), (1.2, (1, 2, 0.5)), (3, (1, 2, 0.5))):
        track.add(time, Pose(*pose))
    assert track.at(1.05) == pytest.approx((0.5, 1, 0))
    assert [track.at(time, largest_turn=0.05) for time in (0.9, 1.15, 2, 3.1)] == [None] * 4
    track.add(0.0, Pose(0, 0, 0))
    assert track.at(1.05) is None
