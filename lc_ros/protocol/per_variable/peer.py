"""One end of a link, and the states that it goes through.

    SILENT ──> HEARD ──> PROBING ──> OFFERED <──> UP
                 │                      ^          │
                 v                      └─ STALLED <┘
              REFUSED

Any state falls back to SILENT after a timeout without a heartbeat.
"""

from __future__ import annotations

import math
from enum import Enum

from lc_ros.model.errors import ModelError
from lc_ros.model.model import Entry
from lc_ros.protocol import wire
from lc_ros.protocol.per_variable.coupling import NOT_YET, OBJECTION, Coupling, couple
from lc_ros.protocol.per_variable.delivery import Inbox, Outbox, Probe, patience, transit
from lc_ros.protocol.timing import Timing

_PARCEL = 2000  # bytes in a packet that needs no help from DDS: two datagrams


class LinkState(Enum):
    SILENT = "silent"  # listed, but not heard: there is no Peer
    HEARD = "heard"  # its states are not known yet
    REFUSED = "refused"  # the two ends' files or settings disagree
    PROBING = "probing"  # no packet of ours has been acknowledged yet
    OFFERED = "offered"  # our heartbeat names the link's potential, and the neighbour's does not
    UP = "up"  # both name the same: the link is part of the network
    STALLED = "stalled"  # heartbeats cross it but a packet did not, so it is probed with packets as large


