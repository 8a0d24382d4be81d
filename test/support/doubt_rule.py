"""Who is wrong, by the manual's words, one reading at a time. It shares no code with the product.

Also the fault schedules in which robots lie. There, the referee of place_rule.py checks every belief against what its
robot says it leaves out, and this oracle checks in the end that it has left out the right observations.
"""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple
from unittest.mock import patch

from lc_ros.model.variable import Evidence
from lc_ros.protocol.belief import doubts_of
from lc_ros.protocol.interface import ObservedPlace
from support.faults import STORM
from support.place_faults import PlaceSchedule, draw_model


class Said(NamedTuple):
    observer: str
    place: str
    time: float
    likelihood: tuple | None  # None withdraws

    @property
    def favours(self):
        states = {state for state, value in enumerate(self.likelihood or ()) if value > 0.9 * max(self.likelihood)}
        return states if len(states) < len(self.likelihood or ()) else set()


def spells(track, reach):
    """From when until when each of one observer's readings of a place is its nearest, and within reach."""
    times = [-math.inf, *(said.time for said in track), math.inf]
    for said, before, after in zip(track, times, times[2:]):
        yield max(said.time - reach, (before + said.time) / 2), min(said.time + reach, (said.time + after) / 2), said


def majorities(model, readings):
    """By the index of each reading that is checked: the state, and the seconds since its observer's last there."""
    tracks, found = defaultdict(lambda: defaultdict(list)), {}
    for index in sorted(range(len(readings)), key=lambda index: readings[index].time):
        tracks[readings[index].place][readings[index].observer].append(index)
    for place, own in tracks.items():
        reach = model.variables[place].persistence or 300
        near, far = (
            [one for track in own.values() for one in spells([readings[k] for k in track], within) if one[2].favours]
            for within in (min(reach, 10), reach)
        )
        for track in own.values():
            for previous, index in zip([None, *track], track):
                time, last = readings[index].time, -math.inf if previous is None else readings[previous].time
                voters = [said for start, end, said in near if start <= time < end]
                if is_apart := len(voters) < 3:
                    voters = [said for start, end, said in far if start <= time < end]
                if len(voters) >= 3 and readings[index].favours:
                    votes = Counter(state for said in voters for state in said.favours)
                    best = max(sorted(votes), key=votes.get)
                    news = [said for start, _, said in far if last < start <= time and best in said.favours]
                    is_news = previous is None or len(news) > (best in readings[index].favours)
                    if 2 * votes[best] > len(voters) and (is_news or not is_apart):
                        found[index] = best, time - last
    return found


def by_count(checks, usual):
    """The score after each check, as a share of its limit, and whether the observer is then wrong."""
    score, is_wrong = 0, False
    for k, (bad, _, _) in enumerate(checks):
        score = min(max(score + (1 if bad else -3 * usual), 0), 24)
        if is_wrong and not any(bad for bad, _, _ in checks[max(k - 19, 0) : k + 1]):
            score = 0
        is_wrong = score == 24 or (is_wrong and score > 0)
        yield score / 24, is_wrong


def by_weight(checks, usual):
    """Likewise."""
    score, is_wrong = 0, False
    for bad, habit, is_fresh in checks:
        healthy = min(max(usual, 0.05) * (2 if habit < 0.5 else 1), 0.5)
        useless = max(min(1 - habit, 0.5), healthy)
        if is_fresh or is_wrong:
            score = min(max(score + math.log(useless / healthy if bad else (1 - useless) / (1 - healthy)), 0), 13)
        is_wrong = score == 13 or (is_wrong and score > 0)
        yield score / 13, is_wrong


