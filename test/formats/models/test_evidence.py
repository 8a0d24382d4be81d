"""Evidence and plans, which are read against a model."""

import json

import numpy as np
import pytest

from lc_ros.formats.load import load_evidence, load_plan, parse_evidence
from lc_ros.model.errors import ModelError
from lc_ros.model.model import GivenTree
from lc_ros.model.variable import Evidence


@pytest.fixture
def model(load):
    return load("""version: 1
defaults: {states: [0, 1, 2], sensor: {beep: [1, 0.5, 0], 2: [0, 0.5, 1]}, link: {potts: 1}}
robots: [x0, x1, x2]
links: [[x0, x1], [x1, x2], [x2, x0]]""")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("e.evid", "2 0 1 2 0"),
        ("e.evid", "1\n2 2 0 0 1\n"),
        ("e.evid", "Seen on day 3\r\n\r\n2\r\n0;1\r\n2;0".encode("utf-16")),
        ("e.txt", "# note: two\n2 0 1 2 0"),
        ("e.yaml", "x0: 1\nX2: {State: 0}"),
        ("e.yaml", "version: 1\nevidence: {x0: 1, x2: 0}"),
        ("e.json", json.dumps({"x0": {"state": 1, "reading": None}, "x2": "0"}, indent="\t")),
    ],
)
def test_every_form_of_evidence_file(model, write, name, text):
    assert load_evidence(write(text, name), model) == {"x0": Evidence(state="1"), "x2": Evidence(state="0")}


@pytest.mark.parametrize("name", ["e.evid", "e.yaml"])
@pytest.mark.parametrize("text", ["", "\n", "0", "1\n0\n", "# nothing"])
def test_no_evidence(model, write, name, text):
    assert load_evidence(write(text, name), model) == {}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 0 1", "ends too early"),
        ("2 0 1 2", "several samples or is cut off"),
        ("2\n1 0 1\n1 0 0", "differs from the one given before"),
        ("1 3 0", "variable of observation 0: expected a whole number from 0 to 2"),
        ("1 0 3", "state of x0: expected a whole number from 0 to 2"),
        ("x3: beep", "unknown robot 'x3'; "),
        ("x0: 2", "both a reading and a state"),
        ("x0: {reading: beep, state: 0}", "keep only one"),
        ("x0: [1, 2]", "has 2 numbers"),
        ("x0:", "cut off"),
        ("version: 2\nobserved: {}", "upgrade"),
    ],
)
def test_bad_evidence(model, write, text, message):
    with pytest.raises(ModelError, match=rf"e\.txt:\d: .*{message}"):
        load_evidence(write(text, "e.txt"), model)


@pytest.mark.parametrize(
    ("value", "evidence"),
    [
        (None, Evidence()),
        ("beep", Evidence(reading="beep")),
        (1, Evidence(state="1")),
        ({"state": np.int64(2)}, Evidence(state="2")),
        (np.array([1, 2, 0]), Evidence(likelihood=(1, 2, 0))),
        ({"likelihood": {2: 0, 0: 1, 1: 2}}, Evidence(likelihood=(1, 2, 0))),
        (Evidence(reading="beep"), Evidence(reading="beep")),
    ],
)
def test_python_values(model, value, evidence):
    assert parse_evidence(value, model.variables["x0"]) == evidence


@pytest.mark.parametrize("value", ["bep", [1, np.nan, 1], np.ones((3, 3)), object(), Evidence(state="3"), {1: 2}])
def test_bad_python_values(model, value):
    with pytest.raises(ModelError, match=r"^evidence for x0"):
        parse_evidence(value, model.variables["x0"])


def test_a_robot_takes_names_in_any_case_and_an_exact_match_wins(load):
    robot = load("version: 1\nrobots: {a: {states: [on, ON, off], sensor: {Beep: [1, 0.5, 0]}}}").variables["a"]
    assert np.exp(robot.log_potential(Evidence(reading="bEEP"))).tolist() == [1, 0.5, 0]
    assert np.exp(robot.log_potential(Evidence(state="ON"))).tolist() == [0, 1, 0]
    assert np.exp(robot.log_potential(Evidence(state="Off"))).tolist() == [0, 0, 1]
    with pytest.raises(ModelError, match="no state 'On'"):
        robot.log_potential(Evidence(state="On"))


def test_the_spelling_of_a_robot_or_of_a_neighbour_that_is_not_described(load):
    text = "version: 1\ndefaults: {states: [x], link: {potts: 1}}\nrobots: [me]\nlinks: [[me, Far], [me, ab], [me, AB]]"
    model = load(text, robot="ME")
    assert [model.spelling(name) for name in ("ME", "far", "AB", "Ab", "New")] == ["me", "Far", "AB", "Ab", "New"]


PLAN = {"version": 1, "tree": [["x1", "x0"], ["x1", "x2"]], "cuts": [["x0", "x2"]], "largest_table": 9}


def test_a_printed_plan_loads(model, write):
    given = load_plan(write(json.dumps(PLAN), "plan.json"), model)
    assert given == GivenTree(tree=(("x1", "x0"), ("x1", "x2")), cuts=(("x0", "x2"),))


@pytest.mark.parametrize(
    ("plan", "message"),
    [(PLAN | {"version": 2}, "upgrade"), (PLAN | {"cuts": [["x0", "y"]]}, "unknown robot"), ({}, "`tree` is missing")],
)
def test_bad_plans(model, write, plan, message):
    with pytest.raises(ModelError, match=message):
        load_plan(write(json.dumps(plan), "plan.json"), model)
