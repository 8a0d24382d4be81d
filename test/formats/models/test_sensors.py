"""Sensor tables that do not hold P(reading | state)."""

import re

import pytest


def model(sensor, states="[clear, jammed]"):
    return f"version: 1\ndefaults:\n  states: {states}\n  sensor: {sensor}\nrobots: [a, b]"


def rows(model):
    return {reading: row.tolist() for reading, row in model.variables["a"].sensor.items()}


def test_a_transposed_table_is_used_as_written_and_the_advice_turns_it(warned):
    found, [warning] = warned(model("{free: [0.98, 0.02], blocked: [0.1, 0.9]}"))
    assert warning.startswith("model.yaml:4: defaults.sensor: looks transposed")
    assert rows(found) == {"free": [0.98, 0.02], "blocked": [0.1, 0.9]}
    found, warnings = warned(model(re.search("write (.*)", warning)[1]))
    assert (rows(found), warnings) == ({"free": [0.98, 0.1], "blocked": [0.02, 0.9]}, [])


@pytest.mark.parametrize(
    ("sensor", "doubt"),
    [
        ("{free: [0.98, 0.1], blocked: [0.2, 0.9]}", "sum to 1.18 for 'clear', not 1"),
        ("{free: [0.98, 0.1], blocked: [0.02, 0.09]}", "sum to 0.19 for 'jammed', not 1"),
        ("{low: [0.9, 0.1], middle: [0.5, 0.5], high: [0.2, 0.8]}", "looks transposed"),
    ],
)
def test_readings_that_do_not_sum_to_one(warned, sensor, doubt):
    [warning] = warned(model(sensor))[1]
    assert doubt in warning


@pytest.mark.parametrize(
    "sensor",
    [
        "{beep: [0.2, 0.8]}",
        "{free: [0.9, 0.1], blocked: [0.1, 0.9]}",
        "{low: [0.33, 0.1], middle: [0.33, 0.2], high: [0.33, 0.7]}",
        "{free: [0.85, 0.1], blocked: [0.05, 0.8]}",
        "{clear: {clear: 0.9, jammed: 0.3}, jammed: {clear: 0.1, jammed: 0.7}}",
    ],
)
def test_sound_tables_are_quiet(warned, sensor):
    assert warned(model(sensor))[1] == []


def test_percentages(load, refusal):
    assert rows(load(model("{free: [98%, 10 %], blocked: [2%, 0.9]}"))) == {"free": [0.98, 0.1], "blocked": [0.02, 0.9]}
    assert "write 98% for a percentage" in refusal(model("{free: [98, 10]}"))
    assert "at most 100" in refusal(model("{free: [980%, 10%]}"))


@pytest.mark.parametrize(
    "sensor",
    ["{clear: {free: 1, blocked: 0}, jammed: {free: 0, blocked: 1}}", "{clear: [1, 0, 0], jammed: [0, 0.5, 0.5]}"],
)
def test_a_table_by_state_is_named_as_transposed(refusal, sensor):
    assert "defaults.sensor: is transposed" in refusal(model(sensor))
