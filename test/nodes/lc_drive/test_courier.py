"""How lc_drive delivers in a fleet, in the built-in simulator's physics and without ROS."""

import math
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.model.errors import LcError
from lc_ros.model.examples import config_dir
from lc_ros.nodes.lc_drive.patrol import STOP
from lc_ros.nodes.lc_drive.room import Room
from lc_ros.nodes.lc_drive.stations import destinations, named_stations, spread_out
from lc_ros.nodes.lc_drive.steering import Steering
from lc_ros.onboard.aisles import Aisles
from lc_ros.onboard.geometry import Pose
from lc_ros.onboard.lidar import Scan
from lc_ros.onboard.localisation import Located
from lc_ros.sim.floor.physics import ANGLES
from lc_ros.sim.floor.solids import Rectangle
from support.floors import SENSING, both_ways, floor_model, lattice
from support.shift import Shift
from support.staging import staged, trip

SHIPPED = load_model(config_dir() / "deliveries.yaml")
JAM = [0.0, 1.0]


def way_of(courier):
    return [edge.end for edge in courier.route]


def test_the_shipped_fleet_delivers_without_a_bump_or_a_false_reading():
    shift = Shift(SHIPPED, 0).run(100)
    assert min(courier.deliveries for courier in shift.couriers.values()) >= 1
    assert shift.bumps == 0
    assert shift.readings.keys() == {(False, False), (True, True)}


@pytest.mark.long
def test_a_crowd_with_late_commands_neither_collides_nor_locks_up_nor_takes_itself_for_a_jam(model):
    shift = Shift(replace(model, fleet=tuple("abcdef")), 0, lag=3)
    shift.clutter.choose([])
    shift.run(90)
    assert min(courier.deliveries for courier in shift.couriers.values()) >= 2
    assert (shift.bumps, shift.closest < 1) == (0, True)
    assert shift.readings[False, True] < 0.01 * shift.readings[False, False]


@pytest.mark.parametrize("lag", [0, 3])
def test_four_robots_that_reach_a_crossing_at_once_all_get_across(tmp_path, lag):
    ends = [6 + 0j, 12 + 6j, 6 + 12j, 6j]
    poses = [(end.real, end.imag, (k + 1) * math.pi / 2) for k, end in enumerate(ends)]
    shift = staged(floor_model(tmp_path, *lattice(3, 3, 6), keys=SENSING), *poses, lag=lag, believing=False)
    assert trip(shift, **dict(zip("abcd", ends[2:] + ends[:2]))) < 35


def test_a_jam_makes_a_lane_about_five_times_slower_and_robots_still_pass_in_it(model):
    def seconds(*jams):
        return trip(staged(model, (0, -0.65, 0), (12, 0.65, math.pi), jams=jams, believing=False), a=12, b=0)

    clear = seconds()
    assert 1 + (seconds("n0_n1", "n1_n2") - clear) / 15 == pytest.approx(5, abs=1)


def test_the_route_follows_the_beliefs_until_the_robot_has_left_the_junction(model):
    shift = staged(model, (0, 0, 0), believing=False)
    courier = shift.couriers["a"]
    courier.send_to(6 + 6j)
    for jammed, way in (("n0_n1", ["n3", "n4"]), ("n3_n4", ["n1", "n4"])):
        courier.believe({jammed: JAM})
        shift.run(0.2)
        assert way_of(courier) == way
    courier.believe({"n0_n3": [0.92, 0.08]})  # hardly better
    shift.run(0.2)
    assert way_of(courier) == ["n1", "n4"]
    shift.run(4)
    courier.believe({"n0_n1": JAM, "n1_n4": JAM})
    shift.run(0.2)
    assert way_of(courier) == ["n1", "n2", "n5", "n4"]


def test_a_robot_goes_round_a_closed_lane_and_waits_if_there_is_no_other_way(model):
    shift = staged(model, (0, 0, 0), believing=False)
    courier = shift.couriers["a"]
    courier.send_to(6)
    for closures, way, trouble in (
        ({"n0_n1": True}, ["n3", "n4", "n1"], ""),
        ({"n0_n1": True, "n0_n3": True}, [], "there is no way from n0 to n1"),
        ({"n0_n1": False, "n0_n3": True}, ["n1"], ""),
    ):
        courier.obey(closures)
        shift.run(0.2)
        assert (way_of(courier), courier.trouble) == (way, trouble)


