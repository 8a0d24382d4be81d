"""The fault schedules for a fleet that observes places. Memories are made tiny, so that most schedules forget."""

import itertools
import math
from dataclasses import replace
from unittest.mock import patch

import networkx as nx
import numpy as np

from lc_ros.model.model import Mobility
from lc_ros.model.variable import Evidence
from lc_ros.protocol import wire
from lc_ros.protocol.interface import Listed, ObservedPlace
from lc_ros.protocol.places import beliefs, exchange, lives, peers
from support.faults import CALM, STORM, Schedule
from support.models import random_model
from support.place_rule import PlaceReferee
from support.simulated_network import Radio, SimulatedNetwork


def draw_model(seed):
    """Two to six robots, of which two fleets in three choose neighbours by range. The last robot is not listed."""
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(int(rng.integers(1, 5)), 0.7, seed=seed)
    model = random_model(graph, seed, states=(2, 2, 3), zeros=rng.choice([0, 0, 0.2]))
    persistences = [[None], [None, 5.0, 60.0], [20.0], [0.4]][rng.integers(4)]
    places = {
        name: replace(
            place,
            persistence=rng.choice(persistences),
            independent_after=rng.choice([0.0, 2.0]),
            position=tuple(rng.uniform(0, 6, 2)),
        )
        for name, place in model.variables.items()
    }
    fleet = tuple(f"amr{k}" for k in range(rng.integers(1, 6)))
    mobility = Mobility(range=4.0, max_degree=3) if rng.random() < 2 / 3 else None
    return replace(model, variables=places, fleet=fleet, mobility=mobility)


