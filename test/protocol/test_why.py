"""The three steps by which a robot explains a belief are each true, by the oracle."""

from dataclasses import replace

import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.inference.solver import calibrated
from lc_ros.model.examples import config_dir
from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Observed, ObservedPlace
from support import oracle
from support.fleets import started

MODEL = """version: 1
{fleet}
grid: {{rows: 2, columns: 3}}
defaults:
  states: [clear, slow, jammed]
  base_rate: [0.7, 0.2, 0.1]
  {memory}
  sensor: {{free: [0.9, 0.5, 0.1], blocked: [0.1, 0.5, 0.9]}}
  link: {{table: [[3, 1, 1], [1, 2, 1], [1, 1, 4]]}}
"""
RATES, BLOCKED, FREE = np.array([0.7, 0.2, 0.1]), Evidence(reading="blocked"), Evidence(reading="free")
ODD = Evidence(likelihood=[1, 2, 1])
STORY = [("r0c1", BLOCKED), ("r1c1", BLOCKED), ("r0c1", ODD), ("r0c0", FREE), ("r0c1", BLOCKED)]


def log_odds(chances):
    return np.log(np.divide(chances, chances[0]))


@pytest.mark.parametrize("persistence", [None, 60])
@pytest.mark.parametrize("fleet", ["", "fleet: [ann, bob]"])
def test_base_rate_own_readings_and_neighbours_add_up_to_the_belief(tmp_path, fleet, persistence):
    memory = f"persistence: {persistence}" if persistence else ""
    (tmp_path / "model.yaml").write_text(MODEL.format(fleet=fleet, memory=memory))
    model = load_model(tmp_path / "model.yaml")
    network, readings = started(model), {place: [] for place, _ in STORY}
    for place, evidence in STORY:
        network.run(2)
        readings[place].append((network.now, model.variables[place].likelihood(evidence)))
        network.tell(*(("ann", ObservedPlace(place, evidence)) if fleet else (place, Observed(evidence))))
    network.run(0.05)
    why = network.core("bob" if fleet else "r0c1").explain("r0c1")

    def of(place):
        if persistence:
            return oracle.unrolled(place, RATES, persistence, readings[place], readings["r0c1"][-1][0])
        return [((place,), np.log(readings[place][-1][1]))]

    def marginal(factors):
        return oracle.enumerate_marginals(factors)[0]["r0c1"]

    elsewhere = oracle.factors(calibrated(model)) + of("r1c1") + of("r0c0")
    own = log_odds(marginal(of("r0c1")))
    neighbours = log_odds(marginal(elsewhere)) - log_odds(RATES)
    tolerance = 0.01 if persistence else 1e-9  # fading is not brought up to date at every moment
    assert min(abs(own[-1]), abs(neighbours[-1])) > 0.3
    np.testing.assert_allclose(why["usual"], RATES)
    np.testing.assert_allclose(log_odds(why["alone"]) - log_odds(why["usual"]), own, atol=tolerance)
    np.testing.assert_allclose(log_odds(why["belief"]) - log_odds(why["alone"]), neighbours, atol=tolerance)
    np.testing.assert_allclose(why["belief"], marginal(elsewhere + of("r0c1")), atol=tolerance / 5)

    told = [(0, "blocked"), (4, "clear 25%, slow 50%, jammed 25%"), (8, "blocked")][: 3 if persistence else 1]
    observer = "ann" if fleet else "r0c1"
    assert why["readings"] == [[pytest.approx(age, abs=0.1), observer, words, True] for age, words in told]


def test_readings_that_are_left_out_or_withdrawn_are_told_as_such():
    network = started(load_model(config_dir() / "roaming.yaml"))
    for robot, evidence in (("amr1", BLOCKED), ("amr2", FREE), ("amr2", Evidence())):
        network.tell(robot, ObservedPlace("r0c0", evidence))
        network.run(1)
    member = network.core("amr3")
    member.beliefs.obey({}, ["amr1"], member.lives)
    network.run(0.5)
    why = member.explain("r0c0")
    told = [["amr2", "no evidence", True], ["amr2", "free", True], ["amr1", "blocked", False]]
    assert ([reading[1:] for reading in why["readings"]], why["alone"]) == (told, pytest.approx(why["usual"]))


def test_a_state_that_is_certain_or_impossible_has_numbers_too():
    model = load_model(config_dir() / "warehouse.yaml")
    never = replace(model.variables["r0c0"], log_prior=np.array([0.0, -np.inf]))
    network = started(replace(model, variables={**model.variables, "r0c0": never}))
    network.tell("r1c1", Observed(Evidence(state="congested")))
    network.run(1)
    why = network.core("r1c1").explain("r1c1")
    assert (why["alone"], why["belief"], why["readings"][0][2]) == ([0, 1], [0, 1], "congested for certain")
    assert network.core("r0c0").explain("r0c0")["alone"] == [1, 0]
