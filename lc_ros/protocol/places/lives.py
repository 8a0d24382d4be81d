"""The observations that a robot has heard, by life: one run of one observer, which numbers them from 1.

A robot holds all of a life's observations up to some number, so nothing below that number is ever taken in again.
What it forgets of them depends on their numbers and places alone, so robots that have heard as much keep the same.
"""

import math
import statistics
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lc_ros.model.memory import FADED
from lc_ros.model.potentials import Array, Indices
from lc_ros.model.variable import Variable
from lc_ros.protocol import wire
from lc_ros.protocol.timing import TokenBucket
from lc_ros.protocol.wire import Sign

PER_PLACE = 1024  # observations kept of one life, at a place with persistence
TO_JUDGE_BY = 64  # at one without, where only the latest counts
PER_LIFE = 8192  # and at all places together, or two for each if that is more
PER_OBSERVER = 16  # lives
MAX_LIVES = 1024
MAX_RATE = 500  # observations of one life that are spread, once as many have come at once as are kept

NUMBER, TIME, PLACE, ID, LIKELIHOOD = 0, 1, 2, 3, slice(4, None)  # the columns of a row, which zeros pad to one width

_SLOT = 0.5  # seconds that give one sample of a clock
_SILENT = 5.0  # seconds without a newer sign of life
_STALE = 30.0  # seconds after which samples of a clock no longer count
_CLOSE = 0.005  # seconds by which an offset is not worth correcting
_LONG_LIFE = 60.0  # seconds; far more than any message's delay

Key = tuple[str, int]  # observer and incarnation


class Clocks(NamedTuple):
    """A robot's own."""

    steady: float
    world: float  # by which observations age


class Offset:
    """What to add to an observer's times to get the robot's own. Messages carry ages, so only their delay enters it.

    While the observer is heard from, this is the median of a few samples, which follows drift and ignores one slow
    message. After that, robots agree on the least that any of them has, since a delay only makes things look newer.
    """

    def __init__(self, sign: Sign, now: Clocks) -> None:
        self.value = now.world - sign.clock
        self._samples = deque([self.value], maxlen=5)
        self.uptime, self._sampled_at = sign.uptime, now.steady
        self._lower: dict[str, list[tuple[float, float]]] = {}  # by neighbour: when it had less, and what

    def hear(self, sender: str, sign: Sign, now: Clocks) -> None:
        sample = now.world - sign.clock
        if sign.uptime > self.uptime:
            self.uptime = sign.uptime
            if now.steady - self._sampled_at >= _STALE:
                self._samples.clear()
            if now.steady - self._sampled_at >= _SLOT:
                self._samples.append(sample)
                self._sampled_at = now.steady
            self._samples[-1] = min(self._samples[-1], sample)
            value = statistics.median_low(self._samples)
        elif now.steady - self._sampled_at >= _SILENT:
            value = min(self._confirmed(sender, sample, now.steady), self.value)
        else:
            return
        if abs(value - self.value) > _CLOSE:
            self.value = value

    def _confirmed(self, sender: str, sample: float, now: float) -> float:
        """The most of three lower samples in a row: a simulation's clock reaches one robot before another."""
        run = self._lower.pop(sender, [])
        if sample >= self.value - _CLOSE:
            return math.inf
        if not run or now - run[-1][0] >= _SLOT:
            run = [*run[-2:], (now, sample)]
        self._lower[sender] = run
        return max(lower for _, lower in run) if len(run) == 3 else math.inf


def places_of(rows: Array) -> Indices:
    return rows[:, PLACE].astype(np.intp)


class Life:
    """`rows` has the observations that are kept, by number. It is replaced and never changed, so jobs may read it."""

    def __init__(self, sign: Sign, now: Clocks, budget: int, width: int) -> None:
        self.key: Key = (sign.observer, sign.incarnation)
        self.observer = sign.observer
        self.count = 0
        self.has_observed = sign.count > 0  # even if nothing has arrived yet
        self.rows: Array = np.empty((0, width))
        self.intake = TokenBucket(1 / MAX_RATE, burst=budget)  # while it is empty, they are fetched and not pushed
        self.offset = Offset(sign, now)
        self.born = self.heard_at = now.steady - sign.silence - sign.uptime
        self.uptime = 0.0  # at `heard_at`. All that it had observed by then is here
        self.rank = self.middle(sign.uptime)  # among its observer's lives

    def middle(self, uptime: float) -> float:
        """A delay makes a birth look later, even than the next after a quick restart. Middles are further apart."""
        return self.born + min(uptime, _LONG_LIFE) / 2

    def sign(self, now: Clocks) -> Sign:
        silence = max(now.steady - self.heard_at, 0.0)
        return Sign(*self.key, self.count, self.uptime, silence, clock=now.world - self.offset.value)

    def vouch(self, sign: Sign, now: Clocks) -> None:
        """An observer counts as heard from only once all that it had observed by then has arrived."""
        if self.count >= sign.count and sign.uptime >= self.uptime:
            heard_at = now.steady - sign.silence
            self.heard_at = heard_at if sign.uptime > self.uptime else min(self.heard_at, heard_at)
            self.uptime = sign.uptime

    @property
    def steps(self) -> int:
        """The uptime, as a digest counts it."""
        return int(self.uptime / wire.UPTIME_STEP)

    @property
    def places(self) -> set[int]:
        return set(places_of(self.rows).tolist())

    def after(self, number: float) -> Array:
        return self.rows[self.rows[:, NUMBER].searchsorted(number, "right") :]

    def at(self, place: int) -> Array:
        return np.asarray(self.rows[self.rows[:, PLACE] == place])


