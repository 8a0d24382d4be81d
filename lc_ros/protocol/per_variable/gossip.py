"""Keeping this robot's announcement true, and passing on everyone else's."""

import math
from collections.abc import Iterable, Sequence

from lc_ros.model.model import Entry
from lc_ros.protocol import wire
from lc_ros.protocol.notices import Notices
from lc_ros.protocol.per_variable.delivery import INFERENCE, PROPOSAL, Outbox
from lc_ros.protocol.per_variable.links import Links
from lc_ros.protocol.per_variable.peer import Peer
from lc_ros.protocol.per_variable.topology import Announcement, Topology, parse_announcement
from lc_ros.protocol.timing import Timing


class Gossip:
    def __init__(self, entry: Entry, budget: int, links: Links, timing: Timing, notices: Notices) -> None:
        self._name, self._states, self._budget = entry.variable.name, len(entry.variable.states), budget
        self._links, self._timing, self._notices = links, timing, notices
        self.topology = Topology(self._name)
        self._announced = 0
        self._outdated_since: float | None = None  # None while the announcement is true
        self._urgent = False
        self._outranked_by: int | None = None

    def tell(self, item: str, names: Iterable[str]) -> None:
        """Send the newest version of an item to these neighbours."""
        for name in names:
            peer = self._links.peers.get(name)
            if peer and peer.up:
                peer.outbox.unsent[item] = None

    def follow_links(self, now: float) -> None:
        """A link that comes up is told everything."""
        for peer, up in self._links.take_changes():
            self._outdate(now, urgent=not up)
            if peer and up:
                peer.outbox = Outbox([*self.topology.announcements, PROPOSAL, INFERENCE])

    def _outdate(self, since: float, urgent: bool) -> None:
        self._outdated_since = since if self._outdated_since is None else self._outdated_since
        self._urgent |= urgent

    def wait_again(self, now: float) -> None:
        """Start the wait for missing neighbours anew."""
        if self._outdated_since is not None:
            self._outdated_since = now

    @property
    def announce_at(self) -> float:
        """A loss is announced at once. Other news waits a little for missing neighbours, to travel together."""
        if self._outdated_since is None:
            return math.inf
        return self._outdated_since + (0.0 if self._urgent or not self._links.missing else self._timing.timeout / 3)

    def announce(self, now: float) -> None:
        links, self._outdated_since, self._urgent = self._links, None, False
        self._announced = min(self._announced + 1, wire.MAX_COUNTER)
        up = {name: peer.coupling for name, peer in links.peers.items() if peer.up and name not in links.parting}
        fields = {
            "name": self._name,
            "incarnation": links.incarnation,
            "sequence": self._announced,
            "states": self._states,
            "budget": min(self._budget, wire.MAX_COUNTER),
            "missing": len(links.missing),
            "links": {name: (coupling.incarnation, coupling.strength) for name, coupling in up.items() if coupling},
        }
        self._spread(parse_announcement(wire.encode(fields)), now)

    def _spread(self, announcement: Announcement, now: float) -> None:
        self.topology.store(announcement, now)
        self.tell(announcement.name, self._links.peers)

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
                source.outbox.unsent.pop(heard.name, None)
        return news

    def _outrank(self, heard: Announcement, now: float) -> None:
        """An announcement of this name from an earlier life is still about. Count on from it."""
        twin = heard.incarnation == self._outranked_by and heard.sequence >= self._announced + 1
        if twin:
            self._notices.add("duplicate_name", "another robot keeps announcing this robot's name", now)
        self._outranked_by, self._announced = heard.incarnation, max(self._announced, heard.sequence)
        self._outdate(now + self._timing.timeout if twin else now, urgent=True)
