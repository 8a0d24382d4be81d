"""Loss, delay and size limits on the simulated network. The Referee checks both rules at every belief."""

import networkx as nx
import pytest

from lc_ros.model.variable import Evidence
from lc_ros.protocol import wire
from lc_ros.protocol.interface import Listed, Observed, Received
from support.cases import spin_glass
from support.fleets import assert_fleet_exact, started
from support.marks import few_quick
from support.models import random_model
from support.rules import Referee
from support.simulated_network import Radio, SimulatedNetwork

UP = Evidence(state="up")


def refereed(model):
    network = SimulatedNetwork(model)
    Referee(network, model)
    network.start_all()
    network.run(3)
    assert completes(network) == {True}
    return network


def completes(network):
    return {belief.complete for belief in network.beliefs().values()}


def test_matrices_that_cannot_pass_end_complete_for_good_until_they_can():
    model = random_model(nx.grid_2d_graph(2, 2), 0, states=(24,))
    network, evidence = refereed(model), {"n0": Evidence(state="s3")}
    network.largest = {way: 1000 for a, b in model.links for way in ((a, b), (b, a))}
    network.tell("n0", Observed(evidence["n0"]))
    network.run(30)
    beliefs = network.beliefs()
    assert completes(network) == {False}
    assert not network.run(120, until=lambda: network.beliefs() != beliefs), "it flaps"
    network.largest.clear()
    network.run(12)
    assert_fleet_exact(network, evidence)
    assert completes(network) == {True}


def test_delays_that_break_no_link_but_add_up_end_complete():
    network = refereed(spin_glass(nx.path_graph(30), 0))
    network.radio = Radio(delay=0.6)
    network.tell("n0", Observed(UP))
    network.run(15)
    last, now = network.core("n29").agent, network.now + network.hosts["n29"][0].offset
    assert (last.belief.settled, last.belief.complete, last.freshness.is_fresh(now)) == (True, False, False)
    network.radio = Radio()
    network.run(4)
    assert completes(network) == {True}


def test_a_computation_that_never_ends_ends_complete(monkeypatch):
    monkeypatch.setattr("lc_ros.protocol.per_variable.agent._INLINE_TABLE", 0)
    network = refereed(spin_glass(nx.path_graph(3), 0))
    network.job_seconds = 100
    network.tell("n0", Observed(UP))
    network.run(11)
    assert completes(network) == {False}


@pytest.mark.parametrize(("robots", "loss"), few_quick([(12, 0.5), (30, 0.0), (30, 0.2)]))
def test_the_longest_fleet_stays_complete(robots, loss):
    network = refereed(spin_glass(nx.path_graph(robots), 0))
    network.radio = Radio(loss=loss)
    for second in range(20):
        network.tell("n0", Observed(Evidence(likelihood=[1, 2 + second])))
        network.run(1)
        assert completes(network) == {True}


def test_a_steady_stream_of_evidence_over_a_reordering_link_stays_complete():
    network = started(spin_glass(nx.path_graph(4), 0))
    network.radio = Radio(jitter=0.3)
    for step in range(300):
        network.tell("n0", Observed(Evidence(likelihood=[1, 2 + step])))
        network.run(0.05)
        assert completes(network) == {True}


def test_a_busy_robot_that_keeps_only_some_of_a_stream_does_not_stall_the_link():
    network = started(spin_glass(nx.path_graph(2), 0))
    for step in range(200):
        network.largest = {} if step % 7 == 0 else {("n0", "n1"): 0}
        network.tell("n0", Observed(Evidence(likelihood=[1, 2 + step])))
        network.largest = {("n0", "n1"): 0}  # so no repeat passes
        network.run(0.1)
        assert completes(network) == {True}


def test_queues_that_grow_to_many_seconds_stall_no_link():
    network = refereed(spin_glass(nx.path_graph(2), 0))
    for step in range(1, 11):
        network.radio = Radio(delay=0.4 * step)
        network.run(2)
    network.tell("n0", Observed(UP))
    network.run(12)
    assert not network.core("n0").notices.counts
    assert_fleet_exact(network, {"n0": UP})


def test_a_lost_packet_is_repeated_within_a_fraction_of_a_heartbeat_and_haste_ends_with_the_loss():
    network = started(spin_glass(nx.path_graph(2), 0))
    network.radio = Radio(loss=0.5)
    network.run(5)
    network.radio, network.blocked = Radio(), {("n0", "n1")}
    network.tell("n0", Observed(UP))
    network.blocked.clear()
    network.run(0.1)
    assert_fleet_exact(network, {"n0": UP})
    network.run(35)
    network.messages.clear()
    network.tell("n0", Observed(None))
    network.run(3)
    assert network.messages == {"packet": 1, "heartbeat": 20}


def test_a_slow_network_is_not_flooded_with_repeats():
    network = started(spin_glass(nx.path_graph(2), 0))
    network.radio = Radio(delay=0.2, loss=0.1)
    network.run(20)
    network.messages.clear()
    for step in range(20):
        network.tell("n0", Observed(Evidence(likelihood=[1, 2 + step])))
        network.run(2)
    assert network.messages["packet"] < 30
    assert network.messages["heartbeat"] < 1.3 * 2 * 40 / 0.3


def test_robots_whose_heartbeats_have_no_pulse_are_still_complete(monkeypatch):
    def without_pulse(self, host, source, message):
        plain = isinstance(message, wire.Pulse) and "n1" in (source, host.core.name)
        self._step(host, Received(source, message.heartbeat if plain else message))

    monkeypatch.setattr(SimulatedNetwork, "_arrive", without_pulse)
    network = started(spin_glass(nx.path_graph(4), 0), seconds=20)
    assert completes(network) == {True}
    assert [name for name, peer in network.core("n2").agent.links.peers.items() if not peer.pulses] == ["n1"]


def test_robots_that_arrive_one_by_one_share_few_plans():
    network, plans = SimulatedNetwork(spin_glass(nx.grid_2d_graph(4, 5), 0)), set()
    network.on_step = lambda host, event, out: plans.add(network.beliefs()["n0"].plan)
    for number in range(20):
        network.start(f"n{number}")
        network.run(0.3)
    network.run(1)
    assert completes(network) == {True}
    assert len(plans) <= 8


def test_a_robot_that_has_left_the_plan_it_offered_is_sent_that_plan_once():
    network, sent = started(spin_glass(nx.path_graph(2), 0)), []
    network.on_step = lambda host, event, out: sent.extend((to, p.proposal) for to, p in out.packets.items())
    proposer = network.core("n0").agent
    for _ in range(3):
        network.tell("n1", Received("n0", proposer.links.pulse(0.0, plan="an earlier plan")))
        network.run(0.5)
    assert sent == [("n0", proposer.agreement.current.text)]


def test_a_former_neighbour_who_does_not_know_yet_causes_no_complaint():
    network = started(spin_glass(nx.path_graph(2), 0))
    network.tell("n0", Listed([]))
    network.tell("n0", Received("n1", network.core("n1").agent.links.pulse(0.0)))
    assert not network.core("n0").notices.counts
    assert not network.core("n0").agent.links.peers