@pytest.mark.parametrize(("width", "way"), [(0.8, "n0_n1"), (2.6, "n0_n1 n0_n3 n3_n4 n1_n4")])
def test_a_robot_swerves_round_a_pallet_and_turns_back_from_a_wall(model, width, way):
    shift, lanes = staged(model, (0, 0, 0), believing=False), set()
    shift.pallets.append(Rectangle(3, -1.3, 3.6, width - 1.1))
    courier = shift.couriers["a"]
    courier.send_to(6)
    shift.run(70, until=lambda: lanes.update(map(shift.router.lane_of.get, courier.route)) or courier.deliveries)
    assert (courier.deliveries, shift.bumps) == (1, 0)
    assert lanes == set(way.split())


def test_curved_and_one_way_lanes_are_followed_and_goals_without_a_way_refused(tmp_path):
    nodes = {0: (0, 0), 1: (8, 0), 2: (-6, 0)}
    edges = [(0, 1), (1, 0, (9, 5), (4, 8), (-1, 5)), (2, 0)]
    shift = staged(floor_model(tmp_path, nodes, edges, keys=SENSING), (0, 0, 0), believing=False)
    assert trip(shift, a=8) < 13
    assert 20 < trip(shift, a=0) < 40
    for goal, complaint in ((-6, "no way from n0 to n2"), (50j, "near no lane"), (complex(math.nan), "near no lane")):
        with pytest.raises(LcError, match=complaint):
            shift.couriers["a"].send_to(goal)


def test_a_robot_that_is_put_elsewhere_drives_on_unless_it_is_off_the_floor(model):
    shift = staged(model, (0, 0, 0), believing=False)
    courier = shift.couriers["a"]
    courier.send_to(12 + 6j)
    shift.run(2).world.move("a", Pose(50, 50, 0))
    shift.run(1)
    assert (shift.world.velocities["a"], courier.route) == (STOP, [])
    assert "near no lane" in courier.trouble
    shift.world.move("a", Pose(8, 5.3, 2))
    shift.run(12)
    assert (courier.deliveries, courier.trouble, shift.bumps) == (1, "", 0)


def test_a_robot_that_is_blind_ahead_stands_still(model):
    steering, ranges = Steering(Room(Aisles(model.floor)), horizon=0.9), np.full(180, np.inf)
    assert steering.towards(1, Pose(0, 0, 0), Scan(ANGLES, ranges, 8)).forward == pytest.approx(steering.speed)
    ranges[75:105] = math.nan
    assert steering.towards(1, Pose(0, 0, 0), Scan(ANGLES, ranges, 8)) == STOP


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("beams", "x"), [(1, 0.0), (2**16, 0.0), (180, 1e308)])
def test_odd_scans_and_poses_raise_nothing(model, beams, x):
    shift, pose = staged(model, (0, 0, 0)), Pose(x, 0, 0)
    scan = Scan(np.linspace(-3, 3, beams), np.random.default_rng(0).uniform(0.2, 8, beams), math.inf)
    shift.couriers["a"].send_to(6)
    for time in np.arange(0, 1.5, 0.25):
        shift.sensors["a"].scan(time, scan)
        shift.sensors["a"].pose(Located(time=time, pose=pose))
    assert math.isfinite(sum(shift.couriers["a"].steer(0, pose, scan)))


def test_loads_go_across_the_floor_between_stations_that_can_all_be_reached(tmp_path):
    floor, stations = SHIPPED.floor, spread_out(SHIPPED.floor)
    visits = list(islice(destinations(floor, stations, stations[0], "amr1"), 200))
    assert len(stations) == 8
    assert min(math.dist(*(floor.nodes[node].position for node in leg)) for leg in pairwise(visits)) > 15

    nodes = {0: (0, 0), 1: (5, 0), 2: (10, 0), 3: (99, 0)}
    with_a_trap = floor_model(tmp_path, nodes, [*both_ways([(0, 1), (1, 2)]), (2, 3)]).floor
    assert spread_out(with_a_trap) == ["n0", "n2", "n1"]
    assert named_stations(with_a_trap, "n0, 2") == ["n0", "n2"]
    for listed, complaint in (("n0,dock", "'dock' is not a node"), ("n0,0", "two `stations` or more")):
        with pytest.raises(LcError, match=complaint):
            named_stations(with_a_trap, listed)
