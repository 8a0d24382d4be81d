"""Each bad message is refused by name, and the fleet is exact afterwards."""

import json
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lc_ros.model.potentials import Ising
from lc_ros.model.variable import Evidence
from lc_ros.protocol import wire
from lc_ros.protocol.interface import Observed, Received
from support.cases import spin_glass
from support.fleets import assert_fleet_exact, started

MODEL = spin_glass(nx.cycle_graph(5), 0)


class Forger:
    """Sends what one robot could have sent to a neighbour on the tree, with changes."""

    def __init__(self):
        self.network = started(MODEL)
        self.sender = self.network.core("n0").agent
        self.target = self.network.core(self.sender.belief.tree[0])
        self.inference = self.sender.computation.inference_for(self.target.name)
        self.plan = json.loads(self.sender.computation.proposal.text)
        self.announcement = json.loads(self.sender.gossip.topology.announcements["n0"].text)

    def packet(self, **changes):
        part = self.inference._replace(**{key: changes.pop(key) for key in wire.Inference._fields if key in changes})
        packet = wire.Packet(wire.VERSION, "n0", self.sender.links.incarnation, 10**6, 0, inference=part)
        self.send(packet._replace(**changes))

    def heartbeat(self, **changes):
        pulse = self.sender.links.pulse(0.0)
        self.send(pulse._replace(heartbeat=pulse.heartbeat._replace(**changes)))

    def pulse(self, **changes):
        self.send(self.sender.links.pulse(0.0)._replace(**changes))

    def send(self, message):
        self.network.tell(self.target.name, Received("n0", message))

    def propose(self, **changes):
        self.packet(proposal=json.dumps(self.plan | changes))

    def announce(self, **changes):
        self.packet(announcements=[json.dumps(self.announcement | changes)])

    def assert_recovers(self, seconds=1):
        self.network.tell("n0", Observed(Evidence(state="up")))
        self.network.run(seconds)
        assert_fleet_exact(self.network, {"n0": Evidence(state="up")})


CASES = [
    ("bad_values", lambda f: f.packet(data=f.inference.data * np.nan)),
    ("bad_values", lambda f: f.packet(data=f.inference.data * np.inf)),
    ("bad_values", lambda f: f.packet(data=-f.inference.data)),
    ("bad_values", lambda f: f.packet(data=f.inference.data * np.nan, log_domain=True)),
    ("bad_values", lambda f: f.packet(log_scale=np.nan)),
    ("bad_shape", lambda f: f.packet(data=f.inference.data[1:])),
    ("bad_shape", lambda f: f.packet(state_counts=[7])),
    ("bad_shape", lambda f: f.packet(loose=np.zeros(2))),
    ("bad_shape", lambda f: f.heartbeat(received=[])),
    ("bad_shape", lambda f: f.pulse(ages=[])),
    ("bad_values", lambda f: f.pulse(clock=np.nan)),
    ("bad_values", lambda f: f.pulse(echoes=[np.inf, -np.inf])),
    ("bad_values", lambda f: f.pulse(ages=[-1.0, -1.0])),
    ("bad_values", lambda f: f.pulse(ages=[np.nan, np.nan])),
    ("bad_ordering", lambda f: f.packet(ordering=["ghost", *f.inference.ordering[1:]])),
    ("oversized", lambda f: f.packet(data=np.ones(2**15), plan="another")),
    ("oversized", lambda f: f.packet(announcements=["x" * 10**5])),
    ("oversized", lambda f: f.heartbeat(incarnation=2**64 - 1)),
    ("not_a_neighbour", lambda f: f.packet(sender="n2")),
    ("not_a_neighbour", lambda f: f.heartbeat(sender="\x1b[2Jghost")),
    ("protocol_version", lambda f: f.packet(version=2)),
    ("protocol_version", lambda f: f.heartbeat(version=0)),
    ("invalid_plan", lambda f: f.packet(proposal="[" * 10**5)),
    ("invalid_plan", lambda f: f.packet(proposal="{}")),
    ("invalid_plan", lambda f: f.propose(tree=f.plan["tree"] + f.plan["cuts"], cuts=[])),
    ("invalid_plan", lambda f: f.propose(tree=f.plan["tree"][1:])),
    ("invalid_plan", lambda f: f.propose(cuts=[[0, 99]])),
    ("invalid_plan", lambda f: f.propose(cuts=f.plan["tree"][:1])),
    ("invalid_plan", lambda f: f.propose(method="loopy")),
    ("invalid_plan", lambda f: f.propose(cost=[0, float("nan")])),
    ("invalid_announcement", lambda f: f.announce(name="not a name")),
    ("invalid_announcement", lambda f: f.announce(states=0)),
    ("invalid_announcement", lambda f: f.announce(links=[1])),
]


