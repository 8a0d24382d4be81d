"""Version 1 of the file format is released: these results may never change."""

from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from lc_ros.formats.load import load_model
from lc_ros.model.model import GivenTree, Grid, Mobility, Settings
from lc_ros.model.potentials import Ising, Potts
from lc_ros.model.variable import Evidence

HERE = Path(__file__).parent


def listed(rows):
    return {name: row.tolist() for name, row in rows.items()}


def test_robots():
    model = load_model(HERE / "version_1.yaml")
    cells = {"r0c0": (0, 0), "r0c1": (0, 1), "r0c2": (0, 2), "r1c0": (1, 0), "r1c1": (1, 1)}
    assert model.grid == Grid(2, 3, 2.5, cells)
    robots = list(model.variables.values())
    assert [robot.name for robot in robots] == list(cells)
    assert [robot.position for robot in robots] == [(-1, 1), (2.5, 0), (5, 0), (0, -2.5), (2.5, -2.5)]
    assert [robot.safe_action for robot in robots] == ["park"] + 4 * ["slow_down"]
    assert [robot.states for robot in robots[1:3]] == [("congested", "clear"), ("clear", "congested", "closed")]
    priors = np.concatenate([robot.log_prior for robot in robots])
    assert_allclose(np.exp(priors), [3, 1, 0.2, 0.8, 1, 1, 1, 0.8, 0.2, 0.8, 0.2])
    sensor, actions = {"free": [0.9, 0.3], "blocked": [0.1, 0.7]}, {"proceed": [1, -4], "wait": [0, 0]}
    assert [listed(robot.sensor) for robot in robots[:3]] == [sensor, {"beep": [1, 0.5]}, {}]
    assert [listed(robot.actions) for robot in robots[:3]] == [actions, {}, {"leave": [0, 1, 2]}]
    assert listed(model.default_variable.sensor) == sensor


def test_links():
    model = load_model(HERE / "version_1.yaml")
    assert len(model.links) == 6
    for link in [("r0c0", "r0c1"), ("r1c0", "r1c1"), ("r0c0", "r1c1")]:
        assert model.links[link] == model.default_link == Ising(0.6)
    assert model.links["r0c2", "r0c1"] == Potts(1.5)
    assert_allclose(np.exp(model.log_table(("r1c0", "r0c0"))), [[1, 2], [0, 4]])
    assert_allclose(np.exp(model.log_table(("r0c1", "r1c1"))), [[7, 8], [5, 6]])


def test_evidence_and_settings():
    model = load_model(HERE / "version_1.yaml")
    assert model.evidence == {
        "r0c0": Evidence(reading="blocked"),
        "r0c1": Evidence(state="clear"),
        "r0c2": Evidence(likelihood=(1, 3, 0.001)),
        "r1c0": Evidence(reading="free"),
        "r1c1": Evidence(state="congested"),
    }
    given = GivenTree((("r0c0", "r0c1"), ("r0c1", "r0c2")), ("r1c1",), (("r1c1", "r0c0"),))
    assert model.settings == Settings("bounded", 256, "table", True, True, 0.25, 1e-8, 40, given)
    assert model.mobility == Mobility(6, 1, 3)


def test_layout():
    model = load_model(HERE / "version_1_layout.yaml")
    assert model.spellings == {"amr-07": "amr_07", "New York": "New_York", "Küche": "Kuche", "1": "n1"}
    assert list(model.links) == [("Kuche", "New_York"), ("New_York", "amr_07")]
    assert model.variables["n1"].position == (1200.5, -3)
    assert model.evidence == {"amr_07": Evidence(state="a")}
