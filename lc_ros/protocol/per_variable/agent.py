"""The protocol at one robot: links, then announcements, then a plan, then inference under it."""

import math

from lc_ros.model.errors import ModelError, OverBudgetError
from lc_ros.model.model import DISTRIBUTED_METHODS, ROBOT_BUDGET, Entry, Settings
from lc_ros.model.potentials import Array
from lc_ros.protocol import wire
from lc_ros.protocol.belief import Belief
from lc_ros.protocol.interface import Output, Received
from lc_ros.protocol.notices import Notices
from lc_ros.protocol.per_variable.agreement import Agreement, AgreementState
from lc_ros.protocol.per_variable.believing import believe
from lc_ros.protocol.per_variable.computation import Computation
from lc_ros.protocol.per_variable.delivery import INFERENCE, PROPOSAL
from lc_ros.protocol.per_variable.freshness import Claim, Freshness
from lc_ros.protocol.per_variable.gossip import Gossip
from lc_ros.protocol.per_variable.links import EVERYONE, Links
from lc_ros.protocol.per_variable.matrices import check_size
from lc_ros.protocol.per_variable.peer import Peer
from lc_ros.protocol.per_variable.proposal import Proposal, parse_proposal
from lc_ros.protocol.per_variable.topology import parse_announcement
from lc_ros.protocol.timing import PACE, Timing, TokenBucket

_INLINE_TABLE = 2**14  # entries; computing on a larger table is the host's job, off the heartbeats' thread


def check_method(settings: Settings) -> None:
    if settings.method not in DISTRIBUTED_METHODS:
        raise ModelError(f"robots cannot run {settings.method}; use one of {', '.join(DISTRIBUTED_METHODS)}")


