"""Memory on running robots, on the simulated network."""

import math

import networkx as nx
import numpy as np
import pytest

from lc_ros import api
from lc_ros.inference.solver import calibrated
from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Observed
from lc_ros.protocol.per_variable.own_evidence import OwnEvidence
from support import oracle
from support.fleets import assert_fleet_exact, started

SENSOR, BASE_RATE, PERSISTENCE = {"free": [0.8, 0.3], "blocked": [0.2, 0.7]}, [0.8, 0.2], 5.0
BLOCKED = Evidence(reading="blocked")


def ring(**keys):
    keys = {"sensor": SENSOR, "base_rate": BASE_RATE, "persistence": PERSISTENCE, "link": {"ising": 0.6}} | keys
    return calibrated(api.from_networkx(nx.cycle_graph("abcd"), states=["clear", "jam"], **keys))


def test_a_fading_fleet_stays_exact_and_complete_and_then_falls_idle():
    network, readings, lapses = started(ring(), seconds=5.0), {name: [] for name in "abcd"}, []
    network.on_step = lambda host, event, out: (
        (host.belief.complete and host.belief.status == "exact") or lapses.append(1)
    )
    for number, (name, reading) in enumerate(zip("aabca", ["blocked", "blocked", "free", "blocked", "free"]), 1):
        readings[name].append((network.now, SENSOR[reading]))
        for _ in range(3):  # as Client repeats itself
            network.tell(name, Observed(Evidence(reading=reading), lifetime=0.1, id=number))
            network.run(0.4)
        assert network.beliefs()[name].evidence_id == number
    for seconds in (0.0, 2.0, 10.0):
        network.run(seconds)
        bounds = []
        for lag in (0.0, network.timing.heartbeat):  # each robot fades at its own heartbeat
            chains = [
                oracle.unrolled(name, BASE_RATE, PERSISTENCE, own, network.now - lag) for name, own in readings.items()
            ]
            bounds.append(oracle.enumerate_marginals(sum(chains, oracle.factors(network.model)))[0])
        for name, belief in network.beliefs().items():
            slack = 1e-3 + max(abs(bounds[0][other] - bounds[1][other]).max() for other in "abcd")
            np.testing.assert_allclose(belief.probabilities, bounds[0][name], atol=slack)

    network.run(8 * PERSISTENCE)
    packets = network.messages["packet"]
    network.run(60)
    assert network.messages["packet"] == packets
    assert not lapses
    assert_fleet_exact(network)
    np.testing.assert_allclose(
        [belief.probabilities for belief in network.beliefs().values()], [BASE_RATE] * 4, atol=1e-9
    )


def test_memory_follows_the_worlds_clock_through_a_start_a_pause_and_a_reset():
    model = ring()
    own, log_prior = OwnEvidence(model.entry("a")), model.variables["a"].log_prior

    def odds_at(world_time):
        own.advance(world_time)
        own.fade()
        return math.exp(np.diff(own.log_phi - log_prior)[0])

    own.observe(Observed(BLOCKED, id=1))
    assert [odds_at(time) for time in (0, 1000, 1000, 999.5, 1000)] == pytest.approx([3.5] * 5)
    assert odds_at(1000 + PERSISTENCE * math.log(2)) == pytest.approx((0.7 + 0.3) / (0.2 + 0.3))
    assert odds_at(3) == 1
    own.observe(Observed(BLOCKED, id=1))  # a sensor that starts again with its world may use its ids again
    assert odds_at(3) == pytest.approx(3.5)


def test_evidence_that_cannot_be_remembered_is_refused_and_loses_nothing():
    network = started(ring(persistence=1e9))
    network.tell("a", Observed(BLOCKED))
    network.tell("a", Observed(Evidence(likelihood=[0, 0])))
    network.run(1)
    assert [notice.kind for notice in network.core("a").notices.take()] == ["bad_evidence"]
    assert_fleet_exact(network, {"a": Evidence(likelihood=[2 / 7, 1])})


def test_a_robot_holds_its_decision_against_the_cost_of_switching():
    network, actions = started(ring(persistence=None, link={"ising": 0}, base_rate=[0.5, 0.5], switching_cost=0.2)), []
    network.on_step = lambda host, event, out: (
        out.decision and host.core.name == "a" and actions.append(out.decision.action)
    )
    for jam, expected in ((0.3, "clear"), (0.55, "clear"), (0.65, "jam"), (0.45, "jam"), (0.35, "clear")):
        network.tell("a", Observed(Evidence(likelihood=[1 - jam, jam])))
        network.run(1.5)
        assert actions[-1] == expected
