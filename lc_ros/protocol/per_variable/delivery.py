"""Getting the newest state across a link.

What a robot tells a neighbour is a set of items (announcements, its proposal, its inference), of which only the newest
version matters. Heartbeats acknowledge them, and whatever stays unacknowledged is sent again in its newest version.
"""

import math
from collections.abc import Collection, Iterable

from lc_ros.protocol import wire
from lc_ros.protocol.per_variable.proposal import Proposal

PROPOSAL, INFERENCE = ":proposal", ":inference"  # items; any other is the name of an announced robot

_BATCH = 12  # announcements that are worth a message of their own at any time
_SLOW_RADIO = 100_000  # bytes a second


def transit(size: int) -> float:
    """The seconds that a packet gets for its size alone, before it counts as late."""
    return size / _SLOW_RADIO


def patience(round_trip: float, size: int, repeats: int) -> float:
    """Seconds to wait for an acknowledgement. It grows slowly, since half of all attempts may be lost by chance."""
    return (round_trip + transit(size)) * (1 + repeats / 4)


class Outbox:
    """What a neighbour has yet to get."""

    def __init__(self, items: Iterable[str] = ()) -> None:
        self.unsent = dict.fromkeys(items)  # an ordered set
        self._sent: dict[str, int] = {}  # item -> the sequence that last carried it, in that order
        self._last = self._acknowledged = 0
        self._quiet_until = -math.inf

        # Since acknowledgements last advanced:
        self.ticks_waited = 0
        self.largest = 0  # bytes in one packet
        self._repeats = 0
        self._waiting_from = 0.0  # or since the last repeat

    @property
    def awaiting(self) -> bool:
        return self._acknowledged < self._last

    @property
    def delivered(self) -> bool:
        return not self.unsent and self._acknowledged >= self._last

    @property
    def pressing(self) -> bool:
        """Whether more than announcements has yet to be acknowledged."""
        return max(self._sent.get(PROPOSAL, 0), self._sent.get(INFERENCE, 0)) > self._acknowledged

    def acknowledge(self, sequence: int, now: float) -> None:
        """A neighbour that has lost track acknowledges less than before, and so gets everything again."""
        if not self.awaiting or sequence > self._acknowledged:
            self._waiting_from, self._repeats, self.ticks_waited = now, 0, 0
        self._acknowledged = sequence
        if not self.awaiting:
            self.largest = 0

    def send_at(self, round_trip: float) -> float:
        """A trickle of announcements is held back to form batches, which then run through the fleet without a stop."""
        if INFERENCE in self.unsent or PROPOSAL in self.unsent or len(self.unsent) >= _BATCH:
            return -math.inf
        return min(self._quiet_until if self.unsent else math.inf, self._repeat_at(round_trip))

    def _repeat_at(self, round_trip: float) -> float:
        return self._waiting_from + patience(round_trip, self.largest, self._repeats) if self.awaiting else math.inf

    def take(self, round_trip: float, now: float) -> tuple[list[str], int]:
        """The items for the next packet, and its `since`: the last one that it does not replace. Then call sent()."""
        if now >= self._repeat_at(round_trip):
            self.unsent |= {item: None for item, sequence in self._sent.items() if sequence > self._acknowledged}
            self._waiting_from = now
            self._repeats += 1
        elif not self.awaiting or (self.unsent.keys() & {PROPOSAL, INFERENCE} and not self.pressing):
            self._waiting_from = now
        since = next((sequence for item, sequence in reversed(self._sent.items()) if item not in self.unsent), 0)
        return list(self.unsent), since

    def sent(self, packet: wire.Packet, announced: Collection[str], quiet_until: float) -> None:
        for item in self.unsent:
            self._sent.pop(item, None)
            self._sent[item] = packet.sequence
        self.unsent.clear()
        if len(self._sent) > 2 * len(announced) + 2:  # robots have been forgotten
            self._sent = {item: at for item, at in self._sent.items() if item in announced or item[0] == ":"}
        self._last = packet.sequence
        self.largest, self._quiet_until = max(self.largest, packet.size()), quiet_until


class Inbox:
    """The newest of what a neighbour has sent. Packets up to `floor` are ignored, and so will be sent again."""

    def __init__(self, floor: int = 0) -> None:
        self.received = 0  # everything up to this sequence
        self.proposal: Proposal | None = None
        self.inference = wire.Inference()
        self.newest = {PROPOSAL: floor, INFERENCE: floor}
        self._floor = floor

    @property
    def highest(self) -> int:
        return max(self.received, *self.newest.values())

    def is_newest(self, item: str, packet: wire.Packet) -> bool:
        return packet.sequence > self.newest[item]

    def accept(self, packet: wire.Packet, proposal: Proposal | None) -> None:
        """Record a packet that has passed every check."""
        if proposal and self.is_newest(PROPOSAL, packet):
            self.proposal, self.newest[PROPOSAL] = proposal, packet.sequence
        if packet.inference.plan and self.is_newest(INFERENCE, packet):
            self.inference, self.newest[INFERENCE] = packet.inference, packet.sequence
        if packet.since <= self.received and packet.sequence > self._floor:
            self.received = max(self.received, packet.sequence)

    def ask_for_everything(self) -> None:
        self.received = 0


class Probe:
    """Empty packets, padded to `size` bytes, of which `needed` in a row must be acknowledged before a link counts."""

    def __init__(self, size: int, needed: int) -> None:
        self.size, self.needed = size, needed
        self._passes = self.failures = 0  # in a row
        self.awaited: int | None = None  # the sequence of the last, until it is acknowledged
        self.sent_at = -math.inf

    @property
    def passed(self) -> bool:
        return self._passes >= self.needed

    def sent(self, sequence: int, now: float) -> None:
        if self.awaited is not None:
            self._passes = 0
            self.failures += 1
        self.awaited, self.sent_at = sequence, now

    def acknowledge(self, sequence: int) -> None:
        if self.awaited is not None and sequence >= self.awaited:
            self.awaited, self.failures = None, 0
            self._passes += 1
