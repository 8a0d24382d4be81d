"""Which observers the others keep contradicting. This is a function of the readings alone, so it needs no vote.

A reading is checked where three observers have read its place at about that time, and most of them favour one state.
Two of Page's CUSUM tests follow an observer's checks. One counts contradictions beyond what is usual in the fleet. The
other is the likelihood ratio of an observer that reads regardless of the place to a healthy one. It finds a blind or
misplaced robot, which is right about most lanes, since most are clear.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lc_ros.model.potentials import Array, Indices, Mask
from lc_ros.model.variable import Variable

_FAVOURED = 0.9  # of the likeliest state's likelihood
_REACH = 300.0  # seconds for which a reading speaks of a place that has no persistence to say so
_TOGETHER = 10.0  # seconds within which readings are of the same scene
_FRESH_AFTER = 20.0  # seconds since an observer last read a place, by when its error there may have passed
_TOO_MANY = 24  # contradictions, beyond those that are tolerated
_TOLERANCE = 3  # times the share of the others' checks that are contradictions, which each confirmation takes off
_WELL = 20  # confirmations in a row that clear that count
_TOO_UNLIKELY = 13  # nats
_LEAST_HEALTHY, _MOST_USELESS = 0.05, 0.5  # chances of a contradiction; these bound the weight of one
_TELLING = 15  # contradictions, the latest, from which the kind of fault is told


class Testimony(NamedTuple):
    """A row for each reading: by observer, and then in the order in which it gave them."""

    observers: Indices
    places: Indices
    times: Array
    likelihoods: Array  # padded with zeros to the most states of any place


class Doubt(NamedTuple):
    """An observer that is not trusted. Its text is a clause of the `reason` of a Places message."""

    observer: str
    is_left_out: bool
    why: str

    def __str__(self) -> str:
        return f"{self.observer} is {'left out' if self.is_left_out else 'doubted'}: {self.why}"


def judge(places: Sequence[Variable], names: list[str], heard: Testimony, outvote: bool) -> tuple[list[Doubt], Mask]:
    """Who is wrong now, and which rows to leave out: all of theirs, and of any other until it was last well again."""
    favoured = heard.likelihoods > _FAVOURED * heard.likelihoods.max(axis=1, keepdims=True)
    favoured[favoured.sum(axis=1) == np.array([len(place.states) for place in places])[heard.places]] = False
    reaches = np.array([place.persistence or _REACH for place in places])[heard.places]
    majority, is_fresh = _majorities(heard, favoured, reaches)
    rows, checked = np.arange(len(majority)), majority >= 0
    against = checked & ~favoured[rows, majority]
    all_checks, all_against = checked.sum(), against.sum()

    suspects, whys, left_out = 0, {}, np.zeros(len(rows), dtype=bool)
    for name, own in zip(names, np.split(rows, heard.observers.searchsorted(range(1, len(names))))):
        checks = own[checked[own]]
        usual = (all_against - against[own].sum()) / max(all_checks - len(checks), 1)  # among the others
        counts = np.where(against[checks], 1.0, -_TOLERANCE * usual)
        weights = _weights(favoured[own].sum(axis=0)[majority[checks]] / max(len(own), 1), against[checks], usual)
        scores = _follow(counts, _TOO_MANY, checked[checks], _WELL), _follow(weights, _TOO_UNLIKELY, is_fresh[checks])
        is_suspect, is_wrong, cleared = np.max(scores, axis=0)
        suspects += is_suspect
        left_out[own] = is_wrong or own <= checks[:cleared].max(initial=-1)
        if is_wrong:
            whys[name] = _fault(places, heard, checked, own[against[own]][-_TELLING:])
    is_split = 2 * int(suspects) >= max(len(np.unique(heard.observers[checked])), 3)  # nobody can say who is right
    acts, remark = outvote and not is_split, ", but the fleet is split" * is_split
    return [Doubt(observer=name, is_left_out=acts, why=why + remark) for name, why in whys.items()], left_out & acts


def _weights(habits: Array, against: Mask, usual: float) -> Array:
    """The log likelihood ratio of each check. `habits` has the share of the observer's readings that favour its state.

    A healthy observer misses a rare state twice as often, since that tends to end between two readings.
    """
    healthy = np.minimum(max(usual, _LEAST_HEALTHY) * np.where(habits < 0.5, 2, 1), _MOST_USELESS)
    useless = np.clip(1 - habits, healthy, _MOST_USELESS)
    return np.log(np.where(against, useless / healthy, (1 - useless) / (1 - healthy)))


def _majorities(heard: Testimony, favoured: Mask, reaches: Array) -> tuple[Indices, Mask]:
    """For each reading, the state that most observers then favoured, each by its nearest reading; -1 if unchecked.

    Those who saw the same scene decide, if there are three. Others may have missed a change, so a reading that is
    repeated is not held against the same readings of theirs again. Also returns which readings are fresh.
    """
    order = np.lexsort((heard.times, heard.observers, heard.places))
    place, time, speaks = heard.places[order], heard.times[order], favoured[order].any(axis=1)
    is_repeat = (np.diff(place, prepend=-1) == 0) & (np.diff(heard.observers[order], prepend=-1) == 0)
    since = np.where(is_repeat, (np.roll(time, 1) + time) / 2, -np.inf)  # it is its observer's nearest
    until = np.roll(np.where(is_repeat, since, np.inf), -1)
    moments = np.sort(place + 1j * time)  # complex numbers sort by place, and then by time
    own, ballots = moments.searchsorted(place + 1j * time), [speaks, *favoured[order].T]

    def passed(bounds: Array) -> Indices:
        """How many of the bounds lie at or before each reading: of all who speak, and then for each state."""
        at = moments.searchsorted(place + 1j * bounds)
        return np.array([np.bincount(at[cast], minlength=len(at)).cumsum()[own] for cast in ballots])

    def poll(reach: Array) -> tuple[Indices, Mask, Indices]:
        begun = passed(np.maximum(since, time - reach))
        voters, *votes = begun - passed(np.minimum(until, time + reach))
        return np.where(speaks & (2 * np.max(votes, axis=0) > voters), np.argmax(votes, axis=0), -1), voters >= 3, begun

    together, three_together, _ = poll(np.minimum(reaches[order], _TOGETHER))
    apart, three_apart, begun = poll(reaches[order])
    newcomers = np.diff(begun[1:], prepend=0) - favoured[order].T  # others' votes since its observer's last reading
    is_news = ~is_repeat | (newcomers[apart, np.arange(len(time))] > 0)
    majority = np.where(three_together, together, np.where(three_apart & is_news, apart, -1))
    return majority[order.argsort()], (time - since >= _FRESH_AFTER / 2)[order.argsort()]


def _follow(steps: Array, limit: float, is_fresh: Mask, well: float = np.inf) -> tuple[bool, bool, int]:
    """Whether an observer ends as a suspect, whether as wrong, and after how many checks it was last well again.

    Errors last, so only fresh checks can make it wrong. Any can clear it, and so do `well` confirmations in a row.
    """
    score, is_wrong, confirmed, cleared = 0.0, False, 0, 0
    for count, (step, fresh) in enumerate(zip(steps.tolist(), is_fresh.tolist()), 1):
        score, confirmed = score + step * (fresh or is_wrong), 0 if step > 0 else confirmed + 1
        if score <= 0 or (is_wrong and confirmed >= well):
            score, is_wrong, cleared = 0.0, False, count if is_wrong else cleared
        elif score >= limit:
            score, is_wrong = limit, True
    return is_wrong or score >= limit / 2, is_wrong, cleared


def _fault(places: Sequence[Variable], heard: Testimony, checked: Mask, contradicted: Indices) -> str:
    """One that reads another place than it thinks still agrees with itself, and one that reads at random does not."""
    first, last = contradicted[[0, -1]]
    rows = first + heard.places[first : last + 1].argsort(kind="stable")
    said = heard.likelihoods[rows].argmax(axis=1)
    place, state = places[heard.places[last]], heard.likelihoods[last].argmax()
    changes = (np.diff(said) != 0)[np.diff(heard.places[rows]) == 0]  # between its readings of one place
    if (said == state).all():
        kind = f"{'blind, always reading' if state == place.long_run.argmax() else 'stuck on'} {place.states[state]}"
    else:
        kind = "wrong" if len(changes) < 5 else "random" if changes.mean() > 0.25 else "misplaced"
    return f"{kind}, contradicted in {len(contradicted)} of {checked[rows].sum()} readings"
