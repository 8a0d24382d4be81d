"""Agreeing on a plan with no coordinator.

Every robot runs the best proposal among its own and its neighbours', so the best one spreads. One that covers the
network as the robot sees it beats one that does not; then the later epoch wins, then the lower cost, then the digest.
A slightly outdated plan is still run, and is still exact for what it covers: that keeps a moving fleet in beliefs.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from lc_ros.model.fleet import Settings
from lc_ros.protocol.proposal import Proposal, search, write_proposal
from lc_ros.protocol.timing import PACE, Job, Timing
from lc_ros.protocol.topology import Topology, View


class Agreement:
    """Which proposal a robot prefers, and when it should search for one itself."""

    def __init__(self, name: str, settings: Settings, timing: Timing, topology: Topology) -> None:
        self._name, self._settings, self._timing, self._topology = name, settings, timing, topology
        self.view: View = topology.view(0.0)
        self.current: Proposal | None = None
        self.job: Job[Proposal] | None = None
        self._epoch = 0  # the highest seen
        self._spoilt = -1  # loose messages under epochs up to this one may hold zeros that are no longer true
        self._changed: tuple[float, float] | None = None  # when the first and last announcement since the view came
        self._adopted_at = self._unplanned_since = -math.inf
        self.dangling_since = math.inf

    @property
    def covers_view(self) -> bool:
        return self.current is not None and self.current.fingerprint == self.view.fingerprint

    @property
    def settled(self) -> bool:
        return self.covers_view and self._changed is None and not self.view.dangling

    def topology_changed(self, now: float) -> None:
        self._changed = (self._changed[0] if self._changed else now, now)

    @property
    def review_at(self) -> float:
        """When to look at the topology: once it is quiet, or has been busy for long. Larger fleets wait longer."""
        if self._changed is None:
            return math.inf
        quiet = self._timing.heartbeat / 6 * (1 + len(self._topology.announcements) / 100)
        return min(self._changed[1] + quiet, self._changed[0] + 4 * quiet)

    def review(self, now: float) -> None:
        if self._changed is not None:
            if self.covers_view or not self.view.members:
                self._unplanned_since = now
            self.view, self._changed = self._topology.view(now), None
            self.dangling_since = min(self.dangling_since, now) if self.view.dangling else math.inf

    def ranked(self, candidates: Iterable[Proposal]) -> list[Proposal]:
        """The candidates that beat the current proposal, best first."""

        def badness(proposal: Proposal) -> tuple[bool, int, tuple[int, float], str]:
            return proposal.fingerprint != self.view.fingerprint, -proposal.epoch, proposal.cost, proposal.digest

        ranked = sorted(candidates, key=badness)
        self._epoch = max([self._epoch, *(proposal.epoch for proposal in ranked)])
        return [proposal for proposal in ranked if self.current is None or badness(proposal) < badness(self.current)]

    def adopt(self, proposal: Proposal, now: float) -> None:
        self.current, self._adopted_at, self._unplanned_since = proposal, now, now

    def search_at(self, has_belief: bool) -> float:
        """When to search. Robots take turns in name order, so the first usually spares the others the work."""
        if self.job is not None or self.covers_view or not self.view.members:
            return math.inf
        turn = list(self.view.members).index(self._name)
        wait = self._timing.timeout / 2
        due = self._unplanned_since + (wait * (turn + 1 + len(self.view.members) / 50) if turn else 0)
        if self.view.dangling:
            due = max(due, self.dangling_since + wait)
        # Give the last plan time to reach every robot's belief before replacing it.
        return max(due, self._adopted_at + (4 * PACE if has_belief else wait / 2))

    def start_search(self) -> Job[Proposal]:
        view, settings, epoch = self.view, self._settings, self._epoch + 1
        self.job = Job(lambda: search(view, settings, epoch))
        return self.job

    def found(self, now: float) -> Proposal:
        assert self.job is not None
        job, self.job = self.job, None
        self._adopted_at = now  # also if the proposal loses or the search failed: do not search again at once
        return job.result()

    def zero_lifted(self) -> None:
        """A state that evidence had ruled out is possible again. Loops of loose links could keep it at zero."""
        self._spoilt = self._epoch

    def fresh_copy(self) -> Proposal | None:
        """The current plan under a new epoch, which restarts every loose message, if that is needed."""
        current = self.current
        if current is None or not current.plan.loose or current.epoch > self._spoilt:
            return None
        return write_proposal(current.plan, current.members, self._epoch + 1, current.cost)
