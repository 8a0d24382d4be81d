"""Seeded fault schedules. A Referee checks every published belief, and once the faults stop the fleet must converge."""

import itertools
import math
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest

from lc_ros.model.model import Mobility
from lc_ros.model.potentials import Ising
from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Listed, Moved, Observed
from support.cases import spin_glass
from support.models import random_model
from support.rules import INDEPENDENT_AFTER, Referee, RememberingLife
from support.simulated_network import Processor, Radio, SimulatedNetwork

STORM, CALM = 20.0, 15.0  # simulated seconds
FAULTS = "kill proposer restart pause block flap split heal radio slow narrow relist observe observe observe".split()  # noqa: SIM905


def moving_model(size, seed):
    model = random_model(nx.empty_graph(size), seed, states=(2,))
    return replace(model, default_link=Ising(0.7), mobility=Mobility(range=5.0, hysteresis=0.5, max_degree=3))


def draw_model(seed):
    """Most fleets are small and dense. One in five moves, and one in eight has 8 to 30 robots on a long, thin graph."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 8) if rng.random() < 7 / 8 else 8 + 23 * rng.random() ** 2)
    if rng.random() < 0.2:
        return moving_model(size, seed)
    graph = nx.gnp_random_graph(size, rng.uniform(0.35, 0.9), seed=seed)
    if size >= 8:
        graph = nx.path_graph(size)
        graph.add_edges_from((k, k + 3) for k in range(size - 3) if rng.random() < 0.3)
    states = (8,) if size <= 4 and rng.random() < 0.3 else (2, 2, 3)  # matrices larger than all else that is sent
    method = "local" if size >= 8 else str(rng.choice(["local", "local", "conditioning"]))
    return random_model(
        graph, seed, states=states, zeros=rng.choice([0, 0, 0.15]), method=method, joint=bool(rng.random() < 0.2)
    )


class Schedule:
    def __init__(self, seed, model=None):
        self.model = model or draw_model(seed)
        self.names = list(self.model.variables)
        self.network = SimulatedNetwork(self.model, seed)
        self.random = self.network.random
        pairs = dict.fromkeys(itertools.combinations(self.names, 2), self.model.default_link)
        self.referee = Referee(self.network, replace(self.model, links=pairs) if self.model.mobility else self.model)
        self.pairs = list(self.referee.model.links)
        self.inline_table = self.random.choice([0, 2**14])  # 0 makes every computation slow
        self.side = 3 * math.sqrt(len(self.names))
        self.places = {name: self.anywhere() for name in self.names}
        self.goals = dict(self.places)
        self.without_parcels = set(self.names[:: seed % 4]) if seed % 4 > 1 else set()  # as released nodes are

    def anywhere(self):
        return complex(self.random.uniform(0, self.side), self.random.uniform(0, self.side))

    def start(self, name):
        if name not in self.network.hosts:
            core = self.network.start(name).core
            if name in self.without_parcels:
                core.agent.links.sends_parcels = False
            self.move(name)

    def move(self, name):
        if self.model.mobility and name in self.network.hosts:
            self.network.tell(name, Moved(self.places[name].real, self.places[name].imag))

    def drive(self, metres):
        for name, place in self.places.items():
            while abs(way := self.goals[name] - place) <= metres:
                self.goals[name] = self.anywhere()
            self.places[name] += way / abs(way) * metres
            self.move(name)

    def fault(self):
        network, random = self.network, self.random
        name, kind = random.choice(self.names), random.choice(FAULTS)
        a, b = random.sample(random.choice(self.pairs or [(name, name)]), 2)
        if kind == "proposer":
            kind, name = "kill", min(network.hosts, default=name)
        if name not in network.hosts:
            self.start(name)
        elif kind in ("kill", "restart"):
            network.kill(name)
            network.at(network.now + random.uniform(0, 0.5 if kind == "restart" else 8), lambda: self.start(name))
        elif kind == "pause":
            network.pause(name, random.uniform(0.1, 5))
        elif kind == "block":
            network.blocked.add((a, b))
        elif kind == "flap":
            period = random.choice([0.2, 1.0, 2.8])
            for flip in range(4):
                network.at(min(network.now + flip * period, STORM), lambda: self.toggle({(a, b), (b, a)}))
        elif kind == "split":
            side = {robot for robot in self.names if random.random() < 0.5}
            network.blocked |= {(x, y) for x in self.names for y in self.names if (x in side) != (y in side)}
        elif kind == "heal":
            self.heal()
        elif kind == "radio":
            network.radio = Radio(
                jitter=random.choice([0, 0.05, 0.5, 2, 4]),
                loss=random.choice([0, 0.2, 0.5]),
                loss_per_kilobyte=random.choice([0, 0, 0.5]),
                duplication=random.random(),
            )
        elif kind == "slow":
            network.job_seconds = random.choice([0.01, 0.3, 3.5])
        elif kind == "narrow":
            ways = random.choice([[(a, b)], [(a, b), (b, a)], itertools.permutations(self.names, 2)])
            network.largest |= dict.fromkeys(ways, random.choice([0, 200, 450, 1000]))
            self.observe(a)
        elif kind == "relist" and a in network.hosts and not self.model.mobility:
            self.relist(a, set(network.hosts[a][0].neighbours) ^ {b})
        elif kind == "observe":
            self.observe(name)

    def relist(self, name, listed):
        self.network.tell(name, Listed([other for other in self.model.entry(name).neighbours if other in listed]))

    def observe(self, name):
        if name in self.network.hosts:
            random, states = self.random, self.model.variables[name].states
            evidence = random.choice(
                [None, Evidence(state=random.choice(states)), Evidence(likelihood=[random.random() for _ in states])]
            )
            self.network.tell(name, Observed(evidence, lifetime=random.choice([math.inf, math.inf, 1.0])))

    def toggle(self, directions):
        self.network.blocked ^= directions

    def heal(self):
        self.network.blocked.clear()
        self.network.largest.clear()

    def storm(self):
        network, random = self.network, self.random
        for name in self.names:
            network.at(random.uniform(0, 2), partial(self.start, name))
        for _ in range(random.randint(2, 25)):
            network.at(random.uniform(0, STORM), self.fault)
        if self.model.mobility:
            speed = random.choice([0.3, 1.5])
            for step in range(int(STORM / 0.5)):
                network.at(step * 0.5, partial(self.drive, speed * 0.5))
        network.run(STORM)
        # A last burst, whose messages overtake each other or are lost, with no later fault to make up for them.
        network.radio = Radio(jitter=1.0, duplication=0.5, loss=random.choice([0, 0.4]))
        for name in random.sample(self.names, 2) * 3:
            self.observe(name)
            network.run(0.1)

    def calm(self):
        """What is broken by now stays broken, for half of the seeds. The radio recovers."""
        network = self.network
        network.radio, network.job_seconds = Radio(jitter=0.005), 0.01
        if self.random.random() < 0.5:
            self.heal()
        network.run(CALM)
        stalled = set()
        while (now_stalled := self.ever_stalled()) != stalled:  # a link fails only once it is tried, so one by one
            stalled = now_stalled
            network.run(CALM)
        self.assert_converged()
        packets, beliefs = network.messages["packet"], network.beliefs()
        network.run(12 if network.largest else 3)
        assert network.beliefs() == beliefs, "a link flaps"
        assert network.largest or network.messages["packet"] == packets, "the fleet does not fall idle"

    def ever_stalled(self):
        links = {name: self.network.core(name).agent.links for name in self.network.hosts}
        return {(name, other) for name in links for other, peer in links[name].peers.items() if peer.probe.needed > 1}

    def assert_converged(self):
        """Every link that works is covered, and each robot is settled on the final evidence of its part."""
        network, beliefs = self.network, self.network.beliefs()
        listed = {name: set(hosts[0].neighbours) - {name} for name, hosts in network.hosts.items()}
        graph = nx.Graph()
        graph.add_nodes_from(beliefs)
        for a, b in itertools.combinations(beliefs, 2):
            ways = {(a, b), (b, a)}
            works = b in listed[a] and a in listed[b] and not ways & network.blocked
            if works and (b in beliefs[a].neighbours or not ways & network.largest.keys()):
                graph.add_edge(a, b)
        for part in nx.connected_components(graph):
            whole = self.model.mobility is not None or all(listed[name] == set(graph[name]) for name in part)
            for name in part:
                belief = beliefs[name]
                assert (belief.settled, belief.complete, belief.robots) == (True, whole, len(part)), belief
                assert set(belief.neighbours) == set(graph[name]), belief
                self.referee.assert_final(network.hosts[name][0])

    def run(self):
        with patch("lc_ros.protocol.per_variable.agent._INLINE_TABLE", self.inline_table):
            self.storm()
            self.calm()
        return self.referee.checked


class LateSchedule(Schedule):
    """Robots that remember, and are told readings out of order. Nothing fades, but order decides the discounts."""

    def __init__(self, seed):
        model, memory = draw_model(seed), {"persistence": 1e18, "independent_after": INDEPENDENT_AFTER}
        variables = {name: replace(variable, **memory) for name, variable in model.variables.items()}
        super().__init__(seed, replace(model, variables=variables))
        self.referee.lives.default_factory = RememberingLife

    def observe(self, name):
        """Readings all favour one state, so they never add up to so little that a robot drops them."""
        if name in self.network.hosts:
            random, others = self.random, self.model.variables[name].states[1:]
            evidence = Evidence(likelihood=[1.0, *(random.uniform(0.1, 0.9) for _ in others)])
            age = random.choice([0, random.uniform(0, 10), 3600 * random.random()])
            self.network.tell(name, Observed(evidence if random.random() < 0.85 else None, age=age))


class MovingSchedule(Schedule):
    """Every fleet moves, so links carry parcels. In half of them some robots send none."""

    def __init__(self, seed):
        super().__init__(seed, moving_model(3 + seed % 5, seed))

    def run(self):
        """At last no packet passes, while evidence streams in. That must not cost a link its heartbeats."""
        checked, network = super().run(), self.network
        network.on_step = lambda host, event, out: None
        network.run(15)  # until no robot is lossy, and so none asks for heartbeats
        network.largest = dict.fromkeys(itertools.permutations(self.names, 2), 0)
        heard = {name: dict(network.core(name).agent.links.peers) for name in network.hosts}
        for step in range(40):
            for name in network.hosts:
                network.tell(name, Observed(Evidence(likelihood=[1, 2 + step])))
            network.run(0.1)
        assert heard == {name: network.core(name).agent.links.peers for name in network.hosts}, "a link fell silent"
        return checked


class SlowSchedule:
    """Robots share two processors, which have time for heartbeats but not for all that the robots could send.

    Loose messages, or a stream of evidence, keep them busy. Beliefs must become complete, stay so, and come to rest.
    """

    def __init__(self, seed):
        method = ["trw", "local", "loopy"][seed % 3]
        self.network = SimulatedNetwork(spin_glass(nx.grid_2d_graph(3, 4), seed, 0.5, method=method), seed)
        self.names, self.streams = list(self.network.model.variables), method == "local"
        processors = [Processor(self.network.random.uniform(0.003, 0.005)) for _ in range(2)]
        self.network.processors = {name: processors[number // 6] for number, name in enumerate(self.names)}

    def run(self):
        network, completes = self.network, []
        network.start_all()
        for step in range(200):
            for name in self.names[::2] if self.streams else ():
                network.tell(name, Observed(Evidence(likelihood=[1, 2 + step])))
            network.run(0.1)
            completes.append(all(belief.complete for belief in network.beliefs().values()))
        assert all(completes[80:]), "`complete` flaps"
        assert network.run(CALM, until=lambda: all(belief.converged for belief in network.beliefs().values()))


def run_schedule(seed, kind=Schedule, test="test_fault_schedules"):
    """How many beliefs of each status were checked."""
    try:
        return kind(seed).run()
    except Exception as error:
        replay = f"LC_FAULT_SEEDS={seed}:{seed + 1} ./run test -k {test}"
        raise AssertionError(f"fault schedule {seed} failed; replay it with `{replay}`") from error


def assert_some_schedule_fails(run):
    with pytest.raises(AssertionError, match="replay it with") as failure:
        list(map(run, range(200)))
    assert isinstance(failure.value.__cause__, AssertionError), "it must fail a check, not merely crash"
