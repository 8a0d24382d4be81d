"""From poses to attempts at edges, with the poses that real localisers give."""

import cmath
import math

import pytest

from lc_ros.history.attempts import ARRIVED, FAILED, STUCK, TURNED_BACK
from support.floors import both_ways, floor_model, lattice
from support.trips import SOURCES, Trip

every_source = pytest.mark.parametrize("source", SOURCES)


@pytest.fixture(scope="module")
def floor(tmp_path_factory):
    """3 - 4 - 5 above 0 - 1 - 2, six metres apart."""
    return floor_model(tmp_path_factory.mktemp("floor"), *lattice(2, 3, 6)).floor


@every_source
def test_each_edge_is_timed_and_a_wait_at_a_node_is_not(floor, source):
    trip = Trip(floor, 0, source).drive(6).drive(6 + 6j, speed=0.1).stand(8).drive(12 + 6j).stand(4)
    assert trip.outcomes == [("n0", "n1", ARRIVED), ("n1", "n4", ARRIVED), ("n4", "n5", ARRIVED)]
    assert [attempt.seconds for attempt in trip.attempts] == pytest.approx([12, 60, 12], rel=0.1)
    assert [attempt.time for attempt in trip.attempts] == pytest.approx([1002, 1006, 1082], abs=4)


@every_source
def test_a_robot_that_keeps_right_and_cuts_corners_is_followed(floor, source):
    trip = Trip(floor, -0.65j, source).drive(5 - 0.65j, 6.65 + 1j, 6.65 + 6.65j, 6.65j).stand(4)
    assert trip.outcomes == [("n0", "n1", ARRIVED), ("n1", "n4", ARRIVED), ("n4", "n3", ARRIVED)]


@every_source
def test_a_stuck_robot_says_so_at_once_and_the_attempt_goes_on(floor, source):
    trip = Trip(floor, 0, source).drive(3).stand(6)
    assert trip.outcomes == []
    assert trip.stand(8).outcomes == [("n0", "n1", STUCK)]
    assert trip.drive(6).stand(4).attempts[-1][2:] == ("n0", "n1", pytest.approx(12 + 14 * 1.5, rel=0.1), ARRIVED)


@every_source
def test_standing_without_a_goal_is_nothing_and_spoils_the_time(floor, source):
    trip = Trip(floor, 0, source).drive(3)
    trip.timer.stop()
    trip.stand(100).timer.set_off()
    assert trip.stand(3).drive(12).stand(4).outcomes == [("n1", "n2", ARRIVED)]


def test_a_stand_just_before_a_gate_is_not_shared_out_between_two_poses(floor):
    trip = Trip(floor, 0.9, "amcl", error=0)
    trip.timer.stop()
    trip.stand(600).timer.set_off()
    assert [attempt.seconds for attempt in trip.drive(6).attempts] == pytest.approx([12], rel=0.05)


def test_a_robot_that_is_pushed_makes_no_attempt(floor):
    trip = Trip(floor, 0)
    trip.timer.stop()
    assert trip.drive(6, 9, 6, speed=0.2).outcomes + trip.timer.give_up() == []


def test_a_robot_that_starts_within_a_lane_can_be_stuck_there(floor):
    assert Trip(floor, 9 + 0.3j).stand(12).outcomes == [("n1", "n2", STUCK)]


@pytest.mark.parametrize("at", [6.2, 3 + 3j, 1e6], ids=["in a junction", "between lanes", "off the floor"])
def test_no_lane_is_blamed_for_a_robot_that_is_on_none(floor, at):
    trip = Trip(floor, at).stand(30)
    assert trip.outcomes + trip.timer.give_up() == []


@pytest.mark.parametrize(
    ("at", "degrees", "blamed"),
    [(6.15, 0, ["n1", "n2"]), (5.9, 80, ["n1", "n4"]), (6.7, 10, ["n1", "n2"]), (5.4, 0, []), (6, -90, [])],
)
def test_a_robot_that_is_held_up_in_a_junction_blames_the_lane_that_it_faces(floor, at, degrees, blamed):
    trip = Trip(floor, 0, error=0.03).drive(at)
    trip.timer.heading = math.radians(degrees)
    assert trip.stand(12).outcomes == [("n0", "n1", ARRIVED)] + [(*blamed, STUCK)] * bool(blamed)


