"""What a fit minimises is the log-loss of the product's own beliefs, and its slopes are that loss's."""

from dataclasses import replace

import numpy as np
import pytest

from lc_ros import api
from lc_ros.history.log import Collector, Told
from lc_ros.inference.solver import calibrated, plan_in_process
from lc_ros.learning.chains import Chains
from lc_ros.learning.loss import Loss
from lc_ros.learning.quiz import Examiner
from lc_ros.learning.unknowns import Unknowns
from lc_ros.model.memory import scaled
from lc_ros.model.observers import after_each
from lc_ros.model.variable import Evidence

MODEL = """
version: 1
fleet: [ann, bob, cy]
defaults:
  states: [clear, jam]
  base_rate: [0.7, 0.3]
  persistence: 4000
  independent_after: 2500
  sensor: {free: [0.8, 0.3], blocked: [0.2, 0.7]}
  link: {ising: 0.3}
places:
  a:
  b:
  unseen:
  c: {states: [clear, jam, shut], base_rate: [0.5, 0.3, 0.2], sensor: {free: [0.9, 0.4, 0], blocked: [0.1, 0.6, 1]}}
links:
  - [a, b]
  - [a, unseen]
  - {between: [b, c], potts: 0.2}
  - {between: [c, a], table: [[2, 1], [1, 2], [CORNER, 3]]}
cycle: {time_zone: Europe/Berlin}
"""


@pytest.fixture
def rows():
    rng, collector = np.random.default_rng(0), Collector()
    kinds = [Evidence(reading="free"), Evidence(reading="blocked")] * 4 + [Evidence(state="jam")]
    for time in 1_719_792_000 + 100 * rng.integers(1500, size=500):
        collector.times.append(time)
        told = Told(kinds[rng.integers(len(kinds))], observer="abc"[rng.integers(3)])
        collector.keys.append(collector.key("abc"[rng.integers(3)], told))
    return collector.series()


@pytest.fixture
def make(write, rows):
    def loss_and_changes(linked=True, corner=1):
        model = api.load(write("model.yaml", MODEL.replace("CORNER", str(corner))))
        chains = Chains(unknowns := Unknowns(model, rows), rows)
        examiner, every = Examiner(chains, guard=600, roams=False, moment=900), np.ones(len(chains.times), dtype=bool)
        quiz = examiner.together(every, most=100) if linked else examiner.one_by_one(every)
        changes = np.random.default_rng(1).normal(0, 0.2, len(unknowns.names))
        return Loss(unknowns, chains, chains, quiz, plan_in_process(model)), changes

    return loss_and_changes


@pytest.mark.parametrize("way_back", [64, 0])
def test_variables_that_share_a_chain_do_not_affect_each_other(make, rows, way_back, monkeypatch):
    monkeypatch.setattr("lc_ros.model.observers._LONGEST_WAY_BACK", way_back)
    loss, _ = make()
    unknowns, chains = loss.unknowns, loss.evidence
    found = chains.after_each(unknowns.numbers(np.zeros(len(unknowns.names)))).T
    for place, start, end in zip(unknowns.model.variables.values(), chains.starts, chains.starts[1:]):
        if place.name in rows:
            expected = after_each(place.fading, rows[place.name].observations(place))
            np.testing.assert_allclose(scaled(found[start:end, : len(place.states)]), scaled(expected), atol=1e-12)


def test_the_loss_is_that_of_replay_with_the_model_that_is_written(make):
    loss, changes = make()
    model = calibrated(replace(loss.unknowns.as_model(changes, changes, shortest_wait=0), evidence={}))
    assert model.has_cycle
    expected = loss.by_replay(model)
    by_variable = np.argsort(loss.quiz.owners[loss.quiz.asked], kind="stable")
    np.testing.assert_allclose(loss.at(changes).losses[by_variable], expected, atol=0.01)  # the file has few digits


@pytest.mark.parametrize(("linked", "corner"), [(False, 1), (True, 1), (True, 0)])
def test_slopes_are_those_of_finite_differences(make, linked, corner):
    loss, changes = make(linked, corner)
    names, rng = loss.unknowns.names, np.random.default_rng(2)
    slope = loss.at(changes, with_pairs=True).slope(np.ones(len(changes), dtype=bool))
    for name in sorted(set(names)) * 2:
        step = 1e-4 * rng.normal(size=len(changes)) * (names == name)
        difference = (loss.at(changes + step).losses.sum() - loss.at(changes - step).losses.sum()) / 2
        assert slope @ step == pytest.approx(difference, rel=5e-3, abs=1e-6), name
        assert abs(difference) > 1e-6 or (name == "links" and not linked)


def test_without_pairs_links_that_are_alike_have_the_same_slope_together(make):
    loss, changes = make()
    free, leaders = np.ones(len(changes), dtype=bool), loss.unknowns.leaders
    with_pairs, without = (np.bincount(leaders, loss.at(changes, pairs).slope(free)) for pairs in (True, False))
    np.testing.assert_allclose(without, with_pairs, rtol=1e-3, atol=1e-3)
