"""One end of a link: whether it is up, and getting the newest state across it.

A link is up while each end hears the other and both report the same potential. What a robot tells a neighbour is a set
of items (announcements, its proposal, its inference), of which only the newest version matters. Heartbeats acknowledge
them, and whatever stays unacknowledged is sent again in its newest version.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from lc_ros.inference.budget import strength
from lc_ros.model.errors import ModelError
from lc_ros.model.fleet import Entry
from lc_ros.model.limits import MAX_NAME, MAX_STATES
from lc_ros.model.potentials import Array
from lc_ros.protocol import wire
from lc_ros.protocol.proposal import Proposal

PROPOSAL, INFERENCE = ":proposal", ":inference"  # items; any other is the name of an announced robot

_UNKNOWN, _REFUSED = 0, 1  # in place of a potential's digest
_BATCH = 12  # announcements that are worth a message of their own at any time
_MAX_PATIENCE = 8  # heartbeats between repeats, on a link that does not answer


class Coupling(NamedTuple):
    """A link's potential towards one incarnation of a neighbour, with a row per own state."""

    incarnation: int
    log_table: Array
    strength: float
    digest: int


def _couple(entry: Entry, neighbour: str, incarnation: int, states: Sequence[str]) -> Coupling:
    if len(states) > MAX_STATES or max(map(len, states)) > MAX_NAME or len(set(states)) < len(states):
        raise ModelError("its list of states is too long or has repeats")
    table = entry.log_table(neighbour, states)
    ends = [list(entry.robot.states), list(states)]
    # Ten digits, so that two machines' logarithms of one number agree.
    first = entry.robot.name < neighbour
    numbers = [f"{value + 0.0:.9e}" for value in (table if first else table.T).round(12).flat]
    text = wire.encode([ends if first else ends[::-1], numbers])
    return Coupling(incarnation, table, round(strength(table), 3), int(wire.digest(text), 16) | 2)


class Peer:
    """All that a robot knows of one incarnation of a neighbour, from its first heartbeat until it falls silent."""

    def __init__(self, name: str, incarnation: int) -> None:
        self.name, self.incarnation = name, incarnation
        self.coupling: Coupling | None = None
        self.objection: wire.Refusal | None = None  # why there can be no link
        self.up = False
        self.knows_us = False
        self.silence = 0  # our heartbeats since its last
        self.rival = False  # another incarnation has spoken since
        self._beat = -1

        self.received = 0
        self.proposal: Proposal | None = None
        self.inference = wire.Inference()
        self._newest = {PROPOSAL: 0, INFERENCE: 0}
        self._ahead, self._ahead_for = 0, 0

        self.unsent: dict[str, None] = {}  # an ordered set
        self._sent: dict[str, int] = {}  # item -> the sequence that last carried it
        self._last = self._since = self._acknowledged = self._awaited = 0
        self._wait = self._patience = 1
        self.quiet_until = -math.inf

    @property
    def potential(self) -> int:
        """What our heartbeat says of the link."""
        return self.coupling.digest if self.coupling else _REFUSED if self.objection else _UNKNOWN

    @property
    def delivered(self) -> bool:
        return not self.unsent and self._acknowledged >= self._last

    @property
    def send_at(self) -> float:
        """A trickle of announcements is held back to form batches, which then run through the fleet without a stop."""
        if not (self.up and self.unsent):
            return math.inf
        urgent = INFERENCE in self.unsent or PROPOSAL in self.unsent or len(self.unsent) >= _BATCH
        return -math.inf if urgent else self.quiet_until

    @property
    def stalled(self) -> bool:
        """Heartbeats cross the link, but messages have not for several attempts."""
        return self.up and self._patience == _MAX_PATIENCE

    def hear(self, beat: wire.Heartbeat, entry: Entry, incarnation: int, method: str) -> None:
        """Take in a heartbeat of this incarnation. Raises a Refusal if the ends disagree, after taking it in."""
        if beat.sequence <= self._beat:
            return
        self._beat, self.silence = beat.sequence, 0
        if self.potential == _UNKNOWN and beat.method != method:
            self.objection = wire.Refusal(
                "method_mismatch", f"it infers by {beat.method!r:.40}, this robot by {method}"
            )
        if self.potential == _UNKNOWN and beat.states:
            try:
                self.coupling = _couple(entry, self.name, self.incarnation, beat.states)
            except ModelError as error:
                self.objection = wire.Refusal("states_mismatch", str(error))

        ours = zip(beat.neighbours, beat.incarnations, beat.potentials, beat.received, strict=True)
        us = (entry.robot.name, incarnation)
        potential, acknowledged = next((row[2:] for row in ours if row[:2] == us), (_UNKNOWN, 0))
        if acknowledged > self._acknowledged:  # slow is not lost
            self._wait, self._patience = 2, 1
        self._acknowledged = acknowledged
        self.knows_us = potential != _UNKNOWN
        self.up = self.coupling is not None and potential == self.coupling.digest
        if self.up:
            self._repeat_if_lost()
            self._doubt_the_future()
        elif self.objection:
            raise wire.Refusal(self.objection.kind, str(self.objection))
        elif self.coupling and self.knows_us:
            raise wire.Refusal("potential_mismatch", "its file gives the link another potential or other states")

    def _repeat_if_lost(self) -> None:
        """What had been sent by one heartbeat should be acknowledged by the next."""
        if self._acknowledged >= self._awaited:
            self._awaited, self._wait, self._patience = self._last, 1, 1
            return
        self._wait -= 1
        if self._wait <= 0:
            self.unsent |= {item: None for item, sequence in self._sent.items() if sequence > self._acknowledged}
            self.unsent.setdefault(INFERENCE)  # something must carry the new `since`, even if all else is forgotten
            self._since = self._acknowledged
            self._wait, self._patience = self._patience, min(2 * self._patience, _MAX_PATIENCE)

    def _doubt_the_future(self) -> None:
        """A message that heartbeats never catch up with was not the peer's, and would shut out those that are."""
        if self._beat >= self._ahead:
            self._ahead, self._ahead_for = max(self.received, *self._newest.values()), 0
        else:
            self._ahead_for += 1
            if self._ahead_for > _MAX_PATIENCE:
                self._ahead, self._newest = 0, dict.fromkeys(self._newest, 0)
                self.ask_for_everything()

    def ask_for_everything(self) -> None:
        self.received = 0

    def is_newest(self, item: str, packet: wire.Packet) -> bool:
        return packet.sequence > self._newest[item]

    def accept(self, packet: wire.Packet, proposal: Proposal | None) -> None:
        """Record a packet that has passed every check."""
        if proposal and self.is_newest(PROPOSAL, packet):
            self.proposal, self._newest[PROPOSAL] = proposal, packet.sequence
        if packet.inference.plan and self.is_newest(INFERENCE, packet):
            self.inference, self._newest[INFERENCE] = packet.inference, packet.sequence
        if packet.since <= self.received:
            self.received = max(self.received, packet.sequence)

    def send(self, sequence: int, announced: Collection[str]) -> tuple[list[str], int]:
        """The items for the packet numbered `sequence`, and its `since`."""
        items, since = list(self.unsent), self._since
        self._sent |= dict.fromkeys(items, sequence)
        self.unsent.clear()
        if len(self._sent) > 2 * len(announced) + 2:  # robots have been forgotten
            self._sent = {item: at for item, at in self._sent.items() if item in announced or item in self._newest}
        self._last = self._since = sequence
        return items, since
