"""A robot's links: heartbeats in and out, and which neighbours are up.

While heartbeats all arrive, they are sent once a period and nothing is hurried. A robot that has lately missed one is
*lossy*. It and its neighbours then acknowledge each packet at once, repeat it within a round trip or two, and ask for a
heartbeat that is late.

A robot that moves also gives each neighbour heartbeats of its own, in *parcels* on their link. A neighbour that does
the same is *direct*, and neither needs the other's topic of heartbeats, which DDS would announce to the whole fleet at
every meeting and parting.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from lc_ros.model.errors import ModelError
from lc_ros.model.limits import is_legal_name
from lc_ros.model.model import Entry
from lc_ros.protocol import wire
from lc_ros.protocol.notices import Notices
from lc_ros.protocol.per_variable.coupling import Coupling
from lc_ros.protocol.per_variable.freshness import NO_CLAIM, Claim, Freshness
from lc_ros.protocol.per_variable.peer import LinkState, Peer
from lc_ros.protocol.timing import Timing

EVERYONE = ""  # the audience of the robot's topic of heartbeats; any other audience is one neighbour

_LOSSY_TICKS = 100  # for how long one missed heartbeat is remembered
_LATE, _ASK_EVERY = 1.5, 1 / 6  # in heartbeats


@dataclass
class _Beat:
    """The heartbeats to one audience."""

    due: bool = True
    asked: bool = False  # a neighbour is waiting for one
    sent_at: float = -math.inf
    count: int = 0


class Links:
    """Keeps a Peer for each listed neighbour that is heard."""

    def __init__(self, entry: Entry, incarnation: int, timing: Timing, notices: Notices) -> None:
        self._entry, self.incarnation, self._timing = entry, incarnation, timing
        self._name, self._notices = entry.variable.name, notices
        method = "local" if entry.settings.method == "bounded" else entry.settings.method  # the same on a robot
        self._method = method + ("+joint" if entry.settings.joint else "")
        self.listed: tuple[str, ...] = ()
        self.parting: set[str] = set()  # those of them whose links still carry messages, but are not announced
        self._expected = True  # whether a listed neighbour without a link counts as missing
        self.peers: dict[str, Peer] = {}
        self._last_up: dict[str, Peer] = {}  # also those that are gone, for plans that are a little behind
        self._changes: list[tuple[Peer | None, bool]] = []
        self.sequence = 0
        self.sends_parcels = entry.mobility is not None
        self.beats = {EVERYONE: _Beat()}  # by audience
        self._lossy_ticks = 0
        self.muted = 0  # ticks for which to stay silent, in favour of another robot of this name

    def state(self, name: str) -> LinkState:
        return self.peers[name].state if name in self.peers else LinkState.SILENT

    @property
    def missing(self) -> list[str]:
        return [name for name in self.listed if self._expected and self.state(name) is not LinkState.UP]

    @property
    def lossy(self) -> bool:
        return self._lossy_ticks > 0

    def is_prompt(self, peer: Peer) -> bool:
        return self.lossy or peer.lossy

    def pace(self, names: Iterable[str]) -> float:
        """Seconds to leave between two rounds of messages to these neighbours.

        A round trip includes the time in queues, so a stream of messages slows down to what a slow robot can take.
        Otherwise its queues would grow, and hold up the heartbeats in them until links fail.
        """
        return 2 * max([self.peers[name].round_trip for name in names if name in self.peers], default=0.0)

    def couplings(self) -> dict[str, Coupling]:
        """For each neighbour, past or present, the last that both ends agreed on."""
        return {name: peer.coupling for name, peer in self._last_up.items() if peer.coupling}

    def next_sequence(self) -> int:
        self.sequence += 1
        return self.sequence

    def take_changes(self) -> list[tuple[Peer | None, bool]]:
        """Each Peer whose link has come up (True) or gone down since the last call. None: the list has changed."""
        changes, self._changes = self._changes, []
        return changes

    def list_neighbours(self, names: Iterable[str], parting: Sequence[str] = (), expected: bool = True) -> None:
        listed = tuple(dict.fromkeys([*names, *parting]))
        if len(listed) > wire.MAX_DEGREE:
            raise ModelError(f"{self._name} would have {len(listed)} neighbours; the limit is {wire.MAX_DEGREE}")
        for name in listed:
            if name == self._name or not is_legal_name(name):
                raise ModelError(f"{name!r:.80} cannot be a neighbour of {self._name}")
        self.listed, self.parting, self._expected = listed, set(parting), expected
        for name in [name for name in self.peers if name not in listed]:
            self._drop(name)
        if self.sends_parcels:
            self.beats = {name: _Beat() for name in listed} | self.beats
        self._changes.append((None, True))

    def _drop(self, name: str) -> None:
        peer = self.peers.pop(name)
        peer.forget_messages()
        self.beat_of(peer).due = True
        if peer.up:
            self._changes.append((peer, False))

    def _note_change(self, peer: Peer, was_up: bool, potential: int) -> None:
        self.beat_of(peer).due |= peer.potential != potential
        if peer.up != was_up:
            self._changes.append((peer, peer.up))
        if peer.up and not was_up:
            self._last_up.pop(peer.name, None)
            self._last_up[peer.name] = peer
            if len(self._last_up) > 2 * wire.MAX_DEGREE:
                del self._last_up[next(name for name in self._last_up if name not in self.peers)]

    def tick(self, now: float) -> None:
        self.beats[EVERYONE].due, self.muted = True, max(self.muted - 1, 0)
        self._lossy_ticks = max(self._lossy_ticks - 1, 0)
        for name, peer in list(self.peers.items()):
            before = peer.up, peer.potential
            peer.tick()
            self._note_change(peer, *before)
            if peer.silent_ticks > self._timing.ticks:
                self._drop(name)
            elif peer.state is LinkState.STALLED:
                text = f"{name} hears heartbeats but not messages of {peer.probe.size:,} bytes; the link is left out"
                self._notices.add("link_stalled", text, now)

    # Heartbeats out

    def beat_of(self, peer: Peer) -> _Beat:
        return self.beats[peer.name if peer.direct else EVERYONE]

    def _audience(self, to: str) -> list[Peer]:
        return [peer for name, peer in self.peers.items() if (name if peer.direct else EVERYONE) == to]

    def _watched(self, audience: list[Peer]) -> list[Peer]:
        """Those whom we ask for a heartbeat that is late."""
        return [peer for peer in audience if self.is_prompt(peer) and peer.pulses and peer.name not in self.parting]

    def beat_at(self, to: str) -> float:
        """Hurried heartbeats are some round trips apart, so they ease off when queues grow, and add to no overload."""
        beat, audience, period = self.beats[to], self._audience(to), self._timing.heartbeat
        if beat.due:
            return -math.inf
        hurried = math.inf
        if beat.asked:
            hurried = beat.sent_at
        elif watched := self._watched(audience):
            hurried = max(min([peer.heard_at for peer in watched]) + _LATE * period, beat.sent_at + _ASK_EVERY * period)
        hurried += 3 * max([peer.round_trip for peer in audience], default=0.0)
        return hurried if to == EVERYONE else min(hurried, beat.sent_at + period)

    def pulse(self, now: float, to: str = EVERYONE, plan: str = "", freshness: Freshness | None = None) -> wire.Pulse:
        """The last to a former neighbour tells it that the link is gone."""
        number = self.beats[to].count + 1
        self.beats[to] = _Beat(due=False, sent_at=now, count=number)
        if to not in (EVERYONE, *self.listed):
            del self.beats[to]
        peers = [peer for peer in self.peers.values() if to in (EVERYONE, peer.name)]
        known = sum(peer.has_our_states for peer in peers) == (len(self.listed) if to == EVERYONE else 1)
        heartbeat = wire.Heartbeat(
            version=wire.VERSION,
            sender=self._name,
            incarnation=self.incarnation,
            sequence=self.next_sequence(),
            method=self._method,
            states=() if known else self._entry.variable.states,
            neighbours=[peer.name for peer in peers],
            incarnations=[peer.incarnation for peer in peers],
            potentials=[peer.potential for peer in peers],
            received=[peer.inbox.received for peer in peers],
        )
        audience = self._audience(to)
        claims = [freshness.claim(peer.name) if freshness and peer in audience else NO_CLAIM for peer in peers]
        late = now - _LATE * self._timing.heartbeat
        return wire.Pulse(
            heartbeat=heartbeat,
            number=number,
            clock=now,
            lossy=self.lossy,
            overdue=[peer.name for peer in self._watched(audience) if peer.heard_at <= late],
            plan=plan,
            echoes=[now + peer.clock_offset for peer in peers],
            ages=[now - claim.as_of for claim in claims],
            sequences=[claim.sequence for claim in claims],
        )

    # Heartbeats in

    def hear(self, beat: wire.Heartbeat, pulse: wire.Pulse | None, now: float, in_parcel: bool = False) -> Claim | None:
        """Take in the heartbeat of a listed neighbour or of this robot's own name, and return its claim, if any."""
        wire.check_heartbeat(beat, pulse)
        if beat.sender == self._name:
            self._hear_namesake(beat)
            return None
        if self.muted:
            return None
        if is_new := beat.sender not in self.peers:
            self.peers[beat.sender] = Peer(beat.sender, beat.incarnation, self._timing, self._last_up.get(beat.sender))
        peer = self.peers[beat.sender]
        if beat.incarnation != peer.incarnation:  # a restart, which takes over when the old one times out, or a twin
            peer.rival = True
            return None
        peer.direct = in_parcel and self.sends_parcels
        self.beat_of(peer).due |= is_new
        return self._hear_peer(peer, beat, pulse, now) if peer.is_news(beat) else None

    def _hear_peer(self, peer: Peer, beat: wire.Heartbeat, pulse: wire.Pulse | None, now: float) -> Claim | None:
        rows = enumerate(zip(beat.neighbours, beat.incarnations))
        row = next((row for row, robot in rows if robot == (self._name, self.incarnation)), None)
        before, rival, peer.rival = (peer.up, peer.potential), peer.rival, False
        peer.hear(beat, row, self._entry, self._method, now)
        self._note_change(peer, *before)
        if pulse:
            if peer.hear_pulse(pulse, row, now):
                self._lossy_ticks = _LOSSY_TICKS
            self.beat_of(peer).asked |= self._name in pulse.overdue
        if peer.state is LinkState.REFUSED:
            raise peer.refusal
        if rival:
            raise wire.Refusal("duplicate_name", "two running robots have that name; the link stays with the first")
        if pulse is None or row is None:
            return None
        return Claim(as_of=min(pulse.echoes[row], now) - pulse.ages[row], sequence=pulse.sequences[row])

    def _hear_namesake(self, beat: wire.Heartbeat) -> None:
        """Of two robots with one name, the one that has said less falls silent while the other lives."""
        if beat.incarnation != self.incarnation:
            if (beat.sequence, beat.incarnation) > (self.sequence, self.incarnation):
                self.muted = self._timing.ticks
                for name in list(self.peers):
                    self._drop(name)
            raise wire.Refusal("duplicate_name", "another running robot has this robot's name")
