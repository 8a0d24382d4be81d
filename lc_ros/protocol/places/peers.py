"""Whom a member hears, and with which of them it exchanges observations directly: its partners.

In a small fleet every neighbour is a partner. A large one is *sparse*: a robot that has been given no neighbours picks
a few by lot, and accepts whoever picks it. A pair's lot is the same at both ends, so most picks are mutual, and the
links form a random graph in which no robot is more than a few hops from another.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache

from lc_ros.model.limits import MAX_MEMBERS, is_legal_name
from lc_ros.protocol import wire
from lc_ros.protocol.timing import Timing

SMALL_FLEET = 16  # robots
PICKS = 6  # where a fifth of all messages are lost, one observation in 15,000 then fails to arrive by any of them
_MOST_PARTNERS = 12  # beyond which a bridge is given up
_GREETERS = 5  # robots of a sparse fleet whose turn it is to greet all the others, in each round of summaries
_GREETINGS = 3  # for a robot that is new


class Peers:
    def __init__(self, name: str, map_digest: str, fleet: Sequence[str], timing: Timing) -> None:
        self._name, self._map, self._fleet, self._timing = name, map_digest, set(fleet) - {name}, timing
        self._given: set[str] | None = None  # None: the fleet's list, and whoever else is heard
        self._heard: dict[str, wire.Digest] = {}  # the last of each, less what it says of lives
        self._silences: Counter[str] = Counter()  # ticks
        self._bridges: set[str] = set()  # picked because no other link leads to them
        self._strangers: set[str] = set()
        self._ticks = self._greetings_owed = 0
        self._is_plain = False
        self._lot = lru_cache(2 * MAX_MEMBERS)(lambda other: wire.digest(" ".join(sorted([name, other]))))
        self._link()

    def stay_plain(self) -> None:
        """For a host that may not open the topics of digests."""
        self._is_plain = True
        self._link()

    def choose(self, names: Sequence[str]) -> None:
        if len(names) > MAX_MEMBERS or not all(map(is_legal_name, names)):
            raise wire.Refusal("bad_neighbours", f"kept the last neighbours: give up to {MAX_MEMBERS} robots' names")
        if self._given is None:  # the others must learn that it is no longer open
            self._greetings_owed = _GREETINGS
        self._given = set(names) - {self._name}
        self._link()

    @property
    def missing(self) -> list[str]:
        return sorted(self._wanted.difference(self.neighbours))

    @property
    def other_maps(self) -> list[str]:
        return sorted(name for name, peer in self._heard.items() if peer.summary.map != self._map)

    def heard_by(self, name: str) -> set[str]:
        """A robot, and those to whom it listens."""
        return {name, *self._heard[name].summary.neighbours}

    def hear(self, digest: wire.Digest) -> None:
        sender, names = digest.summary.sender, digest.summary.neighbours
        if len(names) > 2 * MAX_MEMBERS or (sender not in self._heard and len(self._heard) >= MAX_MEMBERS):
            raise wire.Refusal("oversized", f"refused a summary of {sender}: a fleet has at most {MAX_MEMBERS} robots")
        last = self._heard.get(sender)
        peer = digest._replace(summary=digest.summary._replace(signs=()), checksum=0, uptimes=())
        self._heard[sender], self._silences[sender] = peer, 0
        if last is None or last.summary.incarnation != peer.summary.incarnation:
            self._greetings_owed = _GREETINGS
        if peer != last and (not self.is_sparse or self._name in names or sender in self.chosen):  # else at the tick
            self._link()

    def _link(self) -> None:
        """`chosen` are listened to, `offered` are those of them that are heard, and `partners` offer it in turn."""
        heard = {name: peer for name, peer in self._heard.items() if peer.summary.map == self._map}
        everyone = self._fleet | heard.keys()
        is_willing = not self._is_plain and len(everyone) >= SMALL_FLEET
        self.is_sparse = is_willing and all(peer.picked != wire.PLAIN for peer in heard.values())
        self.is_open = self.is_sparse and self._given is None
        self.hears_digests = not self._is_plain and (self.is_sparse or any(peer.sparse for peer in heard.values()))
        self._wanted = picks = chosen = everyone if self._given is None else self._given
        self._open = [name for name, peer in heard.items() if peer.open and self.is_open]
        if self.is_open:
            picks = {*sorted(self._open, key=self._lot)[:PICKS], *self._bridges}
            chosen = picks | {n for n, peer in heard.items() if self._name in peer.summary.neighbours[: peer.picked]}
        self.chosen, self.picked = sorted(chosen), len(picks & heard.keys()) if is_willing else wire.PLAIN
        self.offered = sorted(chosen & heard.keys(), key=lambda name: (name not in picks, name))
        self.partners = [name for name in self.offered if self._name in heard[name].summary.neighbours]
        self.neighbours = sorted({*self.partners, *self._open})

    def tick(self, relayed: Mapping[str, float]) -> None:
        """`relayed` has the ticks since partners last had news of each robot."""
        for name, peer in list(self._heard.items()):
            self._silences[name] += 1
            if peer.sparse and name not in self.chosen:  # it is seldom heard at first hand
                self._silences[name] = int(min(self._silences[name], relayed.get(name, math.inf)))
            if self._silences[name] > 2 * self._timing.ticks:
                del self._heard[name], self._silences[name]
        self._link()
        self._ticks += 1
        if self._ticks % self._timing.ticks == 0:
            self._bridge(relayed)

    def _bridge(self, relayed: Mapping[str, float]) -> None:
        """Pick a robot that is heard, but twice in a row unknown to all partners. Lots can miss the only way to it."""
        earlier, patience = self._strangers, 2 * self._timing.ticks
        hearing = [name for name in self._open if self._heard[name].summary.neighbours]
        self._strangers = {name for name in hearing if relayed.get(name, math.inf) > self._silences[name] + patience}
        linked = self._bridges.intersection(self.partners)
        self._bridges = {name for name in linked if max(len(self.partners), len(self.heard_by(name))) <= _MOST_PARTNERS}
        if strangers := self._strangers & earlier:
            self._bridges.add(min(strangers, key=lambda name: self._lot(f"{name} {self._ticks}")))

    def greets(self, turn: int) -> bool:
        """Whether a sparse robot's summary of this round goes to the whole fleet too."""
        self._greetings_owed -= 1
        is_needed = self._greetings_owed >= 0 or self.offered != self.partners or self.other_maps
        return bool(is_needed) or turn % (len(self._heard) // _GREETERS + 1) == 0
