"""Seeded fault schedules that check the rule at every published belief, and convergence once the faults stop.

The rule: a belief marked exact is the exact marginal of the robots and links it covers, for evidence they really had.
"""

from collections import Counter
from unittest.mock import patch

import networkx as nx
import numpy as np

from lc_ros.model.robot import Evidence
from lc_ros.sim.simulated_network import Radio, SimulatedNetwork
from support import oracle
from support.fleets import assert_fleet_exact
from support.models import random_model

STORM, CALM = 20.0, 15.0  # simulated seconds


class Schedule:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        graph = nx.gnp_random_graph(rng.integers(2, 8), rng.uniform(0.35, 0.9), seed=seed)
        self.model = random_model(
            graph, seed, states=(2, 2, 3), zeros=rng.choice([0, 0, 0.15]),
            method=str(rng.choice(["local", "local", "conditioning"])), joint=bool(rng.random() < 0.2),
        )  # fmt: skip
        self.network = SimulatedNetwork(self.model, seed)
        self.network.on_belief = self.check_rule
        self.random = self.network.random
        self.inline_table = self.random.choice([0, 2**14])  # 0 makes every computation slow
        self.had = {}  # (robot, incarnation) -> every evidence of that life
        self.evidence = {}  # what each robot will have in the end
        self.unlisted = set()
        self.checked = Counter()

    def life(self, name):
        return name, self.network.agent(name).links.incarnation

    def start(self, name):
        if name not in self.network.hosts:
            self.network.start(name)
            self.evidence[name] = None
            self.unlisted = {(a, b) for a, b in self.unlisted if a != name}

    def check_rule(self, host, belief):
        self.checked[belief.status] += 1
        if belief.status == "pending":
            assert not belief.probabilities
            return
        proposal = next(run.proposal for run in host.agent.runs() if run.proposal.digest == belief.plan)
        names, links = list(proposal.members), proposal.plan.links
        assert (belief.robots, belief.links) == (len(names), len(links))
        assert {frozenset(link) for link in links} <= {frozenset(link) for link in self.model.links}

        # The weight of each own state, for every combination of the evidence that the covered robots ever had.
        operands = []
        for axis, name in enumerate(names):
            versions = [None, *self.had.get((name, proposal.members[name][0]), [])]
            operands += [np.exp([self.model.robots[name].log_potential(e) for e in versions]), [20 + axis, axis]]
        factors = [
            (scope, t if len(scope) == 2 else 0 * t) for scope, t in oracle.factors(self.model, {}, names, links)
        ]
        weights = np.exp(oracle.joint(factors)[1])
        output = [*range(20, 20 + len(names)), names.index(belief.robot)]
        weights = np.einsum(weights, range(len(names)), *operands, output, optimize=True).reshape(
            -1, len(belief.states)
        )
        z = weights.sum(axis=1)
        if belief.status == "impossible":
            assert (z == 0).any(), f"{belief} is impossible under no evidence that the robots had"
        else:
            assert belief.status == "exact"
            error = np.abs(weights[z > 0] / z[z > 0, None] - belief.probabilities).max(axis=1)
            error = np.maximum(error, np.abs(np.log(z[z > 0]) - belief.log_z))
            assert error.min(initial=1) < 1e-9, f"{belief} is exact for no evidence that the robots had"

    def fault(self):
        network, random = self.network, self.random
        name = random.choice(list(self.model.robots))
        a, b = random.sample(random.choice(list(self.model.links) or [(name, name)]), 2)
        kind = random.choice(["kill", "proposer", "restart", "pause", "block", "flap", "split", "heal", "radio", "slow",
                              "relist", "observe", "observe", "observe"])  # fmt: skip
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
            side = {robot for robot in self.model.robots if random.random() < 0.5}
            network.blocked |= {
                (x, y) for x in self.model.robots for y in self.model.robots if (x in side) != (y in side)
            }
        elif kind == "heal":
            network.blocked.clear()
        elif kind == "radio":
            network.radio = Radio(
                0.002, random.choice([0, 0.05, 0.5, 4]), random.choice([0, 0.2, 0.5]), random.random()
            )
        elif kind == "slow":
            network.job_seconds = random.choice([0.01, 0.3, 3.5])
        elif kind == "relist" and a in network.hosts:
            self.unlisted ^= {(a, b)}
            network.set_neighbours(a, [n for n in self.model.entry(a).neighbours if (a, n) not in self.unlisted])
        elif kind == "observe":
            self.observe(name)

    def observe(self, name):
        if name in self.network.hosts:
            random, states = self.random, self.model.robots[name].states
            evidence = random.choice(
                [None, Evidence(state=random.choice(states)), Evidence(likelihood=[random.random() for _ in states])]
            )
            lifetime = random.choice([np.inf, np.inf, 1.0])
            self.had.setdefault(self.life(name), []).append(evidence)
            self.evidence[name] = evidence if lifetime == np.inf else None
            self.network.observe(name, evidence, lifetime)

    def toggle(self, directions):
        self.network.blocked ^= directions

    def run(self):
        network, random = self.network, self.random
        for name in self.model.robots:
            network.at(random.uniform(0, 2), lambda name=name: self.start(name))
        for _ in range(random.randint(5, 25)):
            network.at(random.uniform(0, STORM), self.fault)
        with patch("lc_ros.protocol.agent._INLINE_TABLE", self.inline_table):
            network.run(STORM)
            network.radio = Radio(jitter=1.0, duplication=0.5)  # a last burst, whose messages overtake each other
            name = random.choice(list(self.model.robots))
            for _ in range(2):
                self.observe(name)
                network.run(0.1)
            # What is broken by now stays broken, for half of the seeds; the radio recovers.
            network.radio, network.job_seconds = Radio(jitter=0.005), 0.01
            if random.random() < 0.5:
                network.blocked.clear()
            network.run(CALM)
            broken = {frozenset(link) for link in network.blocked | self.unlisted}
            assert_fleet_exact(network, self.evidence, [link for link in self.model.links if set(link) not in broken])
            packets = network.messages["packet"]
            network.run(3)
            assert network.messages["packet"] == packets, "the fleet does not fall idle"
        return self.checked


def run_schedule(seed):
    """How many beliefs of each status were checked."""
    try:
        return Schedule(seed).run()
    except Exception as error:
        replay = f"LC_FAULT_SEEDS={seed}:{seed + 1} ./run test -k test_fault_schedules"
        raise AssertionError(f"fault schedule {seed} failed; replay it with `{replay}`") from error
