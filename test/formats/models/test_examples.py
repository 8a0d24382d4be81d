"""The shipped examples tell the stories that their comments promise. Checked by enumeration."""

import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.model.errors import ModelError
from lc_ros.model.variable import Evidence
from support.models import EXAMPLES

ROOT = Path(__file__).parents[3]


def config(name, **options):
    return load_model(ROOT / "config" / f"{name}.yaml", **options)


def enumerated(model, evidence):
    """Each robot's state in every assignment, and the assignments' probabilities."""
    assignments = np.array(list(itertools.product(*(range(len(robot.states)) for robot in model.variables.values()))))
    states = dict(zip(model.variables, assignments.T, strict=True))
    logs = sum(robot.log_potential(evidence.get(name))[states[name]] for name, robot in model.variables.items())
    weights = np.exp(logs + sum(model.log_table((a, b))[states[a], states[b]] for a, b in model.links))
    return states, weights / weights.sum()


def decisions(model, **evidence):
    states, weights = enumerated(model, evidence)
    return {name: robot.decide(np.bincount(states[name], weights)) for name, robot in model.variables.items()}


def test_warehouse_proceeds_until_a_blocked_reading():
    model = config("warehouse")
    calm = decisions(model)
    assert list(calm.values()) == 12 * ["proceed"]
    around = dict.fromkeys(["r0c1", "r1c0", "r1c2", "r2c1"], "slow_down")
    assert decisions(model, r1c1=Evidence(reading="blocked")) == calm | around | {"r1c1": "reroute"}


def test_channels_need_a_joint_decision_and_have_ties():
    model = config("channels")
    assert model.settings.joint
    alone = decisions(model)
    assert any(alone[a] == alone[b] for a, b in model.links)
    _, weights = enumerated(model, {})
    assert np.isclose(weights, weights.max()).sum() > 1


def test_one_robots_file_is_interchangeable_with_the_fleets():
    own, full = config("one_robot", robot="r1c1").entry("r1c1"), config("warehouse").entry("r1c1")
    assert repr(own.variable) == repr(full.variable)
    assert (own.links, own.settings) == (full.links, full.settings)
    with pytest.raises(ModelError, match=r"unknown robot 'r0c1'.*only that robot's node"):
        config("one_robot")


def test_paper_example_gives_its_cutset_and_tree():
    model = config("paper_3x3")
    assert (len(model.variables), len(model.links), len(model.settings.given.tree)) == (9, 12, 7)
    assert model.settings.given.cutset == ("n4", "n6", "n8")


def test_an_unlisted_robot_can_join_the_moving_fleet():
    entry = config("moving", robot="visitor").entry("visitor")
    assert entry.log_table("amr_1", ["congested", "clear"]).tolist() == [[-0.4, 0.4], [0.4, -0.4]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [path.stem for path in EXAMPLES])
def test_no_example_gives_a_warning(name):
    assert config(name, robot="r1c1").variables


def test_loading_does_not_import_networkx():
    code = (
        "import sys; from lc_ros.formats.load import load_model; "
        "load_model('config/warehouse.yaml'); print('networkx' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "False\n"
