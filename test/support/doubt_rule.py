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
    """By the index of each reading that is checked."""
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
                if len(voters) < 3 and sum(last < start <= time for start, _, _ in far) >= 3:
                    voters = [said for start, end, said in far if start <= time < end]
                if len(voters) >= 3 and readings[index].favours:
                    votes = Counter(state for said in voters for state in said.favours)
                    if 2 * votes[best := max(sorted(votes), key=votes.get)] > len(voters):
                        found[index] = best
    return found


def ruling(model, readings):
    """Who is wrong, and the indices of what is left out. Each observer's readings are in the order it gave them."""
    checked, wrong, suspects, out = majorities(model, readings), set(), set(), set()
    for state in {None, *checked.values()}:
        records = defaultdict(list)
        for index in sorted(index for index in checked if state in (None, checked[index])):
            records[readings[index].observer].append((index, checked[index] not in readings[index].favours))
        shares = sorted(100 * sum(bad for _, bad in own) // len(own) for own in records.values())
        usual = shares[len(shares) // 2] if len(shares) > 2 else 0
        for name, own in records.items():
            score, is_wrong = 0, False
            for k, (index, bad) in enumerate(own):
                score = min(max(score + 100 * bad - usual - min(max(usual, 4), 15), 0), 1500)
                is_wrong = is_wrong or score == 1500
                if is_wrong and (score == 0 or not any(bad for _, bad in own[max(k - 19, 0) : k + 1])):
                    score, is_wrong = 0, False
                    out |= {earlier for earlier in range(index + 1) if readings[earlier].observer == name}
            wrong |= {name} if is_wrong else set()
            suspects |= {name} if is_wrong or score >= 750 else set()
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
            for place in random.choices(places, k=8):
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
            wrong, out = ruling(self.model, readings)
            assert {doubt.observer for doubt in doubts} - muted == wrong, f"{name} names {doubts}, not {wrong}"
            left_out = {index for index, (key, number) in enumerate(kept) if number <= basis[key].left_out}
            assert left_out == out, f"{name} leaves out other observations than it should"
            verdicts[name] = (muted, kept), wrong, out
        for (heard, *verdict), (also_heard, *other) in product(verdicts.values(), repeat=2):
            assert heard != also_heard or verdict == other, "robots that have heard the same disagree on who is wrong"
