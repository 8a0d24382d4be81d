"""Sensing against a map, with poses 10 cm and 2 degrees off."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from lc_ros.nodes.lc_scan.matching import Walls
from lc_ros.nodes.lc_scan.sensor import Sensor
from lc_ros.nodes.lc_scan.stretch import StretchJudge
from lc_ros.onboard.geometry import Pose, Stretch
from lc_ros.onboard.lidar import Mount
from lc_ros.onboard.localisation import Located
from support import sensing
from support.sensing import RADIUS, Box, Disc, Errors, Lidar, Trials, count, drive, tour

LIDARS = {
    "turned": Lidar(),
    "short, with 0 for no echo": Lidar(Mount(-0.03, 0, 0), reach=3.5, no_echo=0.0),
    "half a turn, upside down": Lidar(Mount(0.15, 0.05, 0.3, True), 181, math.pi, 20.0, no_echo=math.nan),
}
STANDING = [Pose(2.5, 2, 0)] * 15


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    return sensing.hall(tmp_path_factory.mktemp("hall"))


@pytest.mark.parametrize("lidar", LIDARS)
def test_every_lane_is_seen_free_and_every_pallet_is_found(tmp_path, lidar):
    trials = Trials(sensing.hall(tmp_path, turn=0.7), LIDARS[lidar])
    assert set(trials.run(tour(trials.floor))) == {(lane, False) for lane in trials.floor.lanes}
    for lane in trials.floor.lanes:
        pallet, poses = trials.pallet_on(lane)
        assert trials.run(poses, [pallet])[lane, True], lane


def test_a_pallet_that_is_longer_than_its_lane_blocks_it_and_those_that_it_reaches(hall):
    readings = Trials(hall).run(drive([6 + 2j, 9 + 2j]), [Box(10.4 + 2j, length=1.6)])
    assert readings["n0_n1", True] and not readings["n1_n2", False] and not readings["n0_n4", True]
    readings = Trials(hall).run([Pose(10.4, 3.5, 0)] * 15, [Box(10.4 + 2j, length=1.6, width=0.6)])
    assert {lane for lane, blocked in readings if blocked} >= {"n1_n2"}


def test_a_pallet_beside_a_lane_does_not_block_it_and_one_that_hides_it_does_not_free_it(hall):
    assert count(Trials(hall).run(STANDING, [Box(6 + 0.9j)]), True) == 0
    readings = Trials(hall).run([Pose(6, 0.4, 0)] * 15, [Box(6 + 2.1j, math.pi / 2, width=0.6)])
    assert not readings["n0_n1", False]


@pytest.mark.parametrize(
    ("robots", "is_known", "is_blocked"),
    [
        ([Disc(5 + 2j)], False, False),
        ([Disc(5 + 2j, 0.5)], False, True),
        ([Disc(5 + 2j, 0.5)], True, False),
        ([Disc(4 + 1.7j), Disc(5 + 2.3j), Disc(6 + 2j)], False, True),
        ([Disc(4 + 1.7j), Disc(5 + 2.3j), Disc(6 + 2j)], True, False),
    ],
)
def test_other_robots_are_known_by_their_size_or_their_beacons(hall, robots, is_known, is_blocked):
    beacons = [robot.centre - 0.1 for robot in robots] if is_known else []
    assert bool(Trials(hall).run(STANDING, robots, robots=beacons)["n0_n1", True]) == is_blocked


def test_something_that_crosses_a_lane_does_not_block_it(hall):
    trials = Trials(hall)
    sensor, readings = trials.sensor(), Counter()
    for step in range(30):
        scan = trials.lidar.scan(
            trials.map, STANDING[0], [Box(complex(9 - 0.2 * step, 2), length=0.8)][: step < 25], trials.rng
        )
        readings.update((sensor.scan(step / 5, scan) | sensor.pose(Located(step / 5, STANDING[0]))).items())
    assert readings and not count(readings, True)


@pytest.mark.parametrize(("metres", "degrees"), [(1, 0), (0, 20)])
def test_a_lost_robot_says_nothing(hall, metres, degrees):
    trials = Trials(hall)
    poses = list(tour(hall.floor))
    assert not any(trials.run(poses[start:][:25], errors=trials.lost(metres, degrees)) for start in range(0, 240, 30))


def test_it_is_silent_while_the_map_is_out_of_date_and_speaks_again_with_a_new_one(hall):
    cells = hall.floor_map.cells.copy()
    cells[80:140, 70:200] = 0  # the rack has been taken away
    world, trials = replace(hall.floor_map, cells=cells), Trials(hall)
    sensor = trials.sensor()

    def readings(start):
        for time in np.arange(start, start + 5, 0.2):
            yield from sensor.scan(time, trials.lidar.scan(world, STANDING[0], [], trials.rng))
            yield from sensor.pose(Located(time, STANDING[0]))

    assert not list(readings(0))
    assert sensor.is_lost and "through mapped walls" in sensor.misfit
    sensor.use(Walls(world))
    assert "n0_n1" in list(readings(5)) and not sensor.misfit


def test_two_lidars_that_each_see_a_part_of_a_lane_see_it_free_together(hall):
    trials, pose = Trials(hall), Pose(6, 2, 0)
    front, back = (Lidar(Mount(x, 0, yaw), 91, math.pi, 3.5) for x, yaw in ((0.15, 0), (-0.15, math.pi)))

    def seen_by(*lidars):
        sensor, seen = trials.sensor(), {}
        for time in np.arange(0, 2, 0.2):
            for lidar in lidars:
                seen |= sensor.scan(time, lidar.scan(trials.map, pose, [], trials.rng), str(lidar))
            seen |= sensor.pose(Located(time, pose))
        return seen

    assert (seen_by(front), seen_by(front, back)) == ({}, {"n0_n1": False})


@pytest.mark.parametrize(("things", "blocked"), [([], False), ([Box(7.5 + 3j)], True)])
def test_a_stretch_is_judged_by_what_the_map_does_not_explain(hall, things, blocked):
    trials, stretch = Trials(hall), Stretch(x=6.5, y=3.3, length=4, width=2)  # which takes in a side of the rack
    trials.sensor = lambda: Sensor(lambda _: StretchJudge("a", stretch, 4), RADIUS, Walls(hall.floor_map))
    assert set(trials.run([Pose(5.5, 3, 0)] * 25, things)) == {("a", blocked)}


@pytest.mark.parametrize("cells", [np.zeros((1, 1)), np.full((1, 1), 100), np.full((9, 3), -1)])
@pytest.mark.parametrize("x", [0.0, 1e6, 1e308])
def test_odd_maps_and_poses_raise_nothing(hall, cells, x):
    trials = Trials(replace(hall, floor_map=replace(hall.floor_map, cells=cells)))
    errors = Errors(trials.rng, offset=(x, 0, 0))
    assert not count(trials.run(STANDING[:6], errors=errors, world=hall.floor_map), True)


@pytest.mark.long
def test_on_nav2s_depot_few_readings_are_false_and_pallets_are_found(shared_data, tmp_path):
    routes = shared_data / "routes"
    trials = Trials(sensing.mapped_model(tmp_path, routes / "depot_graph.geojson", routes / "depot.yaml"))
    readings = trials.run(tour(trials.floor))
    assert count(readings, True) <= 0.01 * readings.total()
    assert {lane for lane, blocked in readings if not blocked} == set(trials.floor.lanes)
    cases = {lane: trials.pallet_on(lane) for lane in trials.floor.lanes}
    assert np.mean([trials.run(poses, [pallet])[lane, True] > 0 for lane, (pallet, poses) in cases.items()]) >= 0.9
