"""The observations that a robot has heard, by life: one run of one observer, which numbers them from 1.

A robot holds all of a life's observations up to some number, so nothing below that number is ever taken in again.
What it forgets of them depends on their numbers and places alone, so robots that have heard as much keep the same.
"""

import heapq
import math
import statistics
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lc_ros.model.memory import FADED
from lc_ros.model.potentials import Array
from lc_ros.protocol import wire
from lc_ros.protocol.timing import TokenBucket
from lc_ros.protocol.wire import Sign

PER_PLACE = 1024  # observations kept of one life, at a place with persistence
TO_JUDGE_BY = 64  # at one without, where only the latest counts
PER_LIFE = 8192  # and at all places together, or two for each if that is more
PER_OBSERVER = 16  # lives
MAX_LIVES = 1024
MAX_RATE = 500  # observations of one life that are spread, once as many have come at once as are kept

NUMBER, TIME, ID, LIKELIHOOD = 0, 1, 2, slice(3, None)  # the columns of a track

_SLOT = 0.5  # seconds that give one sample of a clock
_SILENT = 5.0  # seconds without a newer sign of life
_STALE = 30.0  # seconds after which samples of a clock no longer count
_CLOSE = 0.005  # seconds by which an offset is not worth correcting
_LONG_LIFE = 60.0  # seconds; far more than any message's delay

Key = tuple[str, int]  # observer and incarnation
PlacedRow = tuple[int, list[float]]  # a place, and a row of its track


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

    def hear(self, sender: str, sign: Sign, now: Clocks) -> bool:
        """Return whether the value has changed."""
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
            return False
        changed = abs(value - self.value) > _CLOSE
        self.value = value if changed else self.value
        return changed

    def _confirmed(self, sender: str, sample: float, now: float) -> float:
        """The most of three lower samples in a row: a simulation's clock reaches one robot before another."""
        run = self._lower.pop(sender, [])
        if sample >= self.value - _CLOSE:
            return math.inf
        if not run or now - run[-1][0] >= _SLOT:
            run = [*run[-2:], (now, sample)]
        self._lower[sender] = run
        return max(lower for _, lower in run) if len(run) == 3 else math.inf


class Life:
    """Tracks are replaced and never changed, so another thread may read them."""

    def __init__(self, sign: Sign, now: Clocks, budget: int) -> None:
        self.key: Key = (sign.observer, sign.incarnation)
        self.observer = sign.observer
        self.count = 0
        self.has_observed = sign.count > 0  # even if nothing has arrived yet
        self.tracks: dict[int, Array] = {}  # by place, in the order of their last numbers; a row for each observation
        self.size = 0
        self._to_forget: list[tuple[int, float, int]] = []  # a heap of ranks, once it is full. Some are out of date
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

    def put(self, place: int, track: Array) -> None:
        self.size += len(track) - len(self.tracks.get(place, ()))
        self.tracks[place] = track
        if self._to_forget:
            heapq.heappush(self._to_forget, self._rank_of(place))

    def _rank_of(self, place: int) -> tuple[int, float, int]:
        track = self.tracks[place]
        return -len(track), float(track[0, NUMBER]), place

    def forget_one(self) -> int:
        """The oldest observation of the places that have the most. Returns its place."""
        if not 0 < len(self._to_forget) <= 2 * len(self.tracks):
            self._to_forget = sorted(map(self._rank_of, self.tracks))
        while True:
            *_, place = rank = heapq.heappop(self._to_forget)
            if place in self.tracks and rank == self._rank_of(place):
                self.put(place, self.tracks[place][1:])
                return place

    def after(self, since: int, most: int) -> list[PlacedRow]:
        """The first observations that are kept after this number."""
        rows: list[PlacedRow] = []
        for place, track in reversed(self.tracks.items()):
            if track[-1, NUMBER] <= since:
                break
            rows += [(place, row) for row in track[track[:, NUMBER].searchsorted(since, "right") :][:most].tolist()]
        return heapq.nsmallest(most, rows, key=lambda row: row[1][NUMBER])


class Lives:
    """`persistences` has one for each place, or None."""

    def __init__(self, name: str, incarnation: int, persistences: list[float | None], now: Clocks) -> None:
        self._persistences = persistences
        self._kept = [PER_PLACE if persistence else TO_JUDGE_BY for persistence in persistences]
        self._budget = max(PER_LIFE, 2 * len(persistences))
        self.own = Life(Sign(name, incarnation, count=0, uptime=0.0, silence=0.0, clock=now.world), now, self._budget)
        self.by_key = {self.own.key: self.own}
        self.changed: set[int] = set()  # places, until the reader clears it
        self.retimed: set[int] = set()  # likewise, but only the times or the order of their observations have changed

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
                self.changed.update(new.tracks)

    def hear(self, sender: str, sign: Sign, now: Clocks) -> Life | None:
        """The life that a neighbour speaks of, unless it is the robot's own or one to forget."""
        life = self.by_key.get(sign[:2])
        if life is self.own:
            return None
        if life is None:
            life = self.by_key[sign[:2]] = Life(sign, now, self._budget)
            self._forget_lives(sign.observer)
            return self.by_key.get(life.key)
        life.has_observed |= sign.count > 0
        if life.offset.hear(sender, sign, now):
            self.retimed.update(p for p, track in life.tracks.items() if self._persistences[p] or track[-1, TIME] < 0)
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
                self.changed.update(self.by_key.pop(life.key).tracks)

    def is_outdated(self, place: int, time: float) -> bool:
        """Whether an own observation from this time cannot count, because of later ones that the robot has made."""
        track = self.own.tracks.get(place)
        if track is None or time >= (newest := track[:, TIME].max()):
            return False
        withdrawals = track[~track[:, LIKELIHOOD].any(axis=1), TIME]
        return bool(time < newest - FADED * (self._persistences[place] or 0.0) or (time < withdrawals).any())

    def add(self, life: Life, rows: Sequence[PlacedRow], until: int) -> None:
        """`rows` must have all that is kept of the life from its count to `until`, in order."""
        for place, row in rows:
            if row[NUMBER] > life.count:
                track = life.tracks[place] = life.tracks.pop(place, np.empty((0, len(row))))  # now the last
                life.put(place, np.concatenate([track, [row]])[-self._kept[place] :])
                self.changed.add(place)
        if not rows:  # they are all faded or outdated, but beliefs must still say how many they have taken in
            self.changed.add(0)
        life.intake.spend(self.own.heard_at, tokens=min(len(rows), max(until - life.count, 0)))
        life.count = max(life.count, until)
        life.has_observed |= life.count > 0
        while life.size > self._budget:
            self.changed.add(life.forget_one())

    def forget_faded(self, horizon: float, now: Clocks) -> None:
        """Empty the silent lives that have nothing newer than this, so that no latecomer has to fetch them."""
        for life in self if horizon < math.inf else ():
            if life.tracks and now.steady - life.heard_at > _SILENT:
                newest = max(track[:, TIME].max() for track in life.tracks.values()) + life.offset.value
                if now.world - newest > horizon:
                    self.retimed.update(life.tracks)
                    life.tracks, life.size = {}, 0