def test_giving_up_fails_the_edge_and_a_prompt_retry_may_still_arrive(floor):
    trip = Trip(floor, 6, error=0, late=0).drive(3)
    assert trip.timer.give_up() == [(pytest.approx(1006), "amr1", "n1", "n0", pytest.approx(4, abs=0.11), FAILED)]
    trip.stand(2).timer.set_off()
    assert trip.drive(0).attempts[0][2:] == ("n1", "n0", pytest.approx(15, abs=0.2), ARRIVED)


@every_source
def test_turning_back_is_told_before_the_end_but_backing_up_is_not(floor, source):
    trip = Trip(floor, 0, source).drive(3, 2.7, 4.4).stand(3)
    assert trip.outcomes == []
    assert trip.drive(1.5).outcomes == [("n0", "n1", TURNED_BACK)]
    assert len(trip.drive(0, 6j).stand(4).outcomes) == 2


def test_turning_back_for_a_new_goal_is_nothing(floor):
    trip = Trip(floor, 0).drive(4)
    trip.timer.change_goal()
    assert trip.drive(0).outcomes == []


@pytest.mark.parametrize("source", ["odometry", "amcl"])
@pytest.mark.parametrize("jump", [-2, 2, 6j])
def test_an_edge_on_which_the_pose_jumps_is_left_out(floor, source, jump):
    trip = Trip(floor, 0, source).drive(3.5)
    trip.at += jump
    trip.drive(12 + 1j * trip.at.imag).stand(2)
    assert trip.outcomes == [("n4", "n5", ARRIVED) if jump == 6j else ("n1", "n2", ARRIVED)]
    assert trip.timer.jumps == 1


def test_poses_out_of_order_a_silence_and_a_leap_of_the_clock_are_no_jam(floor):
    trip = Trip(floor, 0).drive(3)
    assert trip.timer.move(trip.time - 0.9, 2.5) + trip.timer.wait(trip.time + 3600) == []
    trip = Trip(floor, 0, late=0).drive(3)
    trip.time += 60
    assert trip.drive(12).outcomes == [("n1", "n2", ARRIVED)]


@every_source
def test_short_lanes_are_each_timed(tmp_path, source):
    floor = floor_model(tmp_path, *lattice(2, 7, 1)).floor
    trip = Trip(floor, -0.5, source).drive(6.5).stand(4)
    assert trip.outcomes == [(f"n{node}", f"n{node + 1}", ARRIVED) for node in range(6)]
    assert [attempt.seconds for attempt in trip.attempts] == pytest.approx([2] * 6, rel=0.3)


@every_source
def test_a_curve_is_told_from_its_chord_and_timed_along_its_length(tmp_path, source):
    arc = [3 - cmath.rect(3, -math.pi * step / 12) for step in range(13)]
    lanes = [(0, 1, *((at.real, at.imag) for at in arc[1:-1])), (0, 2), (2, 1)]
    floor = floor_model(tmp_path, {0: (0, 0), 1: (6, 0), 2: (3, 0)}, both_ways(lanes)).floor
    trip = Trip(floor, 0, source).drive(*arc, 0).stand(4)
    assert trip.outcomes == [("n0", "n1", ARRIVED), ("n1", "n2", ARRIVED), ("n2", "n0", ARRIVED)]
    assert trip.attempts[0].seconds == pytest.approx(6 * math.pi, rel=0.1)


@every_source
def test_close_one_way_lanes_are_told_apart_and_the_wrong_way_is_no_attempt(tmp_path, source):
    nodes = {0: (0, 0), 1: (8, 0), 2: (0, 0.8), 3: (8, 0.8)}
    floor = floor_model(tmp_path, nodes, [(0, 1), (2, 3), (3, 1)]).floor
    trip = Trip(floor, 0.8j, source).drive(8 + 0.8j, 0.8j, 0, 4).stand(15)
    assert trip.outcomes == [("n2", "n3", ARRIVED), ("n0", "n1", STUCK)]


@pytest.mark.parametrize("start", [0, 3])
def test_lanes_on_the_same_floor_are_all_reported_so_that_no_route_takes_the_twin(tmp_path, start):
    floor = floor_model(tmp_path, {0: (0, 0), 1: (8, 0), 2: (8, 0)}, both_ways([(0, 1), (0, 2)])).floor
    assert Trip(floor, start).drive(4.25).stand(14).outcomes == [("n0", "n1", STUCK), ("n0", "n2", STUCK)]
