"""A robot's links: heartbeats in and out, and the announcements that spread over them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from lc_ros.model.errors import ModelError
from lc_ros.model.fleet import Entry
from lc_ros.model.limits import is_legal_name
from lc_ros.protocol import wire
from lc_ros.protocol.notices import Notices
from lc_ros.protocol.peer import INFERENCE, PROPOSAL, Coupling, Peer
from lc_ros.protocol.timing import Timing
from lc_ros.protocol.topology import Announcement, Topology, parse_announcement


class Links:
    """Keeps a Peer for each listed neighbour that is heard, and this robot's announcement true."""

    def __init__(self, entry: Entry, incarnation: int, budget: int, timing: Timing, notices: Notices) -> None:
        self._entry, self.incarnation, self._budget, self._timing = entry, incarnation, budget, timing
        self._name, self._notices = entry.robot.name, notices
        method = "local" if entry.settings.method == "bounded" else entry.settings.method  # the same on a robot
        self._method = method + ("+joint" if entry.settings.joint else "")
        self.topology = Topology(self._name)
        self.listed: tuple[str, ...] = ()
        self._expected = True  # whether a listed neighbour without a link counts as missing
        self.peers: dict[str, Peer] = {}
        self.couplings: dict[str, Coupling] = {}  # the latest agreed, kept a while for plans that are a little behind
        self.beat_due = True
        self.muted = 0  # heartbeats for which to stay silent, in favour of another robot of this name
        self._sequence = self._announced = 0
        self._changed_at: float | None = None  # since when the announcement has been out of date
        self._urgent = self._ticked = False
        self._outranked_by: int | None = None

    def next_sequence(self) -> int:
        self._sequence += 1
        return self._sequence

    def list_neighbours(self, names: Iterable[str], now: float, expected: bool = True) -> None:
        listed = tuple(dict.fromkeys(names))
        if len(listed) > wire.MAX_DEGREE:
            raise ModelError(f"{self._name} would have {len(listed)} neighbours; the limit is {wire.MAX_DEGREE}")
        for name in listed:
            if name == self._name or not is_legal_name(name):
                raise ModelError(f"{name!r:.80} cannot be a neighbour of {self._name}")
        self.listed, self._expected = listed, expected
        for name in [name for name in self.peers if name not in listed]:
            self._drop(name, now)
        self._outdate(now)

    def _outdate(self, now: float, urgent: bool = False) -> None:
        self._changed_at = now if self._changed_at is None else self._changed_at
        self._urgent |= urgent

    def _drop(self, name: str, now: float) -> None:
        if self.peers.pop(name).up:
            self._outdate(now, urgent=True)
        self.beat_due = True

    def tick(self, now: float) -> None:
        self.beat_due, self.muted = True, max(self.muted - 1, 0)
        if not self._ticked and self._changed_at is not None:  # a slow start is no reason to give up on neighbours
            self._changed_at = now
        self._ticked = True
        for name, peer in list(self.peers.items()):
            peer.silence += 1
            if peer.silence > self._timing.ticks:
                self._drop(name, now)
            elif peer.stalled:
                self._notices.add("link_stalled", f"{name} hears heartbeats but does not acknowledge messages", now)

    def heartbeat(self) -> wire.Heartbeat:
        self.beat_due = False
        peers = list(self.peers.values())
        known = sum(peer.knows_us for peer in peers) == len(self.listed)
        return wire.Heartbeat(
            wire.VERSION, self._name, self.incarnation, self.next_sequence(), self._method,
            () if known else self._entry.robot.states, [peer.name for peer in peers],
            [peer.incarnation for peer in peers], [peer.potential for peer in peers], [peer.received for peer in peers],
        )  # fmt: skip

    def hear(self, beat: wire.Heartbeat, now: float) -> None:
        """Take in the heartbeat of a listed neighbour, or of this robot's own name."""
        if not len(beat.neighbours) == len(beat.incarnations) == len(beat.potentials) == len(beat.received):
            raise wire.Refusal("bad_shape", "the lists in its heartbeat differ in length")
        if len(beat.neighbours) > wire.MAX_DEGREE or beat.incarnation > wire.MAX_COUNTER:
            raise wire.Refusal("oversized", "its heartbeat has too many neighbours or too high an incarnation")
        if beat.sender == self._name:
            self._hear_namesake(beat, now)
        elif not self.muted:
            self._hear_neighbour(beat, now)

    def _hear_namesake(self, beat: wire.Heartbeat, now: float) -> None:
        """Of two robots with one name, the one that has said less falls silent while the other lives."""
        if beat.incarnation != self.incarnation:
            if (beat.sequence, beat.incarnation) > (self._sequence, self.incarnation):
                self.muted = self._timing.ticks
                for name in list(self.peers):
                    self._drop(name, now)
            raise wire.Refusal("duplicate_name", "another running robot has this robot's name")

    def _hear_neighbour(self, beat: wire.Heartbeat, now: float) -> None:
        peer = self.peers.get(beat.sender)
        if peer is None:
            peer = self.peers[beat.sender] = Peer(beat.sender, beat.incarnation)
            self.beat_due = True
        if beat.incarnation != peer.incarnation:  # a restart, which takes over when the old one times out, or a twin
            peer.rival = True
            return
        was_up, potential, rival, peer.rival = peer.up, peer.potential, peer.rival, False
        try:
            peer.hear(beat, self._entry, self.incarnation, self._method)
        finally:
            self.beat_due |= peer.potential != potential
            if peer.up != was_up:
                self._outdate(now, urgent=was_up)
        if peer.up and not was_up and peer.coupling:
            self.couplings.pop(peer.name, None)
            self.couplings[peer.name] = peer.coupling
            if len(self.couplings) > 2 * wire.MAX_DEGREE:
                del self.couplings[next(name for name in self.couplings if name not in self.peers)]
            peer.unsent |= dict.fromkeys([*self.topology.announcements, PROPOSAL, INFERENCE])
        if rival:
            raise wire.Refusal("duplicate_name", "two running robots have that name; the link stays with the first")

    @property
    def missing(self) -> list[str]:
        return [name for name in self.listed if name not in self.peers or not self.peers[name].up]

    @property
    def announce_at(self) -> float:
        """A loss is announced at once. Other news waits a little for missing neighbours, to travel together."""
        if self._changed_at is None:
            return math.inf
        return self._changed_at + (0.0 if self._urgent or not self.missing else self._timing.timeout / 3)

    def announce(self, now: float) -> None:
        self._changed_at, self._urgent = None, False
        self._announced = min(self._announced + 1, wire.MAX_COUNTER)
        fields = {
            "name": self._name,
            "incarnation": self.incarnation,
            "sequence": self._announced,
            "states": len(self._entry.robot.states),
            "budget": min(self._budget, wire.MAX_COUNTER),
            "missing": len(self.missing) if self._expected else 0,
            "links": {n: (p.incarnation, p.coupling.strength) for n, p in self.peers.items() if p.up and p.coupling},
        }
        self._spread(parse_announcement(wire.encode(fields)), now)

    def _spread(self, announcement: Announcement, now: float) -> None:
        self.topology.store(announcement, now)
        self.tell(announcement.name, self.peers)

    def tell(self, item: str, names: Iterable[str]) -> None:
        for name in names:
            peer = self.peers.get(name)
            if peer and peer.up:
                peer.unsent[item] = None

    def learn(self, source: Peer, announcements: Sequence[Announcement], now: float) -> bool:
        """Take in a neighbour's batch, and return whether any of it was news."""
        news = False
        for heard in announcements:
            held = self.topology.announcements.get(heard.name)
            if held is not None and heard is not held and held.rank > heard.rank:
                self.tell(heard.name, [source.name])
            elif heard is not held and heard.name == self._name:
                self._outrank(heard, now)
            else:
                if heard is not held:
                    self._spread(heard, now)
                    news = True
                source.unsent.pop(heard.name, None)
        return news

    def _outrank(self, heard: Announcement, now: float) -> None:
        """An announcement of this name from an earlier life is still about. Count on from it."""
        twin = heard.incarnation == self._outranked_by and heard.sequence >= self._announced + 1
        if twin:
            self._notices.add("duplicate_name", "another robot keeps announcing this robot's name", now)
        self._outranked_by, self._announced = heard.incarnation, max(self._announced, heard.sequence)
        self._outdate(now + self._timing.timeout if twin else now, urgent=True)
