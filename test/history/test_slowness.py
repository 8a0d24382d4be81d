"""From attempts to observations."""

import numpy as np
import pytest

from lc_ros.history.attempts import ARRIVED, FAILED, STUCK, TURNED_BACK, Attempt
from lc_ros.history.slowness import TimeSensor, Usual, likelihood_of
from lc_ros.model.variable import Evidence


def attempt(lane, seconds, outcome=ARRIVED, time=0.0):
    return Attempt(time, "amr1", lane, "end", seconds, outcome)


def sensor_of(slowdown=(1, 5), seconds=10):
    return TimeSensor({(lane, "end"): Usual(lane, seconds, np.array(slowdown, float)) for lane in "abcdefghijklmnop"})


def verdicts(sensor, lanes, seconds, outcome=ARRIVED):
    """For each attempt the likeliest state, or - for silence."""
    told = [sensor.observe(attempt(lane, seconds, outcome)).get(lane) for lane in lanes]
    return "".join(str(np.argmax(evidence.likelihood)) if evidence else "-" for evidence in told)


def odds(seconds, outcome=ARRIVED, expected=(10, 50)):
    clear, jammed = likelihood_of(attempt("a", seconds, outcome), np.array(expected))
    return jammed / clear


def test_the_odds_of_a_jam_rise_with_the_time_and_are_never_certain():
    rising = [odds(seconds) for seconds in (0, 5, 10, 15, 500**0.5, 30, 50, 1e9)]
    assert rising == sorted(rising)
    assert [rising[0], rising[4], rising[-1]] == pytest.approx([1 / 20, 1, 20], rel=0.01)


def test_a_turn_on_a_short_lane_says_little_and_being_held_up_there_says_much():
    assert odds(4, expected=(1, 5)) < 1.5
    assert [odds(1, outcome, (1, 5)) for outcome in (STUCK, FAILED, TURNED_BACK)] == pytest.approx([20, 20, 1 / 0.3])


def test_states_go_by_their_slowdown_in_any_order():
    assert "".join(verdicts(sensor_of((9, 1, 3)), "a", seconds) for seconds in (10, 30, 90)) == "120"
    assert verdicts(sensor_of((9, 1, 3)), "a", 5, FAILED) == "0"
    assert verdicts(sensor_of((2, 10)), "abcdef", 20) == "000000"


def test_a_lane_that_no_state_slows_or_that_has_no_length_is_not_observed():
    assert verdicts(sensor_of((2, 2)), "a", 90) + verdicts(sensor_of(seconds=0), "a", 9, STUCK) == "--"


def test_one_lane_stays_jammed_however_often_it_is_driven():
    assert verdicts(sensor_of(), "ab" * 20, 50) == "1" * 40


def test_a_robot_that_becomes_slow_everywhere_takes_back_its_blame_and_learns_its_pace():
    sensor = sensor_of()
    assert verdicts(sensor, "abcdefghijklmnop", 10) == "0" * 16
    assert verdicts(sensor, "abc", 40) == "111"
    assert sensor.observe(attempt("d", 40)) == dict.fromkeys("abc", Evidence())
    assert sensor.is_suspect
    assert verdicts(sensor, "efghijklmnop", 40) == "-------00000"
    assert (sensor.pace, verdicts(sensor, "a", 200)) == (4, "1")
    assert verdicts(sensor, "bcdef", 10) + verdicts(sensor, "g", 50) == "000001"


def test_a_robot_that_fails_everywhere_is_silent_until_it_arrives():
    sensor = sensor_of()
    assert verdicts(sensor, "abcdef", 10, FAILED) + verdicts(sensor, "g", 10) == "111---0"


def test_a_robot_that_is_faster_than_it_was_said_to_be_finds_jams_after_two_lanes():
    sensor = sensor_of()
    assert verdicts(sensor, "ab", 3) + verdicts(sensor, "c", 15) == "001"


def test_retries_count_once_in_half_a_minute():
    sensor = sensor_of()
    told = [bool(sensor.observe(attempt("a", 10, FAILED, time))) for time in (100, 110, 120, 130, 140, 0)]
    assert told == [True, False, False, True, False, True]


def test_turning_back_does_not_silence_being_stuck_but_the_reverse_does():
    sensor = sensor_of()
    assert [verdicts(sensor, "a", 5, outcome) for outcome in (TURNED_BACK, STUCK, TURNED_BACK)] == ["1", "1", "-"]