@pytest.mark.parametrize(("kind", "forge"), CASES)
def test_a_bad_message_is_refused_by_name_and_throttled(kind, forge):
    forger = Forger()
    belief = forger.target.agent.belief
    for _ in range(20):
        forge(forger)
    assert forger.target.notices.counts == {kind: 20}
    (notice,) = forger.target.notices.take()
    assert "from n0" in notice.text
    assert notice.text.isprintable()
    assert forger.target.agent.belief == belief
    forger.assert_recovers()


def test_a_sequence_from_the_future_does_not_shut_the_link_for_good():
    forger = Forger()
    forger.packet(sequence=2**60)
    forger.assert_recovers(seconds=6)


def test_keys_from_a_later_version_are_accepted():
    forger = Forger()
    forger.packet(sequence=forger.sender.links.next_sequence(), proposal=json.dumps(forger.plan | {"epoch": 9, "x": 1}))
    forger.assert_recovers()
    assert all('"x": 1' in forger.network.core(name).agent.computation.proposal.text for name in MODEL.variables)


def test_a_flood_of_invented_robots_leaves_memory_bounded(monkeypatch):
    monkeypatch.setattr(wire, "MAX_FLEET", 50)
    forger = Forger()
    for number in range(1000):
        forger.announce(name=f"ghost{number}")
        forger.network.run(0.002)
    forger.assert_recovers(seconds=8)
    assert all(len(forger.network.core(name).agent.gossip.topology.announcements) <= 50 for name in MODEL.variables)


def test_damaged_json_is_refused_or_harmless():
    forger, rng = Forger(), random.Random(0)
    junk = [None, -1, 0, 1, 2**70, 1.5, "", "n1", [], [[]], [[0, 1]], [[0, 1, 2]], {}, {"n1": []}, True]
    for _ in range(400):
        forger.propose(**{rng.choice(list(forger.plan)): rng.choice(junk)})
        forger.announce(**{rng.choice(list(forger.announcement)): rng.choice(junk)})
    assert set(forger.target.notices.counts) == {"invalid_plan", "invalid_announcement"}
    forger.assert_recovers(seconds=8)


@pytest.mark.parametrize(
    ("kind", "other"),
    [
        ("potential_mismatch", replace(MODEL, links=dict.fromkeys(MODEL.links, Ising(9.0)))),
        (
            "states_mismatch",
            replace(MODEL, variables={n: replace(r, states=("a", "b")) for n, r in MODEL.variables.items()}),
        ),
        ("method_mismatch", MODEL.with_settings(method="loopy")),
    ],
)
def test_ends_that_disagree_have_no_link_and_both_say_why(kind, other):
    network = started(MODEL)
    network.kill("n0")
    network.start("n0", other)
    network.run(8)
    assert kind in network.core("n0").notices.counts
    assert kind in network.core("n1").notices.counts
    assert network.core("n0").agent.belief.robots == 1
    network.kill("n0")
    assert_fleet_exact(network)


def test_the_second_robot_of_one_name_stays_silent_until_the_first_is_gone():
    network = started(MODEL)
    twin = network.start("n0")
    network.run(8)
    assert_fleet_exact(network)
    assert (twin.belief.status, twin.belief.reason) == ("pending", "another running robot has this name")
    assert all("duplicate_name" in core.notices.counts for core in (twin.core, network.core("n0"), network.core("n1")))
    network.kill("n0")
    network.run(8)
    assert_fleet_exact(network)


@pytest.mark.parametrize(
    "evidence",
    [
        Evidence(reading="x"),
        Evidence(state="x"),
        Evidence(likelihood=[1]),
        Evidence(likelihood=[1, -1]),
        Evidence(likelihood=[1, np.nan]),
        Evidence(state="up", likelihood=[1, 1]),
    ],
)
def test_bad_evidence_leaves_the_last_in_place(evidence):
    network = started(MODEL)
    network.tell("n0", Observed(Evidence(state="up")))
    network.tell("n0", Observed(evidence))
    assert "n0" in network.core("n0").notices.latest["bad_evidence"].text
    network.run(1)
    assert_fleet_exact(network, {"n0": Evidence(state="up")})
