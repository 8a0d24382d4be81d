"""One robot's state machine.

The host reports events (`hear`, `receive`, `observe`, `set_neighbours`, and `tick` once per heartbeat) and then calls
`step`, which returns what to send, run and publish. `now` is seconds on any steady clock and is never sent.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from lc_ros.model.errors import ModelError, OverBudgetError
from lc_ros.model.fleet import DISTRIBUTED_METHODS, ROBOT_BUDGET, Entry
from lc_ros.model.robot import Evidence
from lc_ros.protocol import wire
from lc_ros.protocol.agreement import Agreement
from lc_ros.protocol.belief import Belief, believe
from lc_ros.protocol.links import Links
from lc_ros.protocol.matrices import check_size
from lc_ros.protocol.notices import Notices
from lc_ros.protocol.peer import INFERENCE, PROPOSAL, Peer
from lc_ros.protocol.proposal import Proposal, parse_proposal
from lc_ros.protocol.run import Run
from lc_ros.protocol.timing import PACE, Job, Pacer, Timing
from lc_ros.protocol.topology import parse_announcement

_INLINE_TABLE = 2**14  # entries; computing on a larger table is the host's job, off the heartbeats' thread


@dataclass
class Output:
    heartbeat: wire.Heartbeat | None = None
    packets: dict[str, wire.Packet] = field(default_factory=dict)  # by neighbour
    jobs: list[Job[Any]] = field(default_factory=list)  # to run, on any thread
    belief: Belief | None = None  # if it has changed
    wake: float = math.inf  # step again by this time, even if nothing happens


class Agent:
    """Knows its own entry and nothing else. `incarnation` must be new and random at every start."""

    def __init__(self, entry: Entry, incarnation: int, timing: Timing, now: float) -> None:
        self.entry, self.name, self.timing = entry, entry.robot.name, timing
        self.budget = entry.settings.max_table or ROBOT_BUDGET
        if entry.settings.method not in DISTRIBUTED_METHODS:
            raise ModelError(f"robots cannot run {entry.settings.method}; use one of {', '.join(DISTRIBUTED_METHODS)}")
        if len(entry.robot.states) > self.budget:
            raise OverBudgetError(f"{self.name} has more states than its table budget of {self.budget}; raise that")
        self.notices = Notices()
        self.links = Links(entry, incarnation, self.budget, timing, self.notices)
        self.links.list_neighbours(entry.neighbours, now)
        self._agreement = Agreement(self.name, entry.settings, timing, self.links.topology)
        self._offered = False  # a neighbour has sent a proposal that has not been weighed
        self._pacer = Pacer()
        self._gossip_pause = timing.heartbeat * (0.2 + 0.6 * (incarnation % 101) / 100)  # in step, no batch would form
        self._leaving = False

        self.run: Run | None = None
        self._held: Run | None = None  # the last run with a belief, while the current one has none
        self._outdated_at = math.inf  # when the belief's plan stopped covering the network
        self._log_phi, self._evidence_id, self._lifetime = entry.robot.log_potential(entry.evidence), 0, math.inf
        self.belief = Belief(self.name, entry.robot.states, reason="starting")
        self.computed_at = self._ticked_at = self._resynced_at = now

    def observe(self, evidence: Evidence | None, lifetime: float = math.inf, evidence_id: int = 0) -> None:
        """Replace this robot's evidence. Raises ModelError, and keeps the old, if it is malformed."""
        if not lifetime > 0:
            raise ModelError(f"the lifetime of evidence must be above 0, not {lifetime}")
        log_phi = self.entry.robot.log_potential(evidence)
        if self._log_phi.min() == -math.inf and (log_phi[self._log_phi == -math.inf] > -math.inf).any():
            couplings = self.links.couplings.values()
            if self._log_phi.max() == -math.inf or any(link.log_table.min() == -math.inf for link in couplings):
                self._agreement.zero_lifted()
                self._offered = True
        self._log_phi, self._evidence_id, self._lifetime = log_phi, evidence_id, lifetime
        for run in self.runs():
            run.observe(log_phi, evidence_id)

    def age_evidence(self, seconds: float) -> None:
        """Let time pass in the robot's world, which stands still while a simulation is paused."""
        self._lifetime -= seconds
        if self._lifetime <= 0:
            self.observe(None)

    def set_neighbours(self, names: Iterable[str], now: float, expected: bool = True) -> None:
        """Replace the neighbours. If they are `expected`, beliefs are not complete without them."""
        self.links.list_neighbours(names, now, expected)

    def leave(self, now: float) -> None:
        """The next step is the last: it drops every link and withdraws the belief."""
        self.set_neighbours([], now)
        self._leaving, self._pacer = True, Pacer()

    def tick(self, now: float) -> None:
        if now - self._ticked_at < self.timing.heartbeat / 2:  # a timer catching up after a pause
            return
        self._ticked_at = now
        self.links.tick(now)
        if self.run:
            self.run.tick()
        if now - max(self._agreement.dangling_since, self._resynced_at) > 2 * self.timing.timeout:
            self._resynced_at = now  # an announcement was forgotten here, or refused
            for peer in self.links.peers.values():
                peer.ask_for_everything()

    def hear(self, source: str, beat: wire.Heartbeat, now: float) -> None:
        """A heartbeat from the topic of `source`, which may be this robot's own."""
        try:
            self._check_origin(source, beat)
            self.links.hear(beat, now)
        except wire.Refusal as refusal:
            self._refuse(source, refusal, now)

    def receive(self, source: str, packet: wire.Packet, now: float) -> None:
        """A message from the link with `source`. A bad one is refused whole."""
        try:
            self._check_origin(source, packet)
            peer = self.links.peers.get(source)
            if peer and peer.coupling and peer.incarnation == packet.incarnation:
                self._receive(peer, packet, now)
        except wire.Refusal as refusal:
            self._refuse(source, refusal, now)

    def _check_origin(self, source: str, message: wire.Heartbeat | wire.Packet) -> None:
        wire.check_version(message.version)
        if message.sender != source or (source != self.name and source not in self.links.listed):
            raise wire.Refusal("not_a_neighbour", f"{message.sender!r:.80} is not this robot's neighbour on that link")

    def _refuse(self, source: str, refusal: wire.Refusal, now: float) -> None:
        self.notices.add(refusal.kind, f"refused a message from {source}: {refusal}", now)

    def _receive(self, peer: Peer, packet: wire.Packet, now: float) -> None:
        if len(packet.announcements) > wire.MAX_FLEET + 1:
            raise wire.Refusal("oversized", f"{len(packet.announcements):,} announcements")
        announcements = [parse_announcement(text) for text in packet.announcements]
        proposal = parse_proposal(packet.proposal) if packet.proposal else None
        part = packet.inference
        if part.plan:
            check_size(part, self.budget)
            if self.run and part.plan == self.run.proposal.digest and peer.is_newest(INFERENCE, packet):
                self.run.receive(peer.name, part)
        peer.accept(packet, proposal)
        self._offered |= proposal is not None and proposal is not self._agreement.current
        if announcements and self.links.learn(peer, announcements, now):
            self._agreement.topology_changed(now)

    def step(self, now: float) -> Output:
        out = Output()
        if now < self._pacer.ready_at:
            out.wake = self._pacer.ready_at
            return out
        self._agree(now, out)
        worked = self._infer(out)
        if not self.links.muted:
            out.heartbeat = self.links.heartbeat() if self.links.beat_due else None
            for name, peer in self.links.peers.items():
                if now >= peer.send_at:
                    out.packets[name] = self._packet(peer)
                    peer.quiet_until = now + self._gossip_pause
                out.wake = min(out.wake, peer.send_at)
        if worked or out.packets or out.heartbeat:
            self._pacer.spend(now)
        self._publish(now, out, worked)
        if self._agreement.job or any(run.job or run.has_work for run in self.runs()):
            out.wake = min(out.wake, now + PACE)
        return out

    def runs(self) -> list[Run]:
        return [run for run in (self.run, self._held) if run]

    def _agree(self, now: float, out: Output) -> None:
        agreement = self._agreement
        if now >= self.links.announce_at:
            self.links.announce(now)
            agreement.topology_changed(now)
        searched = agreement.job is not None and agreement.job.done
        if searched or self._offered or now >= agreement.review_at:
            self._offered = False
            agreement.review(now)
            self._choose([agreement.found(now)] if searched else [], now)
            if fresh := agreement.fresh_copy():
                self._choose([fresh], now)
        search_at = agreement.search_at(self.run is not None and self.run.outputs.belief is not None)
        if now >= search_at:
            agreement.review(now)
            if not agreement.covers_view:
                out.jobs.append(agreement.start_search())
        out.wake = min(self.links.announce_at, agreement.review_at, search_at if search_at > now else math.inf)

    def _choose(self, own: list[Proposal], now: float) -> None:
        offers = {peer.proposal: name for name, peer in self.links.peers.items() if peer.proposal}
        for proposal in self._agreement.ranked([*own, *offers]):
            try:
                if self._can_run(proposal):
                    self._adopt(proposal, now)
                    return
            except wire.Refusal as refusal:
                self._refuse(offers.get(proposal, self.name), refusal, now)

    def _can_run(self, proposal: Proposal) -> bool:
        """False for a plan made before or without this robot or one of its links; a Refusal for a wrong one."""
        members, couplings = proposal.members, self.links.couplings
        if members.get(self.name) != (self.links.incarnation, len(self.entry.robot.states)):
            return False
        if proposal.plan.table(self.name) > self.budget:
            raise wire.Refusal("invalid_plan", f"its plan needs a table above this robot's budget of {self.budget:,}")
        return all(
            name in couplings and members[name] == (couplings[name].incarnation, couplings[name].log_table.shape[1])
            for name in proposal.plan.roles[self.name]
        )

    def _adopt(self, proposal: Proposal, now: float) -> None:
        self._agreement.adopt(proposal, now)
        if self.run and self.run.outputs.belief:
            self._held = self.run
        tables = {name: self.links.couplings[name].log_table for name in proposal.plan.roles[self.name]}
        self.run = Run(proposal, self.name, tables, self.entry.settings, self._log_phi)
        self.run.observe(self._log_phi, self._evidence_id)
        for name, peer in self.links.peers.items():
            if peer.proposal is not proposal:
                self.links.tell(PROPOSAL, [name])
            if peer.inference.plan == proposal.digest:
                try:
                    self.run.receive(name, peer.inference)
                except wire.Refusal as refusal:
                    self._refuse(name, refusal, now)

    def _infer(self, out: Output) -> bool:
        """Start and finish computations, and return whether one finished."""
        worked = False
        for run in self.runs():
            if run.has_work:
                job = run.start()
                if run.table <= _INLINE_TABLE:
                    job.run()
                else:
                    out.jobs.append(job)
            if run.job and run.job.done:
                first = run.outputs.belief is None
                news, worked = run.finish(), True
                self.links.tell(INFERENCE, news if run is self.run else ())
                if first and run.outputs.belief:
                    self._held, self._outdated_at = None, math.inf
        if self.run and self.run.plan.loose:
            delivered = {name for name, peer in self.links.peers.items() if peer.delivered}
            self.links.tell(INFERENCE, self.run.spread_calm(delivered))
        return worked

    def _packet(self, peer: Peer) -> wire.Packet:
        sequence, known = self.links.next_sequence(), self.links.topology.announcements
        items, since = peer.send(sequence, known)
        return wire.Packet(
            wire.VERSION, self.name, self.links.incarnation, sequence, since,
            [known[item].text for item in items if item in known],
            self.run.proposal.text if self.run and PROPOSAL in items else "",
            self.run.inference_for(peer.name) if self.run and INFERENCE in items else wire.Inference(),
        )  # fmt: skip

    def _publish(self, now: float, out: Output, worked: bool) -> None:
        """An outdated plan's belief is still exact for what it covers, and stands for one timeout at most."""
        current = self.run is not None and self.run.outputs.belief is not None
        self._outdated_at = math.inf if current and self._agreement.covers_view else min(self._outdated_at, now)
        run = self.run if current else self._held
        if self._leaving or self.links.muted:
            reason = "shut down" if self._leaving else "another running robot has this name"
            belief = Belief(self.name, self.entry.robot.states, reason=reason)
        elif run is None or now - self._outdated_at > self.timing.timeout:
            reason = "waiting for neighbours' messages" if self._agreement.covers_view else "agreeing on a plan"
            belief = Belief(self.name, self.entry.robot.states, reason=reason)
        else:
            settled = current and self._agreement.settled and self.links.announce_at == math.inf
            belief = believe(self.entry, run, settled, self._agreement.view.whole)
            self.computed_at = now if worked else self.computed_at
        if belief != self.belief:
            self.belief = out.belief = belief
