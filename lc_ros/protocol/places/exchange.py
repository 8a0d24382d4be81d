"""Spreading observations from partner to partner.

A new observation is sent at once, and passed on by those who have a partner that the sender lacks. Summaries say how
many of each life a robot has. Whoever sees that it is behind asks one partner, so nothing is ever acknowledged.
In a sparse fleet, a checksum stands for those numbers for as long as a robot's partners have the same.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from lc_ros.model.limits import is_legal_name
from lc_ros.protocol import wire
from lc_ros.protocol.interface import Output
from lc_ros.protocol.places.lives import ID, LIKELIHOOD, NUMBER, PLACE, TIME, Clocks, Key, Life, Lives
from lc_ros.protocol.places.peers import Peers
from lc_ros.protocol.places.place_map import PlaceMap
from lc_ros.protocol.timing import T, Timing, TokenBucket

_DATAGRAM = 1200  # bytes in a message, so that none is cut into fragments of which any may be lost
_WINDOW = 8  # batches in an answer
_FEW = 8  # observations, of which a second copy costs next to nothing
_SUMMARY_TICKS, _DIGEST_TICKS = 3, 4  # heartbeats until the next, unless links change
_SILENT_PER_SUMMARY, _LIVES_PER_DIGEST = 8, 1

# Seconds.
_SETTLE = 0.02  # before a request, for what is already on its way
_PATIENCE = 0.1  # for an answer, at first
_SHORT_PATIENCE = 0.025  # if only a few observations are missing, since all that follow wait for them
_BETWEEN_REQUESTS = 0.01
_MOST_REPEATS = 12  # of a request, until the next sign that somebody has more

_LONGEST = 1e15  # seconds on any clock


@dataclass
class _Want:
    ask_at: float
    holders: dict[str, int] = field(default_factory=dict)  # partner -> how many it has
    repeats: int = 0


class Exchange:
    def __init__(self, place_map: PlaceMap, lives: Lives, fleet: Sequence[str], timing: Timing) -> None:
        self._map, self._lives, self._timing = place_map, lives, timing
        self._name, self._incarnation = lives.own.key
        self._recent = 4 * timing.timeout  # seconds of silence, after which a life is seldom mentioned
        self.peers = Peers(self._name, place_map.digest, fleet, timing)
        self._ticks_to_summary, self._turn = 0, self._incarnation  # so that robots differ in whose turn it is
        self._told: object = None  # the links in the last summary
        self._in_step = True  # with every partner that has been heard since then
        self._unsent: dict[Key, int] = {}  # lives to pass on, and from which number
        self._wants: dict[Key, _Want] = {}
        self._pacer, self._may_ask_at = TokenBucket(), -math.inf

    # What arrives

    def hear_summary(self, digest: wire.Digest, now: Clocks) -> None:
        summary, sender = digest.summary, digest.summary.sender
        if (sender, summary.incarnation) == self._lives.own.key:
            return
        wire.check_version(summary.version)
        if not is_legal_name(sender):
            raise wire.Refusal("bad_values", f"refused a summary: {sender!r:.80} is not a robot's name")
        if sender == self._name:
            raise wire.Refusal("duplicate_name", f"another robot is called {sender}")
        for sign in summary.signs:
            _check_sign(sender, sign)
        self.peers.hear(digest)
        self._check_map(sender, summary.map)
        if sender not in self.peers.partners:
            return
        for sign in summary.signs:
            if life := self._lives.hear(sender, sign, now):
                self._compare(sender, life, sign, now)
        if not digest.sparse or (digest.checksum and not self._lives.hear_digest(digest, self._recent, now)):
            self._in_step = False

    def hear_batch(self, batch: wire.Batch, now: Clocks, out: Output) -> None:
        sender = batch.sender
        wire.check_version(batch.version)
        if sender not in self.peers.partners:
            return
        self._check_map(sender, batch.map)
        _check_sign(sender, batch.sign)
        if batch.asked:
            if batch.asked == self._name and (wanted := self._lives.by_key.get(batch.sign[:2])):
                out.batches += self._batches(wanted, batch.since, now)
            return
        known = self._lives.by_key.get(batch.sign[:2])
        rows = self._read(batch) if known is None or batch.until > known.count else []
        if not (life := self._lives.hear(sender, batch.sign, now)):
            return
        if batch.since <= life.count < batch.until:
            if set(self.peers.partners) - self.peers.heard_by(sender) - {life.observer}:
                self._unsent.setdefault(life.key, life.count)
            self._lives.add(life, rows, batch.until)
            if want := self._wants.get(life.key):
                want.ask_at, want.repeats = now.steady + _SETTLE, 0
        self._compare(sender, life, batch.sign, now)

    def _check_map(self, sender: str, digest: str) -> None:
        if digest != self._map.digest:
            raise wire.Refusal(
                "map_differs", f"{sender} has the map {digest:.16} and {self._name} has {self._map.digest}"
            )

    def _read(self, batch: wire.Batch) -> list[list[float]]:
        def refusal(kind: str, cause: str) -> wire.Refusal:
            return wire.Refusal(kind, f"refused observations from {batch.sender}: {cause}")

        places, numbers = self._map.places, [batch.since, *batch.numbers]
        if not all(0 <= place < len(places) for place in batch.places):
            raise refusal("unknown_place", "the map has no such place")
        ends = list(itertools.accumulate((len(places[place].states) for place in batch.places), initial=0))
        lengths = {len(column) for column in (batch.numbers, batch.places, batch.times, batch.ids)}
        if len(lengths) > 1 or len(batch.likelihoods) != ends[-1]:
            raise refusal("bad_shape", "their lists differ in length")
        in_order = all(a < b for a, b in itertools.pairwise(numbers)) and batch.until <= batch.sign.count
        if not in_order or (batch.numbers and numbers[-1] != batch.until):
            raise refusal("bad_values", "their numbers are out of order")
        rows = []
        for *head, start, end in zip(batch.numbers, batch.times, batch.places, batch.ids, ends, ends[1:]):
            place, likelihood = head[PLACE], list(batch.likelihoods[start:end])
            if not (abs(head[TIME]) < _LONGEST and all(0 <= value <= 1 for value in likelihood)):
                raise refusal("bad_values", "a time or a likelihood is out of range")
            if any(likelihood) and not self._map.allows(place, likelihood):
                raise refusal("bad_values", f"one rules out every state of {places[place].name}")
            rows.append(head + likelihood)
        return rows

    def _compare(self, sender: str, life: Life, sign: wire.Sign, now: Clocks) -> None:
        life.vouch(sign, now)
        if sign.count > life.count:
            if life.key not in self._wants:  # robots that missed the same ask in turn, so one answer may serve all
                self._wants[life.key] = _Want(ask_at=now.steady + _SETTLE * (0.5 + self._incarnation % 97 / 97))
            want = self._wants[life.key]
            want.holders[sender], want.ask_at = sign.count, max(want.ask_at, life.intake.ready_at)

    def observe(self, place: int, time: float, message_id: int, likelihood: Sequence[float]) -> None:
        """One that is outdated takes a number and is forgotten at once, or it would push out a newer one."""
        own, number = self._lives.own, self._lives.own.count + 1
        self._unsent.setdefault(own.key, own.count)
        rows = [] if self._lives.is_outdated(place, time) else [[number, time, place, message_id, *likelihood]]
        self._lives.add(own, rows, number)

    # What is sent

    def tick(self, now: Clocks, out: Output) -> None:
        peers = self.peers
        peers.tick({name: seconds / self._timing.heartbeat for name, seconds in self._lives.silences(now).items()})
        self._ticks_to_summary -= 1
        if self._ticks_to_summary > 0 and self._told == (peers.offered, peers.partners):
            return
        self._ticks_to_summary, self._told, self._turn = _SUMMARY_TICKS, (peers.offered, peers.partners), self._turn + 1
        summary = wire.Summary(wire.VERSION, self._name, self._incarnation, self._map.digest, peers.offered)
        blank = wire.Digest(summary=summary, sparse=peers.is_sparse, open=peers.is_open, picked=peers.picked)
        if not peers.is_sparse:
            out.summaries += self._summaries(blank, now)
            return
        if peers.greets(self._turn):
            out.summaries.append(blank)
        if self._in_step:
            self._ticks_to_summary = _DIGEST_TICKS
        else:
            out.digests += self._summaries(blank, now)
        out.digests.append(self._digest(blank, now))
        self._in_step = True

    def _digest(self, blank: wire.Digest, now: Clocks) -> wire.Digest:
        """Lives take turns to be given in full, which keeps track of their clocks."""
        checksum, recent = self._lives.checksum(since=now.steady - self._recent)
        signs = [life.sign(now) for life in self._in_turn(list(self._lives), _LIVES_PER_DIGEST)]
        uptimes = [life.steps % wire.UPTIME_MODULUS for life in recent]
        return blank._replace(summary=blank.summary._replace(signs=signs), checksum=checksum, uptimes=uptimes)

    def _in_turn(self, group: Sequence[T], most: int) -> list[T]:
        return [group[(self._turn * most + k) % len(group)] for k in range(min(most, len(group)))]

    def _summaries(self, blank: wire.Digest, now: Clocks) -> Iterator[wire.Digest]:
        """Lives take turns if they have long been silent, or if every partner hears them at first hand."""
        heard_by_all = set(self.peers.partners).intersection(*map(self.peers.heard_by, self.peers.partners))
        signs: list[wire.Sign] = []
        silent: list[wire.Sign] = []
        known: list[wire.Sign] = []
        for sign in (life.sign(now) for life in self._lives):
            is_known = sign.observer in heard_by_all and sign.silence < self._timing.timeout
            (known if is_known else silent if sign.silence > self._recent else signs).append(sign)
        signs += self._in_turn(silent, _SILENT_PER_SUMMARY) + self._in_turn(known, 1)
        each = max((_DATAGRAM - blank.size()) // (48 + max(len(sign.observer) for sign in signs)), 8)
        for start in range(0, len(signs), each):
            yield blank._replace(summary=blank.summary._replace(signs=signs[start : start + each]))

    def send(self, now: Clocks, out: Output, at_once: bool = False) -> None:
        if self._unsent and (at_once or now.steady >= self._pacer.ready_at):
            self._pacer.spend(now.steady)
            for key, since in self._unsent.items():
                if self.peers.partners and (life := self._lives.by_key.get(key)) and life.intake.ready_at <= now.steady:
                    out.batches += self._batches(life, since, now)
            self._unsent = {}
        if self._unsent:
            out.wake = min(out.wake, self._pacer.ready_at)
        if self._wants:
            self._ask(now, out)

    def _ask(self, now: Clocks, out: Output) -> None:
        for key, want in sorted(self._wants.items(), key=lambda item: item[1].ask_at):
            if now.steady < (due := max(want.ask_at, self._may_ask_at)):
                out.wake = min(out.wake, due)
                return
            life = self._lives.by_key.get(key)
            holders = [name for name, has in want.holders.items() if life and has > life.count]
            holders = [name for name in holders if name in self.peers.partners]
            if life and holders and want.repeats < _MOST_REPEATS:
                asked = holders[want.repeats % len(holders)]
                out.batches.append(self._blank(life, now)._replace(asked=asked, since=life.count))
                patience = _SHORT_PATIENCE if want.holders[asked] - life.count <= _FEW else _PATIENCE
                want.ask_at, want.repeats = now.steady + patience * (1 + want.repeats), want.repeats + 1
                self._may_ask_at = now.steady + _BETWEEN_REQUESTS
                out.wake = min(out.wake, want.ask_at)
            else:
                del self._wants[key]

    def _blank(self, life: Life, now: Clocks) -> wire.Batch:
        return wire.Batch(wire.VERSION, self._name, self._map.digest, life.sign(now))

    def _batches(self, life: Life, since: int, now: Clocks) -> Iterator[wire.Batch]:
        blank = self._blank(life, now)
        each = max((_DATAGRAM - blank.size()) // (28 + 8 * self._map.most_states), 1)
        rows = life.after(since)[: _WINDOW * each].tolist()
        if not rows and since < life.count:
            yield blank._replace(since=since, until=life.count)
        for start in range(0, len(rows), each):
            part = rows[start : start + each]
            numbers, places, ids = ([int(row[column]) for row in part] for column in (NUMBER, PLACE, ID))
            unpadded = (row[LIKELIHOOD][: len(self._map.places[place].states)] for row, place in zip(part, places))
            yield blank._replace(
                since=since,
                until=numbers[-1],
                numbers=numbers,
                places=places,
                times=[row[TIME] for row in part],
                ids=ids,
                likelihoods=list(itertools.chain(*unpadded)),
            )
            since = numbers[-1]


def _check_sign(sender: str, sign: wire.Sign) -> None:
    times_fit = 0 <= sign.uptime < _LONGEST and 0 <= sign.silence < _LONGEST and abs(sign.clock) < _LONGEST
    if not (times_fit and sign.count < wire.MAX_COUNTER and is_legal_name(sign.observer)):
        raise wire.Refusal("bad_values", f"refused a message of {sender}: a name, count or time is out of range")
