"""A start, a death, a re-plan and a stall, as the states that one robot goes through. Read these first."""

import networkx as nx

from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Listed, Observed
from support.cases import spin_glass
from support.fleets import started
from support.models import random_model
from support.simulated_network import SimulatedNetwork


def story(network, robot, neighbour, seconds):
    """Each change in the link to `neighbour`, in the agreement, or in the belief."""
    lines = []

    def note(host, event=None, out=None):
        if host.core.name == robot:
            agent, belief = host.core.agent, host.belief
            covers = f", robots {belief.robots}, links {belief.links}" if belief.robots else ""
            says = belief.status + covers + ", complete" * belief.complete
            line = (agent.links.state(neighbour).value, agent.agreement.state.value, says)
            if line not in lines[-1:]:
                lines.append(line)

    note(network.hosts[robot][0])
    network.on_step = note
    network.run(seconds)
    return lines


def test_a_start():
    network = SimulatedNetwork(spin_glass(nx.path_graph(2), 0))
    network.start_all()
    assert story(network, "n0", "n1", seconds=2) == [
        ("silent", "gathering", "pending"),
        ("probing", "gathering", "pending"),
        ("up", "gathering", "pending"),
        ("up", "searching", "pending"),  # the first by name searches first
        ("up", "agreed", "pending"),  # waiting for the neighbour's matrix
        ("up", "agreed", "exact, robots 2, links 1"),  # and for its claim that the matrix is fresh
        ("up", "agreed", "exact, robots 2, links 1, complete"),
    ]


def test_a_death():
    network = started(spin_glass(nx.cycle_graph(3), 0))
    network.kill("n2")
    assert story(network, "n0", "n2", seconds=5) == [
        ("up", "agreed", "exact, robots 3, links 3, complete"),
        ("up", "gathering", "exact, robots 3, links 3"),  # n1 has noticed first
        ("up", "half announced", "exact, robots 3, links 3"),
        ("silent", "gathering", "exact, robots 3, links 3"),
        ("silent", "searching", "exact, robots 3, links 3"),
        ("silent", "agreed", "exact, robots 3, links 3"),  # the old belief stands in
        ("silent", "agreed", "exact, robots 2, links 1"),  # n2 is listed and missing, so not complete
    ]


def test_a_re_plan_seen_from_a_robot_that_neither_changes_nor_searches():
    network = started(spin_glass(nx.cycle_graph(3), 0))
    network.tell("n0", Listed(["n2"]))
    network.tell("n1", Listed(["n2"]))
    assert story(network, "n2", "n0", seconds=3) == [
        ("up", "agreed", "exact, robots 3, links 3, complete"),
        ("up", "gathering", "exact, robots 3, links 3"),
        ("up", "waiting", "exact, robots 3, links 3"),  # for the plan of n0
        ("up", "agreed", "exact, robots 3, links 3"),
        ("up", "agreed", "exact, robots 3, links 2"),
        ("up", "agreed", "exact, robots 3, links 2, complete"),
    ]


def test_a_link_that_drops_large_packets_and_is_mended():
    network = started(random_model(nx.path_graph(2), 0, states=(200,)))
    network.largest["n0", "n1"] = 1500
    network.tell("n0", Observed(Evidence(state="s0")))
    assert story(network, "n0", "n1", seconds=60) == [
        ("up", "agreed", "exact, robots 2, links 1, complete"),
        ("stalled", "gathering", "exact, robots 2, links 1"),
        ("stalled", "searching", "exact, robots 2, links 1"),
        ("stalled", "agreed", "exact, robots 1, links 0"),  # and so it stays
    ]
    network.largest.clear()
    assert story(network, "n0", "n1", seconds=10) == [
        ("stalled", "agreed", "exact, robots 1, links 0"),
        ("up", "gathering", "exact, robots 1, links 0"),  # two large probes have passed
        ("up", "searching", "exact, robots 1, links 0"),
        ("up", "agreed", "exact, robots 1, links 0"),
        ("up", "agreed", "exact, robots 2, links 1"),
        ("up", "agreed", "exact, robots 2, links 1, complete"),
    ]
