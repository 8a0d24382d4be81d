"""What lc_scan reports of lanes, in the built-in simulator's physics and without ROS."""

import pytest

from lc_ros.nodes.lc_scan.lanes import lane_judges
from lc_ros.nodes.lc_scan.sensor import Sensor
from lc_ros.onboard.geometry import RADIUS
from lc_ros.onboard.lidar import Scan
from lc_ros.onboard.localisation import Located
from lc_ros.sim.floor.physics import ANGLES
from lc_ros.sim.floor.solids import Rectangle
from lc_ros.sim.floor.vehicle import FLAWLESS, USUAL
from support.floors import SENSING, floor_model, lattice
from support.staging import staged, trip


def test_a_robot_reports_the_lanes_in_view_and_none_behind_the_racks(model):
    shift = staged(model, (5.35, 0.65, 0), jams=["n1_n4", "n3_n4", "n2_n5"]).run(3)
    assert shift.seen["a"] == {"n0_n1": {False}, "n1_n2": {False}, "n1_n4": {True}}


@pytest.mark.parametrize(("mapped", "aside"), [(False, 0.7), (True, 0.5)])
def test_a_robot_that_stands_or_passes_is_no_jam_and_a_pallet_off_the_middle_is(model, mapped, aside):
    shift = staged(model, (0, 0, 0), (3, 0.65, 0), (6, 6, 0), mapped=mapped, flaws=USUAL if mapped else FLAWLESS)
    trip(shift, c=0)
    assert shift.world.poses["b"] == (3, 0.65, 0)
    assert set().union(*shift.seen["a"].values()) == {False}
    shift.pallets.append(Rectangle.around(aside, 3, 0.8, 0.8))
    assert shift.run(3).seen["a"]["n0_n3"] == {False, True}


def test_a_long_lane_stays_blocked_until_what_blocked_it_is_seen_to_be_gone(tmp_path):
    shift = staged(floor_model(tmp_path, *lattice(1, 2, 30), keys=SENSING), (5, -0.65, 0))
    shift.pallets.append(Rectangle.around(8, 0.65, 1, 0.8))
    trip(shift, a=30)
    assert shift.seen["a"].pop("n0_n1") == {True}
    shift.pallets.clear()
    assert not shift.run(3).seen["a"]
    trip(shift, a=0)
    assert shift.seen["a"] == {"n0_n1": {False}}


@pytest.mark.filterwarnings("ignore:.*never jam")
def test_lanes_shorter_than_an_aisle_is_wide_are_observed_too(tmp_path):
    shift = staged(floor_model(tmp_path, *lattice(1, 4, 2), keys=SENSING), (0, -0.65, 0))
    shift.pallets.append(Rectangle.around(5, 0.3, 0.8, 0.8))
    assert shift.run(3).seen["a"] == {"n0_n1": {False}, "n1_n2": {False}, "n2_n3": {True}}


def test_the_shortest_lane_that_can_jam_is_seen_to(tmp_path):
    shift = staged(floor_model(tmp_path, *lattice(1, 3, 4), keys=SENSING), (0, -0.65, 0), jams=["n1_n2"])
    trip(shift, a=8)
    assert shift.seen["a"] == {"n0_n1": {False}, "n1_n2": {True}}


def test_after_the_clock_jumps_back_the_sensor_reports_afresh(model):
    world = staged(model, (0, 0, 0), flaws=FLAWLESS).world
    sensor = Sensor(lane_judges(model.floor, RADIUS), RADIUS)

    def reported(start):
        lanes = set()
        for step in range(5):
            sensor.scan(start + step / 10, Scan(angles=ANGLES, ranges=world.scan("a"), reach=8))
            lanes |= set(sensor.pose(Located(time=start + step / 10, pose=world.poses["a"])))
        return lanes

    assert [reported(100), reported(100.5), reported(0)] == [{"n0_n1", "n0_n3"}, set(), {"n0_n1", "n0_n3"}]
