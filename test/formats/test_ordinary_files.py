"""Ordinary files that were once misread without a word."""

import json
import warnings
from pathlib import Path

import networkx as nx
import pytest

from lc_ros import api
from lc_ros.cli.main import main
from lc_ros.model.errors import ModelWarning

INPUTS = Path(__file__).parent / "inputs"
TRIANGLE = dict.fromkeys("abc", 0.668)

# The file, each robot's belief in its first state, and words of the one warning, if there must be one.
CASES = [
    ("sensor_transposed", {"a": 0.1}, "looks transposed"),
    ("sensor_sum", {"a": 0.182}, "sum to 1.18 for 'clear'"),
    ("sensor_percent", {"a": 0.022}, None),
    ("nav2_route", {"n1": 0.628, "n2": 0.628}, None),
    ("positions_mm", TRIANGLE, None),
    ("positions_zone_name", TRIANGLE, None),
    ("positions_velocity", dict.fromkeys("abc", 0.6), None),
    ("positions_commented_header", {"n1": 0.628, "n2": 0.628, "n3": 0.6}, None),
    ("positions_pose_header", TRIANGLE, None),
    ("positions_hash_names", {"dock": 0.6}, "'#1' (and 1 more like it) is skipped as a comment"),
    ("edges_header_start_end", TRIANGLE, None),
    (
        "edges_first_link_lost",
        {"robot1": 0.628, "robot2": 0.628, "robot3": 0.635, "robot4": 0.654, "robot5": 0.635},
        "is taken for a link",
    ),
    ("edges_case", {"Dock": 0.637, "aisle": 0.662, "lift": 0.662, "dock": 0.637}, "'dock' and 'Dock'"),
    ("edges_arrows", {"a": 0.637, "b": 0.662, "c": 0.662, "d": 0.637}, None),
]


@pytest.mark.parametrize(("name", "beliefs", "doubt"), CASES, ids=[case[0] for case in CASES])
def test_the_result_is_right_or_has_a_warning(capsys, name, beliefs, doubt):
    assert main(["solve", str(INPUTS / f"{name}.yaml"), "--json"]) == 0
    out, err = capsys.readouterr()
    assert {robot: round(belief[0], 3) for robot, belief in json.loads(out)["beliefs"].items()} == beliefs
    said = [line.removeprefix("lc_ros: warning: ") for line in err.splitlines() if "warning" in line]
    assert [doubt in line for line in said] == ([True] if doubt else [])

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        api.load(INPUTS / f"{name}.yaml")
    assert [(warning.category, str(warning.message)) for warning in caught] == [(ModelWarning, line) for line in said]


@pytest.mark.parametrize("command", ["check", "plan", "compare", "policy"])
def test_other_commands_warn_too(capsys, command):
    assert main([command, str(INPUTS / "edges_case.yaml")]) == 0
    assert capsys.readouterr().err.count("lc_ros: warning: ") == 1


@pytest.mark.parametrize(("name", "kind"), [("nav2_map", "a Nav2 map"), ("nav2_map_meta", "a Nav2 map")])
def test_nav2_files_are_named(capsys, name, kind):
    main(["solve", str(INPUTS / f"{name}.yaml")])
    assert f"is {kind}" in capsys.readouterr().err


def test_from_python():
    graph = nx.path_graph([(-1, 0), (1, 0), "a"]).to_directed()
    nx.set_edge_attributes(graph, 0.5, "ising")
    model = api.from_networkx(graph, states=["clear", "congested"])
    assert model.spellings == {"(-1, 0)": "m1_0", "(1, 0)": "n1_0"}
    solver = api.Solver(model)
    solver.observe("A", state="Congested")
    assert solver.solve().beliefs["n1_0"][1] == pytest.approx(0.7310586)  # e / (1 + e)