class Agent:
    def __init__(
        self, entry: Entry, incarnation: int, timing: Timing, notices: Notices, log_phi: Array, now: float
    ) -> None:
        self._entry, self._name, self._timing, self._notices = entry, entry.variable.name, timing, notices
        self.budget = entry.settings.max_table or ROBOT_BUDGET
        check_method(entry.settings)
        if len(entry.variable.states) > self.budget:
            raise OverBudgetError(f"{self._name} has more states than its table budget of {self.budget}; raise that")
        self.links = Links(entry, incarnation, timing, notices)
        self.links.list_neighbours(entry.neighbours)
        self.gossip = Gossip(entry, self.budget, self.links, timing, notices)
        self.agreement = Agreement(self._name, entry.settings, timing, self.gossip.topology)
        self._offered = False  # a neighbour has sent a proposal that has not been weighed
        self._spared: set[str] = set()  # neighbours that were not sent the plan, since they have it or will get it
        self._pacer = TokenBucket()  # of steps that compute or send
        self._rounds = TokenBucket()  # of computations that are news to a neighbour
        self._gossip_pause = timing.heartbeat * (0.2 + 0.6 * (incarnation % 101) / 100)  # in step, no batch would form
        self._ticked = self._leaving = False
        self._resynced_at = now

        self._log_phi, self._evidence_id = log_phi, 0
        self.computation: Computation | None = None  # under the plan that is agreed
        self.freshness: Freshness | None = None  # of that computation
        self._stand_in: Computation | None = None  # the last one with a belief, while that one has none
        self._belief_expires_at: float | None = None  # once its plan no longer covers the network
        self.belief = Belief(robot=self._name, states=entry.variable.states, reason="starting")
        self._grounds: tuple[object, ...] = ()  # all that it depends on, unless something is computed
        self.computed_at = now

    def computations(self) -> list[Computation]:
        return [computation for computation in (self.computation, self._stand_in) if computation]

    # Events

    def observe(self, log_phi: Array, evidence_id: int) -> None:
        ruled_out = self._log_phi == -math.inf
        if (log_phi[ruled_out] > -math.inf).any() and (ruled_out.all() or self._has_hard_link()):
            self.agreement.restart_loose_messages()
            self._offered = True
        self._log_phi, self._evidence_id = log_phi, evidence_id
        for computation in self.computations():
            computation.observe(log_phi, evidence_id)

    def _has_hard_link(self) -> bool:
        return any(coupling.log_table.min() == -math.inf for coupling in self.links.couplings().values())

    def leave(self) -> None:
        self.links.list_neighbours([])
        self._leaving, self._pacer = True, TokenBucket()

    def tick(self, now: float) -> None:
        """Once per heartbeat."""
        self.links.tick(now)
        if not self._ticked:  # a slow start is no reason to give up on neighbours
            self._ticked = True
            self.gossip.wait_again(now)
        if self.computation:
            self.computation.tick()
        half_announced = self.agreement.half_announced_since
        if half_announced is not None and now - max(half_announced, self._resynced_at) > 2 * self._timing.timeout:
            self._resynced_at = now  # an announcement was forgotten here, or refused
            for peer in self.links.peers.values():
                peer.inbox.ask_for_everything()

    def receive(self, received: Received, now: float) -> None:
        """A bad heartbeat or packet is refused whole."""
        source, message = received
        try:
            if isinstance(message, wire.Parcel):
                self._receive(source, message.pulse, now, in_parcel=True)
                message = message.packet
            self._receive(source, message, now)
        except wire.Refusal as refusal:
            self._refuse(source, refusal, now)

    def _receive(
        self, source: str, message: wire.Heartbeat | wire.Pulse | wire.Packet, now: float, in_parcel: bool = False
    ) -> None:
        body, pulse = (message.heartbeat, message) if isinstance(message, wire.Pulse) else (message, None)
        wire.check_version(body.version)
        if body.sender != source:
            raise wire.Refusal("not_a_neighbour", f"{body.sender!r:.80} is not this robot's neighbour on that link")
        if source != self._name and source not in self.links.listed:
            return  # a former neighbour, who does not know yet
        if isinstance(body, wire.Heartbeat):
            self._hear(source, pulse, self.links.hear(body, pulse, now, in_parcel))
        elif (peer := self.links.peers.get(source)) and peer.coupling and peer.incarnation == body.incarnation:
            self._receive_packet(peer, body, now)

    def _refuse(self, source: str, refusal: wire.Refusal, now: float) -> None:
        self._notices.add(refusal.kind, f"refused a message from {source}: {refusal}", now)

    def _hear(self, sender: str, pulse: wire.Pulse | None, claim: Claim | None) -> None:
        if self.computation and self.freshness:
            if pulse is None:
                self._trust(sender, self.freshness)
            elif pulse.plan == self.computation.proposal.digest:
                if claim:
                    self.freshness.hear(sender, claim)
            elif sender in self._spared:  # it has left the plan since, or has not had it from anyone
                self._spared.remove(sender)
                self.gossip.tell(PROPOSAL, [sender])

    def _trust(self, name: str, freshness: Freshness) -> None:
        """A neighbour that sends plain heartbeats makes no claims, so each counts as one."""
        peer = self.links.peers.get(name)
        if peer and peer.up and not peer.pulses:
            freshness.hear(name, Claim(as_of=peer.heard_at, sequence=1))

    def _receive_packet(self, peer: Peer, packet: wire.Packet, now: float) -> None:
        if len(packet.announcements) > wire.MAX_FLEET + 1:
            raise wire.Refusal("oversized", f"{len(packet.announcements):,} announcements")
        announcements = [parse_announcement(text) for text in packet.announcements]
        proposal = parse_proposal(packet.proposal) if packet.proposal else None
        if packet.inference.plan:
            check_size(packet.inference, self.budget)
            if peer.inbox.is_newest(INFERENCE, packet):
                self._fuse(peer.name, packet.inference, packet.sequence)
        peer.inbox.accept(packet, proposal)
        can_wait = peer.direct and not (proposal or packet.inference.plan)
        if (self.links.is_prompt(peer) and not can_wait) or (not peer.up and peer.pulses):
            self.links.beat_of(peer).asked = True
        self._offered |= proposal is not None and proposal is not self.agreement.current
        if announcements and self.gossip.learn(peer, announcements, now):
            self.agreement.topology_changed(now)

    def _fuse(self, sender: str, part: wire.Inference, sequence: int) -> None:
        if self.computation and self.freshness and part.plan == self.computation.proposal.digest:
            self.computation.receive(sender, part)
            if len(part.data):
                self.freshness.received_matrix(sender, sequence)
                self._trust(sender, self.freshness)

    # A step

    def step(self, now: float, out: Output) -> None:
        self.gossip.follow_links(now)
        if now < self._pacer.ready_at:
            out.wake = self._pacer.ready_at
            return
        self._agree(now, out)
        worked = self._infer(now, out)
        if not self.links.muted:
            self._send(now, out)
        if worked or out.packets or out.parcels or out.pulse:
            self._pacer.spend(now)
        self._update_belief(now, worked)
        if self.agreement.search or any(computation.busy for computation in self.computations()):
            out.wake = min(out.wake, now + PACE)

    def _agree(self, now: float, out: Output) -> None:
        agreement = self.agreement
        if now >= self.gossip.announce_at:
            self.gossip.announce(now)
            agreement.topology_changed(now)
        searched = agreement.search is not None and agreement.search.done
        if searched or self._offered or now >= agreement.review_at:
            self._offered = False
            agreement.review(now)
            self._choose([agreement.found(now)] if searched else [], now)
            if restarted := agreement.restarted_plan():
                self._choose([restarted], now)
        search_at = agreement.search_at(self.computation is not None and self.computation.has_belief)
        if now >= search_at:
            agreement.review(now)
            if not agreement.covers_view:
                out.jobs.append(agreement.start_search())
        out.wake = min(self.gossip.announce_at, agreement.review_at, search_at if search_at > now else math.inf)

    def _choose(self, own: list[Proposal], now: float) -> None:
        offers = {peer.inbox.proposal: name for name, peer in self.links.peers.items() if peer.inbox.proposal}
        for proposal in self.agreement.ranked([*own, *offers]):
            try:
                if (tables := self._tables_for(proposal)) is not None:
                    self._adopt(proposal, tables, now)
                    return
            except wire.Refusal as refusal:
                self._refuse(offers.get(proposal, self._name), refusal, now)

    def _tables_for(self, proposal: Proposal) -> dict[str, Array] | None:
        """None for a plan made before or without this robot or one of its links; a Refusal for a wrong one."""
        if proposal.members.get(self._name) != (self.links.incarnation, len(self._entry.variable.states)):
            return None
        if proposal.plan.table(self._name) > self.budget:
            raise wire.Refusal("invalid_plan", f"its plan needs a table above this robot's budget of {self.budget:,}")
        tables, couplings = {}, self.links.couplings()
        for name in proposal.plan.roles[self._name]:
            coupling = couplings.get(name)
            if coupling is None or proposal.members[name] != (coupling.incarnation, coupling.log_table.shape[1]):
                return None
            tables[name] = coupling.log_table
        return tables

    def _adopt(self, proposal: Proposal, tables: dict[str, Array], now: float) -> None:
        self.agreement.adopt(proposal, now)
        if self.computation and self.computation.has_belief:
            self._stand_in = self.computation
        self.computation = Computation(proposal, self._name, tables, self._entry.settings, self._log_phi)
        self.computation.observe(self._log_phi, self._evidence_id)
        self.freshness = Freshness(self._name, proposal.plan.neighbours[self._name], proposal.plan.hops, self._timing)
        self._spared.clear()
        for name, peer in self.links.peers.items():
            if peer.inbox.proposal is proposal or (peer.direct and name not in proposal.plan.neighbours[self._name]):
                self._spared.add(name)
                peer.outbox.unsent.pop(PROPOSAL, None)
            else:
                self.gossip.tell(PROPOSAL, [name])
            try:
                self._fuse(name, peer.inbox.inference, peer.inbox.newest[INFERENCE])
            except wire.Refusal as refusal:
                self._refuse(name, refusal, now)

    def _infer(self, now: float, out: Output) -> bool:
        """Start and finish computing, and return whether anything finished."""
        if not (self.computation and self.freshness):
            return False
        current, stand_in = self.computation, self._stand_in
        had_belief = current.has_belief
        may_start = now >= self._rounds.ready_at
        if current.has_work and may_start:
            self.freshness.job_started(now)
        news = self._work_on(current, out) if may_start or current.job else None
        if news:
            self._rounds.spend(now, tokens=1 + int(self.links.pace(news) / PACE))
        if news is not None:
            self.gossip.tell(INFERENCE, news)
            self.freshness.job_finished(news, self.links.sequence + 1)
        if not current.busy:
            self.freshness.nothing_to_compute(now)
        if current.plan.loose:
            delivered = {name for name, peer in self.links.peers.items() if peer.up and peer.outbox.delivered}
            self.gossip.tell(INFERENCE, current.spread_convergence(delivered))
        if current.has_belief and not had_belief:
            self._stand_in = self._belief_expires_at = None
        elif stand_in and self._work_on(stand_in, out) is not None:
            return True
        return news is not None

    @staticmethod
    def _work_on(computation: Computation, out: Output) -> set[str] | None:
        """The neighbours to whom a finished job is news; None if none has finished."""
        if computation.has_work:
            job = computation.start()
            if computation.table <= _INLINE_TABLE:
                job.run()
            else:
                out.jobs.append(job)
        return computation.finish() if computation.job and computation.job.done else None

    def _send(self, now: float, out: Output) -> None:
        links, may_be_complete = self.links, self.agreement.view.whole  # or no claim is worth a heartbeat of its own
        for name in self.freshness.kept_waiting(now) if self.freshness and may_be_complete else ():
            if name in links.peers:
                links.beat_of(links.peers[name]).due = True
        for name, peer in links.peers.items():
            if not peer.idle:
                prompt = links.is_prompt(peer)
                if now >= peer.send_at(prompt) or (peer.waits_for_heartbeat and now >= links.beat_at(name)):
                    out.packets[name] = self._packet(peer, prompt, now)
                out.wake = min(out.wake, peer.send_at(prompt))
        for to in list(links.beats):
            self._beat(to, now, out)
        out.wake = min(out.wake, *map(links.beat_at, links.beats))

    def _beat(self, to: str, now: float, out: Output) -> None:
        """Send an audience its heartbeat if that is due, or can share a parcel with a packet."""
        shares = to in out.packets and self.links.peers[to].fits_parcel(out.packets[to])
        if shares or now >= self.links.beat_at(to):
            plan = self.computation.proposal.digest if self.computation else ""
            pulse = self.links.pulse(now, to, plan, self.freshness)
            if to == EVERYONE:
                out.pulse = pulse
            else:
                packet = out.packets.pop(to) if shares else wire.Packet(wire.VERSION, self._name, 0, 0)
                out.parcels[to] = wire.Parcel(packet=packet, pulse=pulse)

    def _packet(self, peer: Peer, prompt: bool, now: float) -> wire.Packet:
        links, computation, known = self.links, self.computation, self.gossip.topology.announcements
        head = wire.VERSION, self._name, links.incarnation, links.next_sequence()
        if not peer.up:
            peer.probe.sent(links.sequence, now)
            return wire.Packet(*head).padded(peer.probe.size)
        items, since = peer.outbox.take(peer.acknowledged_within(prompt), now)
        packet = wire.Packet(
            *head,
            since=since,
            announcements=[known[item].text for item in items if item in known],
            proposal=computation.proposal.text if computation and PROPOSAL in items else "",
            inference=computation.inference_for(peer.name) if computation and INFERENCE in items else wire.Inference(),
        )
        pause = self._gossip_pause * (6 if self.agreement.robots_arriving else 1) + peer.round_trip
        peer.outbox.sent(packet, known, quiet_until=math.inf if peer.direct else now + pause)
        return packet

    def _update_belief(self, now: float, worked: bool) -> None:
        """An outdated plan's belief is still exact for what it covers, and stands for one timeout at most."""
        current = self.computation is not None and self.computation.has_belief
        if current and self.agreement.covers_view:
            self._belief_expires_at = None
        elif self._belief_expires_at is None:
            self._belief_expires_at = now + self._timing.timeout
        computation = self.computation if current else self._stand_in
        if self._leaving or self.links.muted:
            belief = self._pending("shut down" if self._leaving else "another running robot has this name")
        elif computation is None or now > (self._belief_expires_at or math.inf):
            belief = self._pending(
                "waiting for neighbours' messages" if self.agreement.covers_view else "agreeing on a plan"
            )
        else:
            settled = current and self.agreement.state is AgreementState.AGREED and self.gossip.announce_at == math.inf
            fresh = self.freshness is not None and self.freshness.is_fresh(now)
            complete = settled and self.agreement.view.whole and fresh
            grounds = (computation, settled, complete, computation.converged)
            if grounds == self._grounds and not worked and self.belief.plan:
                return
            self._grounds, belief = grounds, believe(self._entry, computation, settled=settled, complete=complete)
            self.computed_at = now if worked else self.computed_at
        if belief != self.belief:
            self.belief = belief

    def _pending(self, reason: str) -> Belief:
        return Belief(robot=self._name, states=self._entry.variable.states, reason=reason)