def ruling(model, readings, fresh_after=20):
    """Who is wrong, and the indices of what is left out. Each observer's readings are in the order it gave them."""
    checked, wrong, suspects, out = majorities(model, readings), set(), set(), set()
    is_bad = {index: state not in readings[index].favours for index, (state, _) in checked.items()}
    for name in {said.observer for said in readings}:
        own = [index for index, said in enumerate(readings) if said.observer == name]
        habits = Counter(state for index in own for state in readings[index].favours)
        others = [bad for index, bad in is_bad.items() if readings[index].observer != name]
        indices = [index for index in own if index in checked]
        checks = [(is_bad[k], habits[checked[k][0]] / len(own), checked[k][1] >= fresh_after) for k in indices]
        for test in (by_count, by_weight):
            score, was_wrong = 0, False
            for index, (score, is_wrong) in zip(indices, test(checks, sum(others) / max(len(others), 1))):  # noqa: B007
                out |= {earlier for earlier in own if earlier <= index} if was_wrong and not is_wrong else set()
                was_wrong = is_wrong
            wrong |= {name} if was_wrong else set()
            suspects |= {name} if was_wrong or score >= 0.5 else set()
    out |= {index for index, said in enumerate(readings) if said.observer in wrong}
    is_minority = 2 * len(suspects) < max(len({readings[index].observer for index in checked}), 3)
    return wrong, out if model.outvote and is_minority else set()


class LyingSchedule(PlaceSchedule):
    """Three to six robots keep reading the same places. One or two lie, for a while or to the end."""

    def __init__(self, seed):
        model = draw_model(seed)
        places = {
            name: replace(place, persistence=place.persistence and max(place.persistence, 5.0))
            for name, place in model.variables.items()
        }
        fleet = model.fleet if len(model.fleet) > 1 else ("amr0", "amr1", "amr2")
        mobility = model.mobility if seed % 3 == 0 else None
        super().__init__(seed, replace(model, variables=places, fleet=fleet, mobility=mobility, outvote=seed % 4 != 1))
        self.per_second = self.referee.per_second = 500  # none floods
        self.per_place, self.per_life = self.random.choice([(40, 80), (1024, 8192)])
        self.referee.per_place, self.referee.per_life = self.per_place, self.per_life
        self.fresh_after, self.at_once = [(20, 8), (1, 3), (1, 8)][seed // 2 % 3]  # so that each score has its turn

    def run(self):
        with patch("lc_ros.model.doubts._FRESH_AFTER", self.fresh_after):
            return super().run()

    def storm(self):
        random, places = self.random, list(self.model.variables.values())
        truth = {place.name: random.randrange(len(place.states)) for place in places}
        liars = random.sample(self.names, random.choice([1, 1, 2]))
        well_at, steps = {name: random.choice([STORM, STORM / 2]) for name in liars}, range(2, int(STORM), 2)

        def read(name, place):
            state = truth[place.name] + (self.network.now < well_at.get(name, 0) or random.random() < 0.03)
            likelihood = [1.0 if k == state % len(place.states) else 0.3 for k in range(len(place.states))]
            if name in self.network.hosts:
                self.network.tell(name, ObservedPlace(place.name, Evidence(likelihood=likelihood)))

        for step, name in product(steps, self.names):
            time = step + random.random()
            for place in random.choices(places, k=self.at_once):
                self.network.at(time, partial(read, name, place))
        super().storm()

    def assert_converged(self):
        super().assert_converged()
        referee, verdicts = self.referee, {}
        for name, (host, *_) in self.network.hosts.items():
            member, claims = host.core, referee._claims(host)
            doubts, basis = doubts_of(member.places), member.beliefs.result.basis
            muted = {doubt.observer for doubt in doubts if doubt.why.startswith("muted")}
            kept = [(key, number) for key, claim in claims.items() for number in claim.numbers if key[0] not in muted]
            told = [(key, referee.told[key][number - 1]) for key, number in kept]
            readings = [Said(key[0], one.place, one.time + claims[key].late, one.likelihood) for key, one in told]
            wrong, out = ruling(self.model, readings, self.fresh_after)
            assert {doubt.observer for doubt in doubts} - muted == wrong, f"{name} names {doubts}, not {wrong}"
            left_out = {index for index, (key, number) in enumerate(kept) if number <= basis[key].left_out}
            assert left_out == out, f"{name} leaves out other observations than it should"
            verdicts[name] = (muted, kept), wrong, out
        for (heard, *verdict), (also_heard, *other) in product(verdicts.values(), repeat=2):
            assert heard != also_heard or verdict == other, "robots that have heard the same disagree on who is wrong"
