"""What lc_scan reports of a stretch, in the built-in simulator's physics and without ROS."""

import math

import pytest

from lc_ros.nodes.lc_scan.sensor import Look
from lc_ros.nodes.lc_scan.stretch import StretchJudge
from lc_ros.onboard.geometry import Pose, stretch_of
from lc_ros.sim.floor.physics import Physics
from lc_ros.sim.floor.warehouse import make_warehouse
from support.patrols import MODEL, PALLET, PROCEED, REROUTE, STRETCH, drive, patrol, scan_of, world_with


def detector_of(stretch):
    judge = StretchJudge("r0c0", stretch, 4)
    return lambda scan, pose: judge.see(Look(0.0, scan, pose, scan.echoes(pose))).get("r0c0")


@pytest.mark.parametrize("seed", range(4))
def test_readings_match_the_obstructions_while_the_fleet_drives(seed):
    floor = make_warehouse(MODEL, seed)
    world = Physics(floor, seed)
    patrols = {name: patrol(stretch_of(MODEL, name)) for name in MODEL.variables}
    detectors = {name: detector_of(stretch_of(MODEL, name)) for name in MODEL.variables}
    for _ in range(40):
        seen = {name for name in detectors if detectors[name](scan_of(world.scan(name)), world.poses[name])}
        assert seen == floor.obstructions.keys()
        drive(world, patrols, {name: REROUTE if name in seen else PROCEED for name in patrols}, 0.4)


@pytest.mark.parametrize("clockwise", [False, True])
def test_an_obstruction_is_remembered_until_it_is_seen_to_be_gone(clockwise):
    def see(world, heading):
        world.poses["r0c0"] = pose = Pose(0, 0, heading)
        front, step = world.scan("r0c0")[45:136], math.tau / 180
        if clockwise:
            return detector(scan_of(front[::-1], angle_min=math.pi / 2, angle_increment=-step), pose)
        return detector(scan_of(front, angle_min=-math.pi / 2), pose)

    detector, blocked, cleared = detector_of(STRETCH), world_with(PALLET._replace(bottom=0.1)), world_with()
    assert [see(blocked, math.pi), see(blocked, 0), see(blocked, math.pi)] == [False, True, True]
    assert [see(cleared, math.pi), see(cleared, 0)] == [True, False]


def test_a_stretch_is_not_called_free_from_outside():
    assert detector_of(STRETCH)(scan_of([math.inf] * 180), Pose(0, 1.5, 0)) is None
