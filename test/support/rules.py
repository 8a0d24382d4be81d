"""The protocol's two rules, checked against the oracle at every belief that a simulated network publishes.

1. A belief marked exact is the exact marginal of the robots and links it covers, for evidence they really had.
2. A belief marked complete is so for evidence that each of them still had 10 s ago, or has had since.
"""

import math
from collections import Counter, defaultdict

import networkx as nx
import numpy as np

from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import Observed
from support import oracle

NEWS_LIMIT = 10.0  # seconds, for up to 30 robots with default settings
INDEPENDENT_AFTER = 8.0  # seconds, of the robots that remember


class Life:
    """Every evidence that one incarnation of a robot has had, and until when. The first is none at all."""

    def __init__(self):
        self.evidence, self.until = [None], [math.inf]

    def observe(self, observed, now):
        self.until = [min(until, now) for until in self.until]
        if observed.evidence is not None:
            self.evidence.append(observed.evidence)
            self.until.append(now + observed.lifetime)
        if observed.evidence is None or observed.lifetime < math.inf:
            self.until[0] = math.inf


class RememberingLife(Life):
    """Its evidence is all its readings since the last withdrawal, each discounted by the next in the order of time."""

    def __init__(self):
        super().__init__()
        self._told = []

    def observe(self, observed, now):
        self._told.append((now - observed.age, observed.evidence))
        following, shares = math.inf, []
        for time, evidence in sorted(self._told, key=lambda told: told[0])[::-1]:
            if evidence is None:
                break
            shares.append(np.power(evidence.likelihood, min((following - time) / INDEPENDENT_AFTER, 1)))
            following = time
        super().observe(Observed(Evidence(likelihood=np.prod(shares, axis=0).tolist()) if shares else None), now)


class Referee:
    def __init__(self, network, model):
        """`model` has every link that the robots may form."""
        self.network, self.model = network, model
        self.lives = defaultdict(Life)  # by (robot, incarnation)
        self.checked = Counter()
        self._standing = {}  # host -> its last belief, and the proposal behind it if it has one
        self._valid_until = {}  # robot -> a belief, and a time up to which it is known to include everything
        self._answers = {}
        network.on_step = self._on_step

    def life(self, host):
        return self.lives[host.core.name, host.core.agent.links.incarnation]

    def _on_step(self, host, event, out):
        if isinstance(event, Observed):
            self.life(host).observe(event, self.network.now)
        if out.belief:
            last = self._standing.get(host)
            if last and host.paused_until < self.network.now - 0.1:  # a paused robot can withdraw nothing
                self._check_complete(*last)
            if not last or last[0] is not out.belief:
                self.checked[out.belief.status] += 1
                proposals = [c.proposal for c in host.core.agent.computations() if c.proposal.digest == out.belief.plan]
                self._standing[host] = (out.belief, *proposals[:1])
                self._explain(*self._standing[host])
                self._check_complete(*self._standing[host])

    def _explain(self, belief, proposal=None):
        """The first rule. Returns the lives with any evidence, and each combination of it that gives this belief."""
        if belief.status == "pending":
            assert not (belief.probabilities or belief.complete)
            return [], []
        links = proposal.plan.links
        assert (belief.robots, belief.links) == (len(proposal.members), len(links))
        assert all(link in self.model.links or link[::-1] in self.model.links for link in links)
        lives = {name: self.lives[name, incarnation] for name, (incarnation, _) in proposal.members.items()}
        observers = {name: life for name, life in lives.items() if len(life.evidence) > 1}
        key = (proposal.fingerprint, belief.robot, *(len(life.evidence) for life in lives.values()))
        if key not in self._answers:
            self._answers[key] = self._log_weights(list(lives), links, observers, belief.robot)
        logs = self._answers[key]
        log_z = np.logaddexp.reduce(logs, axis=-1)
        if belief.status == "impossible":
            fits = log_z == -math.inf
        else:
            assert belief.status == "exact"
            with np.errstate(invalid="ignore"):
                error = np.abs(np.exp(logs - log_z[..., None]) - belief.probabilities).max(axis=-1)
                fits = (error < 1e-9) & (np.abs(log_z - belief.log_z) < 1e-9)
        assert fits.any(), f"{belief} holds for no evidence that the robots had"
        return list(observers.values()), np.argwhere(fits)

    def _log_weights(self, names, links, observers, robot):
        """Of each state of `robot` (the last axis), for each evidence of each observer (an axis each)."""
        factors = oracle.factors(self.model, {}, names, links)
        factors = [(scope, table) for scope, table in factors if len(scope) == 2 or scope[0] not in observers]
        for name, life in observers.items():
            table = np.array([self.model.variables[name].log_potential(evidence) for evidence in life.evidence])
            factors.append(((("evidence", name), name), table))
        graph, order = nx.Graph(list(links)), []
        while len(graph) > 1:
            order.append(min(set(graph) - {robot}, key=lambda name: (graph.degree(name), name)))
            around = list(graph[order[-1]])
            graph.add_edges_from((a, b) for a in around for b in around if a < b)
            graph.remove_node(order[-1])
        axes, logs = oracle.joint(oracle.sum_out(factors, order))
        return logs.transpose([axes.index(axis) for axis in (*(("evidence", name) for name in observers), robot)])

    def _check_complete(self, belief, proposal=None):
        """The second rule."""
        if belief.complete:
            self.checked["complete"] += 1
            self._assert_includes(belief, proposal, self.network.now - NEWS_LIMIT)

    def assert_final(self, host):
        """Its belief is for the evidence that the robots have now."""
        self._assert_includes(*self._standing[host], self.network.now)

    def _assert_includes(self, belief, proposal, time):
        if self._valid_until.get(belief.robot, (None, 0))[0] is not belief or self._valid_until[belief.robot][1] < time:
            lives, explanations = self._explain(belief, proposal)
            ends = (min((life.until[k] for life, k in zip(lives, row)), default=math.inf) for row in explanations)
            self._valid_until[belief.robot] = (belief, min(max(ends), self.network.now))
        assert self._valid_until[belief.robot][1] >= time, f"{belief} lacks evidence from before {time:.2f} s"
