"""The filter over several observers: against an unrolled chain, and the same on nodes as in a replay."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lc_ros import api
from lc_ros.history.log import Collector, Told
from lc_ros.inference.solver import Engine, calibrated
from lc_ros.learning.replay import replay
from lc_ros.model import observers
from lc_ros.model.memory import Fading
from lc_ros.model.observers import Observations, after_each
from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Observed, ObservedPlace
from lc_ros.protocol.per_variable.own_evidence import OwnEvidence
from support import oracle
from support.heard import Heard
from support.simulated_network import Radio, SimulatedNetwork

BASE_RATE, ROBOTS = np.array([0.6, 0.3, 0.1]), ("ann", "bob", "cat")
MEMORIES = [{}, {"persistence": 20}, {"persistence": 20, "independent_after": 9}]


def drawn(seed, count, withdrawing=0.15):
    rng = np.random.default_rng(seed)
    likelihoods = rng.random((count, 3)) * (rng.random((count, 1)) > withdrawing)
    return Observations(rng.exponential(2.0, count).cumsum(), likelihoods, rng.integers(1 + seed % 3, size=count))


def unrolled(fading, rows):
    """The belief just after the last row."""
    counted = []
    for k, (time, likelihood, observer) in enumerate(zip(rows.times, rows.likelihoods, rows.observers)):
        own = [later for later in range(k, len(rows)) if rows.observers[later] == observer]
        if all(rows.likelihoods[later].any() for later in own):
            wait = rows.times[own[1]] - time if own[1:] else math.inf
            counted.append((time, likelihood ** min(wait / (fading.independent_after or 1e-9), 1)))
    past = oracle.unrolled("a", BASE_RATE, fading.persistence, counted, rows.times[-1])
    return oracle.enumerate_marginals([(("a",), np.log(BASE_RATE)), *past])[0]["a"]


def on_a_member(fading, rows):
    """The likelihood just after the last row, where places before and after this one are filtered with it."""
    heard = Heard(ring(persistence=fading.persistence, independent_after=fading.independent_after))
    for time, likelihood, observer in zip(rows.times, rows.likelihoods, rows.observers):
        heard.add(time, observer, "b", Evidence(likelihood=tuple(likelihood)) if likelihood.any() else Evidence())
    for place in "ac":
        heard.add(rows.times[-1], 0, place, Evidence(state="jam"))
    return heard.likelihoods(rows.times[-1])["b"]


def belief(likelihood):
    return likelihood * BASE_RATE / (likelihood @ BASE_RATE)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("withdrawing", "way_back"), [(0.15, 64), (0, 64), (0, 0)])
def test_each_observer_discounts_and_withdraws_only_its_own(seed, withdrawing, way_back, monkeypatch):
    monkeypatch.setattr(observers, "_LONGEST_WAY_BACK", way_back)
    fading, rows = Fading(BASE_RATE, 7.0, [0.0, 4.0][seed % 2]), drawn(seed, 9, withdrawing)
    for count, likelihood in enumerate(after_each(fading, rows), 1):
        so_far = rows[np.arange(count)]
        np.testing.assert_allclose(belief(likelihood), unrolled(fading, so_far), atol=1e-12)
        np.testing.assert_allclose(belief(on_a_member(fading, so_far)), belief(likelihood), atol=1e-12)


def test_one_late_withdrawal_does_not_make_the_work_quadratic(monkeypatch):
    products, product_of, count = [], observers.product_of, 8000
    monkeypatch.setattr(observers, "product_of", lambda a, b: products.append(a.shape[2]) or product_of(a, b))
    rows = Observations(np.arange(count) * 0.1, np.random.default_rng(0).random((count, 3)), np.arange(count) % 2)
    rows.likelihoods[-1] = 0
    fading = Fading(BASE_RATE, 1e4, 1.0)
    last = after_each(fading, rows)[-1]
    assert count < sum(products) < 3 * count * math.log2(count)
    np.testing.assert_allclose(belief(last), belief(on_a_member(fading, rows)))


def ring(**memory):
    keys = {"states": ["clear", "slow", "jam"], "base_rate": BASE_RATE.tolist(), "link": {"potts": 0.6}, **memory}
    return api.from_networkx(nx.cycle_graph("abc"), **keys)


def told_late(seed, names):
    """Rows of arrival, age, robot, variable and evidence. Half of them are late, and some withdraw."""
    rng = np.random.default_rng(seed)
    for arrival in np.sort(rng.uniform(3, 40, 40)):
        evidence = Evidence() if rng.random() < 0.1 else Evidence(likelihood=tuple(rng.random(3)))
        yield arrival, rng.choice([0, rng.uniform(0, 20)]), str(rng.choice(ROBOTS)), str(rng.choice(names)), evidence


def replayed(model, rows, now):
    collector = Collector()
    for arrival, age, robot, name, evidence in rows:
        collector.keys.append(collector.key(name, Told(evidence, observer=robot if model.fleet else "")))
        collector.times.append(arrival - age)
    wanted = dict.fromkeys(model.variables, np.array([now]))
    beliefs = replay(calibrated(model), Engine(model).plan, collector.series(), wanted)
    return np.concatenate([beliefs[name][0] for name in model.variables])


@pytest.mark.parametrize("memory", MEMORIES)
@pytest.mark.parametrize("seed", range(2))
def test_the_members_of_a_fleet_believe_what_a_replay_does(memory, seed):
    model, rows = replace(ring(**memory), fleet=ROBOTS), list(told_late(seed, ["a", "a", "b"]))
    network = SimulatedNetwork(model)
    network.radio = Radio(delay=0.0)
    network.start_all()
    for arrival, age, robot, place, evidence in rows:
        network.run(arrival - network.now)
        network.tell(robot, ObservedPlace(place, evidence, age=age))
    network.run(2)
    for (host,) in network.hosts.values():
        solved_at = host.core.beliefs.result.time.steady - host.offset
        np.testing.assert_allclose(host.core.places.probabilities, replayed(model, rows, solved_at), atol=1e-6)


@pytest.mark.parametrize("memory", MEMORIES[1:])
@pytest.mark.parametrize("seed", range(4))
def test_a_robot_that_is_its_own_variable_remembers_what_a_replay_does(memory, seed):
    model, rows = calibrated(ring(**memory)), list(told_late(seed, ["a"]))
    own, solver = OwnEvidence(model.entry("a")), Engine(model)
    for count, (arrival, age, _, _, evidence) in enumerate(rows, 1):
        own.advance(arrival)
        own.observe(Observed(evidence, age=age))
        solver.set_potential("a", own.log_phi)
        beliefs = np.concatenate([*solver.solve().beliefs.values()])
        np.testing.assert_allclose(beliefs, replayed(model, rows[:count], arrival), atol=1e-9)
