"""The rule of a fleet, checked at every belief that a simulated network publishes.

A robot's beliefs are exact for the observations that it has heard, each counted once, and it says whom it has heard
from and how long ago. The referee takes from a robot only which observations it claims and how it has timed them. It
holds those claims to the truth, and works out the beliefs from what the observers were told, with the manual's rules.
"""

import itertools
import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from lc_ros.model.variable import Evidence
from lc_ros.protocol import wire
from lc_ros.protocol.interface import ObservedPlace
from support import oracle
from support.order_rule import OrderReferee

AT_ONCE, FADED, DOUBT = 0.03, 25, 1e-30


class Told(NamedTuple):
    time: float
    place: str
    likelihood: tuple | None  # None withdraws
    id: int
    arrived: float
    outdated: bool  # on arrival, so that it is numbered but not kept


class Claim(NamedTuple):
    """Of one life."""

    count: int
    numbers: list
    late: float  # how much later than they were it takes the life's observations to be
    uptime: float


def counted(claims, basis):
    """Less the observations that the robot says it leaves out. doubt_rule.py checks that it is right to."""
    return {
        key: claim._replace(numbers=[number for number in claim.numbers if number > basis[key].left_out])
        for key, claim in claims.items()
    }


class PlaceReferee:
    def __init__(self, network, model, per_place, per_life):
        self.network, self.model, self.per_place, self.per_life = network, model, per_place, per_life
        self.told, self.born = defaultdict(list), {}  # by life
        self.claims = {}  # by host: behind its last beliefs
        self.orders, self.obeyed = OrderReferee(network), {}  # by host: the holds and mutes behind its last beliefs
        self.checked = Counter()
        self.per_second = math.inf
        self._running, self._results, self._kept = {}, {}, {}
        self._names, self._joint = oracle.joint(oracle.factors(model))
        network.on_step = self._on_step

    def _on_step(self, host, event, out):
        key, result = host.core.lives.own.key, host.core.beliefs.result
        self.born.setdefault(key, self.network.now)
        if isinstance(event, ObservedPlace):
            self._record(key, event)
        self.orders.on_step(host, event, out)
        self._check_pace(host, event, out)
        is_new = result is not self._results.get(host)
        if host.core.beliefs._job in out.jobs or (is_new and host not in self._running):
            claims = self._claims(host, host.core.beliefs._offsets)
            self._running[host] = self.network.now, claims, self.orders.in_force(host)
        if is_new:
            self._results[host], (time, self.claims[host], self.obeyed[host]) = result, self._running.pop(host)
            held, muted = self.obeyed[host]
            claims = {key: claim for key, claim in self.claims[host].items() if key[0] not in muted}
            self._check_beliefs(out.places, time, counted(claims, result.basis) if self.model.outvote else claims, held)
        if out.places and result:
            assert out.places.probabilities is result.probabilities
            self._check_heard(host, out.places)

    def _check_pace(self, host, event, out):
        """Unless it is asked, a robot sends none of its own observations while it makes more than may be spread."""
        key, is_answer = host.core.lives.own.key, isinstance(event, wire.Batch) and event.asked
        if not is_answer and any(batch.sign[:2] == key and batch.numbers for batch in out.batches):
            lately = [one for one in self.told[key] if one.arrived > self.network.now - 0.5 and not one.outdated]
            assert len(lately) <= self.per_life + 0.5 * self.per_second + 1, "a flood is passed on"

    def _record(self, key, event):
        told, place, likelihood = self.told[key], self.model.variables[event.place], None
        if event.evidence != Evidence():
            likelihood = tuple(place.likelihood(event.evidence) / place.likelihood(event.evidence).max())
        if not (event.id and any((other.place, other.id) == (event.place, event.id) for other in told)):
            time = self.network.now - event.age
            outdated = any(
                other.place == event.place
                and other.time - time > (FADED * (place.persistence or 0) if other.likelihood else 0)
                for other in (told[number - 1] for number in self.kept(key))
            )
            told.append(Told(time, event.place, likelihood, event.id, self.network.now, outdated))

    def kept(self, key):
        """The numbers that the manual says are never forgotten, given all that the life has observed by now."""
        told = self.told[key]
        if (key, len(told)) not in self._kept:
            later, ranked = Counter(), []
            for number, one in reversed([pair for pair in enumerate(told, 1) if not pair[1].outdated]):
                if later[one.place] < min(self.per_place, 1024 if self.model.variables[one.place].persistence else 64):
                    ranked.append((later[one.place], -number))
                later[one.place] += 1
            self._kept[key, len(told)] = {-number for _, number in sorted(ranked)[: self.per_life]}
        return self._kept[key, len(told)]

    def unfaded(self, key, numbers):
        horizon = FADED * max(place.persistence or math.inf for place in self.model.variables.values())
        return {number for number in numbers if self.network.now - self.told[key][number - 1].time < horizon - 0.1}

    def _claims(self, host, offsets=None):
        """`offsets` are those of the clocks that beliefs use, which may lag behind the best that are known."""
        claims = {}
        for life in host.core.lives.in_order():
            numbers = sorted(map(int, life.rows[:, 0]))
            offset = offsets[life.key] if offsets else life.offset.value
            late = offset + self.born[host.core.lives.own.key] - self.born[life.key]
            assert len(set(numbers)) == len(numbers), "an observation counts twice"
            assert life.count <= len(self.told[life.key]), "a repeat counts as an observation"
            assert len(numbers) <= self.per_life, "memory is not bounded"
            due = {number for number in self.kept(life.key) if number <= life.count}
            assert self.unfaded(life.key, due) <= set(numbers), "an observation is missing"
            assert -1e-6 < late < self.network.now - self.born[life.key] + 1e-6, "only a delay can mistime one"
            claims[life.key] = Claim(life.count, numbers, late, life.uptime)
        return claims

    def _check_heard(self, host, places):
        counts, silences, now = Counter(), {}, self.network.now
        for key, claim in self.claims[host].items():
            outvoted = host.core.beliefs.result.basis[key].left_out if self.model.outvote else 0
            counts[key[0]] += 0 if key[0] in self.obeyed[host][1] else claim.count - outvoted
        assert counts == Counter(dict(zip(places.observers, places.observations)))
        for key, basis in host.core.beliefs.heard(host.core.lives).items():
            current = basis is not host.core.beliefs.result.basis.get(key)
            uptime = host.core.lives.by_key[key].uptime if current else self.claims[host][key].uptime
            by_then = sum(one.arrived < self.born[key] + uptime - 1e-6 for one in self.told[key])
            assert basis.observations >= by_then, f"{places.robot} has not heard all that it says it has from {key}"
            assert self.born[key] + uptime - 1e-6 < basis.heard_at - host.offset < now + 1e-6
            silences[key[0]] = min(silences.get(key[0], math.inf), now + host.offset - basis.heard_at)
        assert np.allclose([silences[name] for name in places.observers], places.silences, rtol=0, atol=1e-6)

    def _counting(self, place, claims):
        """For each observer, the (time, likelihood) of its observations of a place that count."""
        for _, lives in itertools.groupby(claims.items(), key=lambda item: item[0][0]):
            rows = []
            for key, claim in lives:
                earlier = {(one.id, one.likelihood) for one in rows if one.id and place.persistence}
                own = (self.told[key][number - 1] for number in claim.numbers)
                own = (one for one in own if one.place == place.name and (one.id, one.likelihood) not in earlier)
                end_of_earlier = max((one.time for one in rows), default=-math.inf)
                for one in sorted(own, key=lambda one: one.time):
                    earliest = end_of_earlier if one.time >= self.born[key] else -math.inf
                    rows.append(one._replace(time=max(one.time + claim.late, earliest)))
            rows.sort(key=lambda one: one.time)
            rows = list(itertools.takewhile(lambda one: one.likelihood, reversed(rows)))[::-1]
            yield [(one.time, one.likelihood) for one in rows]

    def _filtered(self, place, claims, now):
        """The forward algorithm, on probabilities of the state."""
        readings = []
        for own in self._counting(place, claims):
            for (time, likelihood), (following, _) in zip(own, [*own[1:], (math.inf, None)]):
                share = min((following - time) / place.independent_after, 1) if place.independent_after else 1
                readings.append((time, len(readings), [value and value**share for value in likelihood]))
        readings.sort()
        sure = [k for k, (_, _, likelihood) in enumerate(readings) if 0 in likelihood]
        last = [k for k in sure if readings[k][0] >= readings[sure[-1]][0] - AT_ONCE]
        for k, (_, rank, likelihood) in zip(last, sorted((readings[k] for k in last), key=lambda row: row[1])):
            readings[k] = (readings[k][0], rank, likelihood)
        chances = rates = place.long_run.tolist()
        then = -math.inf
        for time, _, likelihood in [*readings, (now, 0, [1] * len(rates))]:
            change = max(-math.expm1(min(then - time, 0) / place.persistence), 1e-100)
            chances = [((1 - change) * p + change * q) * w for p, q, w in zip(chances, rates, likelihood)]
            chances, then = [p / sum(chances) for p in chances], time
        return np.divide(chances, rates)

    def _check_beliefs(self, places, time, claims, held):
        logs, zeros, obeys = self._joint, np.zeros(self._joint.shape), np.ones(self._joint.shape, dtype=bool)
        for axis, name in enumerate(self._names):
            place, shape = self.model.variables[name], [-1 if k == axis else 1 for k in range(len(self._names))]
            if name in held:
                factors = [np.array([state == held[name] for state in place.states], dtype=float)]
                obeys = obeys & (factors[0] > 0).reshape(shape)
            elif place.persistence:
                factors = [self._filtered(place, claims, time)]
            else:
                factors = [np.array(own[-1][1]) for own in self._counting(place, claims) if own]
            for factor in factors:
                logs = logs + np.log(np.where(factor > 0, factor, DOUBT)).reshape(shape)
                zeros = zeros + (factor == 0).reshape(shape)
        if np.isfinite(logs[obeys]).any():  # no observation overrules a hold
            logs = np.where(obeys, logs, -math.inf)
        if logs.max() == -math.inf:
            assert places.status == "pending"
        else:
            possible = np.isfinite(logs[zeros == 0]).any()
            assert (places.status, bool(places.contradicted)) == ("exact" if possible else "approximate", not possible)
            logs = np.where(zeros == 0, logs, -math.inf) if possible else logs
            weights = np.exp(logs - logs.max())
            wanted = [np.einsum(weights, range(logs.ndim), [axis]) for axis in range(logs.ndim)]
            error = np.abs(np.concatenate(wanted) / weights.sum() - places.probabilities).max()
            assert error < 1e-9, f"the beliefs of {places.robot} are off by {error}"
        self.checked[places.status] += 1
