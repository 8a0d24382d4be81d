"""The protocol's promises, one story each, on the simulated network."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.inference.solver import Engine
from lc_ros.model.examples import config_dir
from lc_ros.model.potentials import Tabular
from lc_ros.model.variable import Evidence
from lc_ros.protocol.belief import decide
from lc_ros.protocol.interface import Leaving, Observed
from support import oracle
from support.cases import spin_glass
from support.fleets import assert_fleet_exact, started
from support.models import random_model
from support.simulated_network import Radio, SimulatedNetwork

GRID = random_model(nx.grid_2d_graph(3, 3), 0, states=(2, 3))
WAREHOUSE = load_model(config_dir() / "warehouse.yaml")


@pytest.mark.parametrize("seed", range(5))
def test_robots_with_only_their_own_entries_agree_in_any_start_order(seed):
    network = SimulatedNetwork(GRID, seed)
    network.radio = Radio(jitter=0.2)
    claims = []
    network.on_step = lambda host, event, out: host.belief.complete and claims.append(host.belief.robots)
    for name, robot in GRID.variables.items():
        own = replace(GRID, variables={name: robot}, links={link: p for link, p in GRID.links.items() if name in link})
        network.at(network.random.uniform(0, 10), lambda name=name, own=own: network.start(name, own))
    network.run(16)
    assert set(claims) == {9}, "complete must mean the whole fleet"
    assert_fleet_exact(network)
    assert len({belief.plan for belief in network.beliefs().values()}) == 1
    assert all(belief.complete for belief in network.beliefs().values())


def test_couplings_of_300_cross_the_links_as_logarithms():
    assert_fleet_exact(started(random_model(nx.complete_graph(6), 0, spread=300.0)))


def test_a_users_tree_is_used_while_it_fits_the_network():
    network = started(load_model(config_dir() / "paper_3x3.yaml"))
    assert [name for name, belief in network.beliefs().items() if belief.cuts] == ["n4", "n6", "n8"]
    network.kill("n2")
    network.run(5)
    assert_fleet_exact(network)


def test_states_listed_in_another_order_mean_the_same():
    network = started(WAREHOUSE)
    robot = WAREHOUSE.variables["r1c1"]
    flipped = replace(robot, states=robot.states[::-1], log_prior=robot.log_prior[::-1])
    before = network.beliefs()
    network.kill("r1c1")
    network.start("r1c1", replace(WAREHOUSE, variables={**WAREHOUSE.variables, "r1c1": flipped}))
    network.run(6)
    for name, belief in network.beliefs().items():
        order = -1 if name == "r1c1" else 1
        np.testing.assert_allclose(belief.probabilities[::order], before[name].probabilities, atol=1e-12)


@pytest.mark.parametrize("victim", GRID.variables)
def test_survivors_are_exact_within_five_seconds_of_a_kill(victim):
    network, evidence = started(GRID), {"n3": Evidence(state="s1")}
    network.tell("n3", Observed(evidence["n3"]))
    network.kill(victim)
    network.run(5)
    assert_fleet_exact(network, evidence)
    assert not any(belief.complete for belief in network.beliefs().values())


def test_each_side_of_a_partition_is_exact_and_they_merge_again():
    network = started(GRID)
    crossing = [(a, b) for a, b in GRID.links if (a < "n3") != (b < "n3")]
    network.blocked = set(crossing)  # one way only
    network.run(5)
    assert_fleet_exact(network, links=[link for link in GRID.links if link not in crossing])
    network.blocked.clear()
    network.run(3)
    assert_fleet_exact(network)


def test_an_idle_fleet_sends_only_small_heartbeats():
    network = started(GRID)
    network.bytes.clear()
    network.messages.clear()
    network.run(30)
    assert set(network.bytes) == {"heartbeat"}
    assert network.bytes["heartbeat"] / network.messages["heartbeat"] < 300


def test_one_observation_costs_one_message_per_tree_link_and_a_repeat_none():
    network = started(GRID)
    for expected in (8, 0):
        network.messages.clear()
        network.tell("n4", Observed(Evidence(state="s0")))
        network.run(2)
        assert network.messages["packet"] == expected


def test_a_burst_of_evidence_coalesces():
    network = started(GRID)
    network.messages.clear()
    for k in range(1000):
        evidence = Evidence(likelihood=[k + 1] + [1] * (len(GRID.variables["n0"].states) - 1))
        network.tell("n0", Observed(evidence))
        network.run(0.001)
    network.run(1)
    assert network.messages["packet"] < 60 * 8
    assert_fleet_exact(network, {"n0": evidence})


def test_evidence_expires():
    network = started(GRID)
    network.tell("n0", Observed(Evidence(state="s0"), lifetime=2))
    network.run(1.5)
    assert_fleet_exact(network, {"n0": Evidence(state="s0")})
    network.run(1.5)
    assert_fleet_exact(network, {})


def test_impossible_evidence_is_said_everywhere_and_can_be_withdrawn():
    network = started(WAREHOUSE)
    network.tell("r0c0", Observed(Evidence(likelihood=[0, 0])))
    network.run(1)
    for name, belief in network.beliefs().items():
        assert (belief.status, list(belief.probabilities)) == ("impossible", [])
        assert decide(WAREHOUSE.variables[name], belief, joint=False)[1:3] == ("stop", True)
    network.tell("r0c0", Observed(None))
    network.run(1)
    assert_fleet_exact(network)


def test_a_slow_computation_is_not_taken_for_a_death():
    network = SimulatedNetwork(GRID)
    network.job_seconds = 20
    network.start_all()
    network.run(1)
    assert not network.run(18, until=lambda: any(network.core(name).agent.links.missing for name in GRID.variables))
    assert {belief.status for belief in network.beliefs().values()} == {"pending"}
    network.run(30)
    assert_fleet_exact(network)


def test_a_robot_that_leaves_is_dropped_without_a_timeout():
    network = started(GRID)
    network.tell("n4", Leaving())
    assert network.beliefs()["n4"].status == "pending"
    network.kill("n4")
    network.run(1)
    assert_fleet_exact(network)


@pytest.mark.parametrize("settings", [{"method": "loopy"}, {"method": "trw"}, {"method": "bounded", "max_table": 2}])
def test_approximate_methods_converge_to_what_solve_gives_and_fall_idle(settings):
    model = spin_glass(nx.grid_2d_graph(3, 3), 2, tolerance=1e-9, **settings)
    network = SimulatedNetwork(model)
    network.radio = Radio(jitter=0.01, loss=0.05)
    solution = Engine(model).solve()

    def check(host, event, out):
        belief = host.belief
        if belief.converged and belief.complete:
            np.testing.assert_allclose(belief.probabilities, solution.beliefs[belief.robot], atol=1e-6)

    network.on_step = check
    network.start_all()
    network.run(25)
    for belief in network.beliefs().values():
        assert (belief.status, belief.converged) == ("approximate", True)
        assert belief.log_z == pytest.approx(solution.log_z, abs=1e-6)
    packets = network.messages["packet"]
    network.run(3)
    assert network.messages["packet"] == packets


def test_a_fleet_that_oscillates_says_so_and_slows_down():
    model, packets = spin_glass(nx.complete_graph(8), 1, coupling=4, method="loopy", damping=0), []
    for iterations in (40, 1000):
        network = started(model.with_settings(max_iterations=iterations))
        network.messages.clear()
        network.run(1)
        assert {(belief.status, belief.converged) for belief in network.beliefs().values()} == {("approximate", False)}
        packets.append(network.messages["packet"])
    assert packets[0] < packets[1] / 2


def test_a_withdrawn_zero_does_not_live_on_in_a_loop():
    model = spin_glass(nx.cycle_graph(4), 0, method="loopy")
    equal = Tabular(np.array([[0, -np.inf], [-np.inf, 0]]))
    network = started(replace(model, links=dict.fromkeys(model.links, equal)))
    for state, expected in (("up", [0, 1]), ("down", [1, 0])):
        network.tell("n0", Observed(Evidence(state=state)))
        network.run(3)
        assert [list(belief.probabilities) for belief in network.beliefs().values()] == [expected] * 4


@pytest.mark.parametrize("insist", [False, True])
def test_a_fleet_that_grows_too_dense_falls_back_and_returns_to_exact(insist):
    model = spin_glass(nx.complete_graph(6), 0, max_table=16, insist_on_exact=insist)
    network = SimulatedNetwork(model)
    for name in ("n0", "n1", "n2", "n3"):
        network.start(name)
    network.run(3)
    assert_fleet_exact(network)
    network.start("n4")
    network.start("n5")
    network.run(5)
    assert {belief.status for belief in network.beliefs().values()} == {"pending" if insist else "approximate"}
    assert max(network.core(name).agent.computation.table for name in model.variables) <= 16
    network.kill("n0")
    network.kill("n1")
    network.run(5)
    assert_fleet_exact(network)


def test_rounding_breaks_no_robots_tie():
    model = spin_glass(nx.grid_2d_graph(4, 4), 0, field=0)
    beliefs = started(model).beliefs()
    assert any(belief.probabilities[1] > belief.probabilities[0] for belief in beliefs.values())
    assert {decide(model.variables[name], belief, joint=False).action for name, belief in beliefs.items()} == {"down"}


@pytest.mark.parametrize("seed", range(3))
def test_the_fleet_agrees_on_one_best_assignment_under_ties(seed):
    model = load_model(config_dir() / "channels.yaml")
    network, first = started(model, seed), next(iter(model.variables))
    for evidence in ({}, {first: Evidence(state=model.variables[first].states[-1])}):
        network.tell(first, Observed(evidence.get(first)))
        network.run(1)
        chosen = {name: belief.states.index(belief.joint_state) for name, belief in network.beliefs().items()}
        factors = oracle.factors(model, evidence)
        assert oracle.weight(factors, chosen) == pytest.approx(oracle.best_weight(factors))
        assert_fleet_exact(network, evidence)