class PlaceSchedule(Schedule):
    without_parcels = ()  # members send none

    def __init__(self, seed, model=None):
        self.model = model or draw_model(seed)
        self.names = [*self.model.fleet, "guest"]
        self.pairs = list(itertools.combinations(self.names, 2))
        self.network = SimulatedNetwork(self.model, seed)
        self.random = self.network.random
        self.per_place, self.per_life = self.random.choice([(3, 8), (6, 8), (1024, 8192)])
        self.per_second = self.random.choice([5, 500])
        self.referee = PlaceReferee(self.network, self.model, self.per_place, self.per_life)
        self.referee.per_second = self.per_second
        self.side = 3 * math.sqrt(len(self.names))
        self.places = {name: self.anywhere() for name in self.names}
        self.goals = dict(self.places)
        self.last = {}  # what each robot's software said last, which it may repeat, also after a restart
        self.small_fleet, self.picks = self.random.choice([(16, 6), (1, 1), (1, 1), (3, 2)])
        self.given = {}  # by host: the neighbours that it was told to have

    def start(self, name):
        """Now and then the guest has no digests, like a node of a release."""
        is_new = name not in self.network.hosts
        super().start(name)
        if is_new and name == "guest" and self.random.random() < 0.4:
            self.network.core(name).peers.stay_plain()

    def relist(self, name, listed):
        self.given[self.network.hosts[name][0]] = listed
        self.network.tell(name, Listed(sorted(listed)))

    def observe(self, name):
        random = self.random
        for _ in range(random.choice([1, 1, 2, 7]) if name in self.network.hosts else 0):
            place = random.choice(list(self.model.variables.values()))
            soft = Evidence(likelihood=[random.random() for _ in place.states])
            evidence = random.choice([Evidence(), *[Evidence(state=random.choice(place.states))] * 3, *[soft] * 8])
            age = random.choice([0, 0, 0, random.uniform(0, 3), random.uniform(0, 30), 3600])
            new = ObservedPlace(place.name, evidence, random.choice([0, random.getrandbits(50)]), age)
            self.last[name] = self.last.get(name, new) if random.random() < 0.3 else new
            self.network.tell(name, self.last[name])

    def give_order(self):
        """It reaches some of the robots. Serials are few, so operators often disagree, and at times tie."""
        random, place = self.random, self.random.choice(list(self.model.variables.values()))
        hold = wire.Order(random.choice(["hold", "close"]), place.name, random.choice(place.states))
        order = random.choice([hold, hold, wire.Order("mute", random.choice(self.names[:2]))])
        seconds = random.choice([0, 0, math.inf, math.inf, random.uniform(0, 5), random.uniform(0, 60)])
        message = wire.Orders(wire.VERSION, orders=[order._replace(seconds=seconds, serial=random.randint(1, 6))])
        for name in sorted({*random.choices(self.names, k=2)} & self.network.hosts.keys()):
            self.network.tell(name, message)

    def flood(self, name):
        for turn in range(15):
            self.network.at(self.network.now + 0.03 * turn, lambda: self.observe(name))

    def storm(self):
        if self.per_second < 10:
            self.network.at(self.random.uniform(2, STORM - 1), lambda: self.flood(self.random.choice(self.names)))
        for _ in range(self.random.choice([0, 0, 4, 12])):
            self.network.at(self.random.uniform(0, STORM), self.give_order)
        for _ in range(self.random.randint(3, 20)):
            name = self.random.choice(self.names)
            self.network.at(self.random.uniform(0, STORM), lambda name=name: self.observe(name))
        if self.random.random() < 0.3:  # a radio that reaches only some, so that lots may miss the only way
            cut = [pair for pair in self.pairs if self.random.random() < 0.4]
            self.network.blocked |= {*cut, *((b, a) for a, b in cut)}
        super().storm()

    def calm(self):
        network = self.network
        network.radio, network.job_seconds = Radio(jitter=0.002), 0.01
        network.largest.clear()
        if self.random.random() < 0.5:
            self.heal()
        network.run(CALM + 8)  # the last restart may be that late
        if self.small_fleet < len(self.names):  # a bridge takes some timeouts to build
            network.run(CALM)
        batches = network.messages["batch"]
        network.run(2)
        assert network.blocked or network.messages["batch"] == batches, "the fleet does not fall idle"
        self.assert_converged()
        before = {own[0]: self.referee.orders.in_force(own[0]) for own in network.hosts.values()}
        network.run(0.7)  # by then, beliefs have followed an order that had only just ended
        for host, orders in before.items():
            assert orders != self.referee.orders.in_force(host) or orders == self.referee.obeyed[host], "disobeyed"

    def wants(self, name, other):
        """Whether a robot is to exchange observations with another that it hears, as a partner or through one."""
        host = self.network.hosts[name][0]
        return other in (host.neighbours if self.model.mobility else self.given.get(host, self.names))

    def assert_converged(self):
        """Robots that can reach each other have the same observations and times, and all of each other's."""
        network, referee = self.network, self.referee
        hosts = {name: own[0] for name, own in network.hosts.items()}
        graph = nx.Graph()
        graph.add_nodes_from(hosts)
        for a, b in itertools.combinations(hosts, 2):
            if self.wants(a, b) and self.wants(b, a) and not {(a, b), (b, a)} & network.blocked:
                graph.add_edge(a, b)
        for part in nx.connected_components(graph):
            referee.orders.assert_agreed([hosts[name] for name in part])
            views = []
            for name in part:
                claims, places = referee.claims[hosts[name]], hosts[name].core.places
                assert set(graph[name]) <= set(places.neighbours), f"{name} lacks a neighbour"
                for key, best in referee._claims(hosts[name]).items():
                    if any(self.model.variables[referee.told[key][k - 1].place].persistence for k in best.numbers):
                        assert abs(claims[key].late - best.late) < 0.05, f"the beliefs of {name} keep an old clock"
                silences = dict(zip(places.observers, places.silences))
                for key in (hosts[other].core.lives.own.key for other in part):
                    assert silences.get(key[0], math.inf) < 1 + len(part), f"{name} does not hear from {key[0]}"
                    latest = [life.key for life in hosts[name].core.lives.in_order() if life.observer == key[0]][-1]
                    assert latest == key, f"{name} takes a dead life of {key[0]} for its latest"
                    if referee.told[key]:
                        assert key in claims and claims[key].count == len(referee.told[key]), f"{name} lacks news"
                        assert referee.unfaded(key, claims[key].numbers) == referee.unfaded(key, referee.kept(key))
                views.append([(key, claim.count) for key, claim in claims.items() if claim.count])
            assert all(view == views[0] for view in views), "robots that are connected disagree"
            for key, _ in views[0] if any(place.persistence for place in self.model.variables.values()) else ():
                offsets = [hosts[name].core.lives.by_key[key].offset.value for name in part]
                late = np.add(offsets, [referee.born[hosts[name].core.lives.own.key] for name in part])
                assert np.ptp(late) < 0.01 * len(part) + 0.01, "robots that are connected disagree on times"

    def run(self):
        with (
            patch.multiple(lives, PER_PLACE=self.per_place, PER_LIFE=self.per_life),
            patch.object(lives, "TO_JUDGE_BY", min(self.per_place, 64)),
            patch.object(lives, "MAX_RATE", self.per_second),
            patch.multiple(peers, SMALL_FLEET=self.small_fleet, PICKS=self.picks),
            patch.object(exchange, "_LIVES_PER_DIGEST", 16),  # or clocks would take minutes to agree
            patch.object(exchange, "_DATAGRAM", self.random.choice([250, 1200])),
            patch.multiple(beliefs, _INLINE=self.random.choice([0, 1]), _FILTERED_AT_ONCE=4 * self.per_life),
        ):
            self.storm()
            self.calm()
        return self.referee.checked


class SparseSchedule(PlaceSchedule):
    """Six robots that pick one partner each. Their lots leave them in two groups, which only a bridge can join."""

    def __init__(self, seed):
        super().__init__(seed, replace(draw_model(seed), fleet=tuple(f"amr{k}" for k in range(5)), mobility=None))
        self.small_fleet = self.picks = 1
