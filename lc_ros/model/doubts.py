"""Which observers the others keep contradicting. This is a function of the readings alone, so it needs no vote.

A reading is checked where three observers have read its place at about that time, and most of them favour one state.
An observer's score rises as its checked readings go against those majorities, beyond what is usual in the fleet: this
is Page's CUSUM test. There is one more score for each state, or a blind robot would hide among the clear lanes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lc_ros.model.potentials import Array, Indices, Mask
from lc_ros.model.variable import Variable

_FAVOURED = 0.9  # of the likeliest state's likelihood
_REACH = 300.0  # seconds for which a reading speaks of a place that has no persistence to say so
_TOGETHER = 10.0  # seconds within which readings are of the same scene
_MARGINS = 4, 15  # per cent; an observer may be contradicted twice as often as is usual, by a margin within these
_WRONG = 1500  # the highest score; a contradiction adds 100, and every check takes off the tolerated per cent
_WELL = 20  # confirmations in a row that clear it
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
    majority = _majorities(heard, favoured, np.array([place.persistence or _REACH for place in places])[heard.places])
    checked, against = majority >= 0, ~favoured[np.arange(len(majority)), majority]

    suspects, whys, well_from = set(), {}, np.zeros(len(names), dtype=np.intp)
    for scored in map(np.flatnonzero, [checked, *(majority == state for state in np.unique(majority[checked]))]):
        by_observer = np.split(scored, heard.observers[scored].searchsorted(range(1, len(names))))
        shares = sorted(100 * int(against[own].sum()) // len(own) for own in by_observer if len(own))
        usual = shares[len(shares) // 2] if len(shares) >= 3 else 0
        tolerated = usual + int(np.clip(usual, *_MARGINS))
        for observer, own in enumerate(by_observer):
            score, is_wrong, cleared_at = _follow(own, against[own], tolerated)
            well_from[observer] = len(majority) if is_wrong else max(well_from[observer], cleared_at)
            if is_wrong or score >= _WRONG / 2:
                suspects.add(observer)
            if is_wrong:
                whys[names[observer]] = _fault(places, heard, checked, own[against[own]][-_TELLING:])
    is_split = 2 * len(suspects) >= max(len(np.unique(heard.observers[checked])), 3)  # nobody can say who is right
    acts, remark = outvote and not is_split, ", but the fleet is split" * is_split
    doubts = [Doubt(observer=name, is_left_out=acts, why=why + remark) for name, why in sorted(whys.items())]
    return doubts, acts & (np.arange(len(majority)) < well_from[heard.observers])


def _majorities(heard: Testimony, favoured: Mask, reaches: Array) -> Indices:
    """For each reading, the state that most observers then favoured, each by its nearest reading; -1 if unchecked.

    Those who saw the same scene decide, if there are three. Others may have missed a change, so a reading that is
    repeated is not held against the same readings of theirs again.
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
    is_news = ~is_repeat | (np.diff(begun[0], prepend=0) >= 3)  # two more witnesses, and the reading itself
    return np.asarray(np.where(three_together, together, np.where(three_apart & is_news, apart, -1))[order.argsort()])


def _follow(rows: Indices, against: Mask, tolerated: int) -> tuple[int, bool, int]:
    """One observer's score after these rows, whether it is then wrong, and from which row it was last well again."""
    score, is_wrong, confirmed, cleared_at = 0, False, 0, 0
    for row, is_against in zip(rows.tolist(), against.tolist()):
        score, confirmed = score + 100 * is_against - tolerated, 0 if is_against else confirmed + 1
        if score >= _WRONG:
            score, is_wrong = _WRONG, True
        elif score <= 0 or (is_wrong and confirmed >= _WELL):
            score, is_wrong, cleared_at = 0, False, row + 1 if is_wrong else cleared_at
    return score, is_wrong, cleared_at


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