class Lives:
    def __init__(self, name: str, incarnation: int, places: Sequence[Variable], now: Clocks) -> None:
        self._places = places
        self._kept = np.array([PER_PLACE if place.persistence else TO_JUDGE_BY for place in places])
        self._budget = max(PER_LIFE, 2 * len(places))
        self._width = LIKELIHOOD.start + max(len(place.states) for place in places)
        birth = Sign(name, incarnation, count=0, uptime=0.0, silence=0.0, clock=now.world)
        self.own = Life(birth, now, self._budget, self._width)
        self.by_key = {self.own.key: self.own}
        self.changed: set[int] = set()  # places, until the reader clears it

    def __iter__(self) -> Iterator[Life]:
        return iter(self.by_key.values())

    def in_order(self) -> list[Life]:
        """By observer, and then the earliest first."""
        return sorted(self, key=lambda life: (life.observer, life.rank, life.key))

    def reorder(self) -> None:
        """By all that has been heard of the lives since the last time."""
        before = self.in_order()
        for life in self:
            life.rank = life.middle(life.uptime)
        for old, new in zip(before, self.in_order()):
            if old is not new:
                self.changed |= new.places

    def hear(self, sender: str, sign: Sign, now: Clocks) -> Life | None:
        """The life that a neighbour speaks of, unless it is the robot's own or one to forget."""
        life = self.by_key.get(sign[:2])
        if life is self.own:
            return None
        if life is None:
            life = self.by_key[sign[:2]] = Life(sign, now, self._budget, self._width)
            self._forget_lives(sign.observer)
            return self.by_key.get(life.key)
        life.has_observed |= sign.count > 0
        life.offset.hear(sender, sign, now)
        if (born := now.steady - sign.silence - sign.uptime) < life.born - _CLOSE:
            life.born = born
        return life

    def checksum(self, since: float) -> tuple[int, list[Life]]:
        """Of all counts, and of which lives have been heard from since then, which come with it in order.

        Incarnations are random, so a sum that is weighted by them all but never hides a difference.
        """
        total = sum(life.key[1] * (2 * life.count + (life.heard_at >= since)) for life in self)
        return total % 2**64, [life for _, life in sorted(self.by_key.items()) if life.heard_at >= since]

    def hear_digest(self, digest: wire.Digest, recent: float, now: Clocks) -> bool:
        """Return whether its sender has heard the same. Only then do its signs of life hold for this robot too."""
        checksum, lives = self.checksum(since=now.steady - recent)
        for life, steps in zip(lives, digest.uptimes) if checksum == digest.checksum else ():
            if life is not self.own and 0 < (gain := (steps - life.steps) % wire.UPTIME_MODULUS) < 2**15:
                uptime = (life.steps + gain) * wire.UPTIME_STEP
                life.heard_at, life.uptime = min(life.heard_at + uptime - life.uptime, now.steady), uptime
                life.offset.uptime = max(life.offset.uptime, uptime)  # so that samples come from nearer the observer
        return checksum == digest.checksum

    def silences(self, now: Clocks) -> dict[str, float]:
        """By observer. One that floods is never caught up with, but is not silent."""
        news = sorted((max(life.heard_at, life.intake.ready_at), life.observer) for life in self)
        return {observer: max(now.steady - time, 0.0) for time, observer in news}

    def _forget_lives(self, observer: str) -> None:
        *earlier, last = (life for life in self.in_order() if life.observer == observer)
        observed = [life for life in (*earlier, last) if life.has_observed]
        gone = [life for life in earlier if not life.has_observed] + observed[:-PER_OBSERVER]
        if not gone and len(self.by_key) > MAX_LIVES:
            gone = [min(self, key=lambda life: life.born + life.offset.uptime)]
        for life in gone:
            if life is not self.own:
                self.changed |= self.by_key.pop(life.key).places

    def is_outdated(self, place: int, time: float) -> bool:
        """Whether an own observation from this time cannot count, because of later ones that the robot has made."""
        later = self.own.at(place)
        later = later[later[:, TIME] > time]
        has_faded = later[:, TIME] - time > FADED * (self._places[place].persistence or 0.0)
        return bool(has_faded.any() or not later[:, LIKELIHOOD].any(axis=1).all())

    def add(self, life: Life, rows: Sequence[list[float]], until: int) -> None:
        """`rows` must have all that is kept of the life from its count to `until`, in order."""
        new = [row + [0.0] * (self._width - len(row)) for row in rows if row[NUMBER] > life.count]
        if new:
            life.rows = self._within_bounds(np.concatenate([life.rows, new]))
        # If all are faded or outdated, beliefs must still say how many they have taken in.
        self.changed.update([int(row[PLACE]) for row in new] or [0])
        life.intake.spend(self.own.heard_at, tokens=len(new))
        life.count = max(life.count, until)
        life.has_observed |= life.count > 0

    def _within_bounds(self, rows: Array) -> Array:
        """Forget the oldest of a place that has too many, and then the oldest of the places that have the most."""
        places = places_of(rows)
        counts = np.bincount(places, minlength=len(self._kept))
        while (too_many := counts > self._kept).any() or len(rows) > self._budget:
            oldest = (too_many if too_many.any() else counts)[places].argmax()
            counts[places[oldest]] -= 1
            self.changed.add(int(places[oldest]))
            rows, places = np.delete(rows, oldest, axis=0), np.delete(places, oldest)
        return rows

    def forget_faded(self, horizon: float, now: Clocks) -> None:
        """Empty the silent lives that have nothing newer than this, so that no latecomer has to fetch them."""
        for life in self:
            is_silent = len(life.rows) and now.steady - life.heard_at > _SILENT
            if is_silent and now.world - life.offset.value - life.rows[:, TIME].max() > horizon:
                self.changed |= life.places
                life.rows = life.rows[:0].copy()
