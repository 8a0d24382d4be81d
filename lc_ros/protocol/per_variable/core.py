"""One robot, as its host drives it. Start reading here.

The host calls `step` with each event, and again by the time that the last step asked for. It then does what the Output
says. Everything else happens inside, so the simulated network tests exactly what lc_node runs.
"""

from typing import Any

from lc_ros.model.errors import ModelError
from lc_ros.model.model import Entry
from lc_ros.protocol import wire
from lc_ros.protocol.belief import Decider
from lc_ros.protocol.calendar import Calendar
from lc_ros.protocol.interface import Event, Leaving, Listed, Moved, Observed, Output, Received
from lc_ros.protocol.notices import Notices
from lc_ros.protocol.per_variable.agent import Agent
from lc_ros.protocol.per_variable.own_evidence import OwnEvidence
from lc_ros.protocol.proximity import Proximity
from lc_ros.protocol.timing import REPORT_SECONDS, Metronome, Timing


class Core:
    """Knows its own entry and nothing else. `incarnation` must be new and random at every start."""

    def __init__(self, entry: Entry, incarnation: int, timing: Timing, now: float) -> None:
        self.name, self._entry = entry.variable.name, entry
        self.notices = Notices()  # the host adds its own, and logs them all
        self._evidence = OwnEvidence(entry)
        self._calendar = Calendar(entry.time_zone, self.notices) if entry.variable.cycle else None
        self.agent = Agent(entry, incarnation, timing, self.notices, self._evidence.log_phi, now)
        self._proximity = Proximity(self.name, entry.mobility, timing) if entry.mobility else None
        self._ticks = timing.heartbeats(incarnation, now)
        self._beacon: wire.Beacon | None = None  # sent at the last tick
        self._may_skip_beacons = timing.ticks >= 8  # half of them must outlast a few losses
        self._reports = Metronome(REPORT_SECONDS, first=now)
        self._neighbours: tuple[str, ...] | None = None  # as the host knows them
        self._decider = Decider(self.name, entry.settings.joint)

    def step(self, event: Event, now: float, world_time: float, date: float = 0.0) -> Output:
        """`now` is seconds on a steady clock, from any origin. Evidence ages by `world_time`.

        `date` is seconds since 1970, which only a daily cycle needs.
        """
        out, agent = Output(), self.agent
        if self._evidence.advance(world_time):
            agent.observe(self._evidence.log_phi, self._evidence.id)
        if self._calendar and self._calendar.turn(date, now) and self._evidence.set_hour(self._calendar.hour):
            agent.observe(self._evidence.log_phi, self._evidence.id)
        try:
            self._take(event, now)
        except wire.Refusal as refusal:
            self.notices.add(refusal.kind, str(refusal), now)
        if event is None and self._ticks.due(now):  # only at an alarm, which a host with a backlog puts off
            if self._evidence.fade():
                agent.observe(self._evidence.log_phi, self._evidence.id)
            agent.tick(now)
            out.beacon = self._beacon = self._choose_neighbours()
            out.give_up = [name for name, peer in agent.links.peers.items() if peer.is_futile(now)]
        if agent.links.listed != self._neighbours:
            out.neighbours = self._neighbours = agent.links.listed
        out.lossy, last = agent.links.lossy, agent.belief
        agent.step(now, out)
        self._report(now, out, changed=agent.belief is not last)
        out.wake = min(out.wake, self._ticks.next, self._reports.next)
        return out

    def _take(self, event: Event, now: float) -> None:
        match event:
            case Received():
                self.agent.receive(event, now)
            case Observed():
                with wire.refusing(ModelError, "bad_evidence", "kept the last evidence"):
                    self._evidence.observe(event)
                self.agent.observe(self._evidence.log_phi, self._evidence.id)
            case Listed(names):
                with wire.refusing(ModelError, "bad_neighbours", "kept the last neighbours"):
                    self.agent.links.list_neighbours(names)
            case Moved(x, y) if self._proximity:
                self._proximity.move(x, y)
            case wire.Beacon() if self._proximity:
                self._proximity.hear(event)
            case Leaving():
                self.agent.leave()

    def _choose_neighbours(self) -> wire.Beacon | None:
        """Every robot hears every beacon, so while it names the same neighbours, every second one is left out."""
        proximity, links = self._proximity, self.agent.links
        beacon = proximity.tick() if proximity else None
        if not (proximity and beacon):
            return None
        parting = [name for name in proximity.parting if name in links.peers][: wire.MAX_DEGREE - len(proximity.chosen)]
        if {*proximity.chosen, *parting} != set(links.listed) or set(parting) != links.parting:
            links.list_neighbours(proximity.chosen, parting=parting, expected=False)
        repeats = self._beacon and beacon.neighbours and self._beacon.neighbours == beacon.neighbours
        return None if repeats and self._may_skip_beacons else beacon

    def _report(self, now: float, out: Output, changed: bool) -> None:
        repeat = self._reports.due(now)
        if changed or repeat:
            out.belief, out.belief_age = self.agent.belief, now - self.agent.computed_at
            out.decision = self._decider.update(self._entry.variable, out.belief, repeat)

    def explain(self, place: str) -> dict[str, Any] | None:
        belief = self.agent.belief.probabilities
        return self._evidence.explain(belief) if belief and place == self.name else None