class Peer:
    """All that a robot knows of one incarnation of a neighbour, from its first heartbeat until it falls silent."""

    def __init__(self, name: str, incarnation: int, timing: Timing, former: Peer | None) -> None:
        """`former` is the last Peer of that name. Neither its old packets nor a link that it gave up come back."""
        self.name, self.incarnation, self._timing = name, incarnation, timing
        self.state = LinkState.HEARD
        self.coupling: Coupling | None = None
        self._objection: wire.Refusal | None = None
        self.inbox, self.outbox = Inbox(), Outbox()
        self.probe = Probe(size=0, needed=1)
        if former and former.incarnation == incarnation:
            self.inbox = Inbox(floor=former.inbox.highest)
            self.probe = Probe(size=former.probe.size, needed=1 if former.probe.passed else former.probe.needed)

        # From its last heartbeat:
        self._sequence = -1
        self._its_potential: int | None = None  # None if it does not hear us
        self.heard_at = -math.inf
        self.silent_ticks = 0
        self.rival = False  # another incarnation has spoken since
        self._unconfirmed = (0, 0)  # a packet's sequence that its heartbeats have not reached, and for how many ticks

        # From its last pulse:
        self.pulses = 0  # the number that it had; 0 for a robot that sends plain heartbeats
        self.direct = False  # it came in a parcel
        self.lossy = False
        self.clock_offset = 0.0  # its clock is ahead of ours by at least this
        self.round_trip = 0.0

    @property
    def up(self) -> bool:
        return self.state is LinkState.UP

    @property
    def idle(self) -> bool:
        return self.state is LinkState.UP and self.outbox.delivered

    @property
    def waits_for_heartbeat(self) -> bool:
        """Announcements for a direct neighbour get no datagram of their own."""
        return self.direct and self.up and bool(self.outbox.unsent)

    @property
    def has_our_states(self) -> bool:
        return self._its_potential not in (None, NOT_YET)

    @property
    def potential(self) -> int:
        """What our heartbeat says of the link."""
        if self.coupling and self.state in (LinkState.OFFERED, LinkState.UP, LinkState.REFUSED):
            return self.coupling.digest
        return OBJECTION if self._objection else NOT_YET

    @property
    def refusal(self) -> wire.Refusal:
        """Why the link is REFUSED."""
        if self._objection:
            return wire.Refusal(self._objection.kind, str(self._objection))
        return wire.Refusal("potential_mismatch", "its file gives the link another potential or other states")

    def is_news(self, beat: wire.Heartbeat) -> bool:
        return beat.sequence > self._sequence

    def hear(self, beat: wire.Heartbeat, row: int | None, entry: Entry, method: str, now: float) -> None:
        """Take in a heartbeat that is news. `row` is our place in its lists."""
        self._sequence, self.heard_at, self.silent_ticks = beat.sequence, now, 0
        if self.state is LinkState.HEARD and beat.method != method:
            self._objection = wire.Refusal(
                "method_mismatch", f"it infers by {beat.method!r:.40}, this robot by {method}"
            )
        elif self.state is LinkState.HEARD and beat.states:
            try:
                self.coupling = couple(entry, self.name, self.incarnation, beat.states)
            except ModelError as error:
                self._objection = wire.Refusal("states_mismatch", str(error))
        self._its_potential, acknowledged = (None, 0) if row is None else (beat.potentials[row], beat.received[row])
        self.probe.acknowledge(acknowledged)
        self.outbox.acknowledge(acknowledged, now)
        self.state = self._next_state()

    def _next_state(self) -> LinkState:
        if self.coupling is None:
            return LinkState.REFUSED if self._objection else LinkState.HEARD
        if self.has_our_states and self._its_potential != self.coupling.digest:
            return LinkState.REFUSED
        if not self.probe.passed:
            return LinkState.PROBING if self.probe.needed == 1 else LinkState.STALLED
        return LinkState.UP if self.has_our_states else LinkState.OFFERED

    def hear_pulse(self, pulse: wire.Pulse, row: int | None, now: float) -> bool:
        """Take in what follows that heartbeat, and return whether one before it was lost."""
        lost = 0 < self.pulses < pulse.number - 1
        self.pulses, self.lossy, self.clock_offset = pulse.number, pulse.lossy, pulse.clock - now
        if row is not None:
            self.round_trip += (min(max(now - pulse.echoes[row], 0.0), self._timing.timeout) - self.round_trip) / 4
        return lost

    def tick(self) -> None:
        self.silent_ticks += 1
        if self.up and self.outbox.awaiting:
            self.outbox.ticks_waited += 1
            # Late heartbeats show long queues. Dropping the link would only add to the work that fills them.
            in_transit = (transit(self.outbox.largest) + 8 * self.round_trip) / self._timing.heartbeat
            if self.outbox.ticks_waited > self._timing.stall_ticks + in_transit:
                # A link that stalls again must prove more, so that a marginal one does not flap.
                self.probe = Probe(size=max(self.probe.size, self.outbox.largest), needed=min(2 * self.probe.needed, 4))
                self.state = self._next_state()
        self._discard_unconfirmed_packets()

    def _discard_unconfirmed_packets(self) -> None:
        """A packet that heartbeats never catch up with was not the neighbour's, and would shut out those that are."""
        sequence, ticks = self._unconfirmed
        if self._sequence >= sequence:
            self._unconfirmed = (self.inbox.highest, 0)
        elif ticks < self._timing.ticks:
            self._unconfirmed = (sequence, ticks + 1)
        else:
            self.inbox, self._unconfirmed = Inbox(floor=self._sequence), (0, 0)

    def is_futile(self, now: float) -> bool:
        """Whether all that was sent on a link that has stalled has had its chance. The host resends until then."""
        padded = self.probe.size > 0 and not self.probe.passed
        return padded and now > self.probe.sent_at + self._probe_seconds()

    def _probe_seconds(self) -> float:
        """A link that needs many repairs gets time for them at every fourth try, and after a success."""
        return self._timing.heartbeat / 2 if self.probe.failures % 4 else 2 * self._timing.timeout

    def forget_messages(self) -> None:
        self.inbox, self.outbox = Inbox(floor=self.inbox.highest), Outbox()

    def fits_parcel(self, packet: wire.Packet) -> bool:
        """Not on a link that is losing packets, or the heartbeats would be lost with them."""
        troubled = self.probe.size or self.probe.failures or self.outbox.ticks_waited > self._timing.ticks // 3
        return self.direct and packet.size() <= _PARCEL and not troubled

    def acknowledged_within(self, prompt: bool) -> float:
        """Seconds for a small packet, if the neighbour answers it at once or else with its next heartbeats."""
        can_wait = not self.pulses or (self.direct and self.up and not self.outbox.pressing)
        return self._timing.heartbeat * (0.1 if prompt and not can_wait else 2.5) + 4 * self.round_trip

    def send_at(self, prompt: bool) -> float:
        """When the next packet or probe is due."""
        if self.up:
            return self.outbox.send_at(self.acknowledged_within(prompt))
        if self._its_potential is None:
            return math.inf
        if self.state is LinkState.PROBING:
            wait = patience(self.acknowledged_within(prompt), self.probe.size, self.probe.failures)
            return self.probe.sent_at + min(wait, 2 * self._timing.timeout)
        if self.state is LinkState.STALLED:
            pause = transit(5 * self.probe.size) if self.probe.awaited else 0.0  # the larger a failure, the rarer
            return self.probe.sent_at + self._timing.timeout + pause
        return math.inf
