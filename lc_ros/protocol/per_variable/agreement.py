"""Agreeing on a plan with no coordinator.

Every robot runs the best proposal among its own and its neighbours', so the best one spreads. One that covers the
network as the robot sees it beats one that does not; then the later epoch wins, then the lower cost, then the digest.
A slightly outdated plan is still run, and is still exact for what it covers: that keeps a moving fleet in beliefs.
"""

import math
from collections.abc import Iterable
from enum import Enum

from lc_ros.model.model import Settings
from lc_ros.protocol.per_variable.proposal import Proposal, search, write_proposal
from lc_ros.protocol.per_variable.topology import Topology, View
from lc_ros.protocol.timing import PACE, Job, Timing


class AgreementState(Enum):
    """Any announcement that is news leads back to GATHERING."""

    GATHERING = "gathering"  # announcements are arriving; they are read once they pause
    HALF_ANNOUNCED = "half announced"  # one end has announced a link and the other has not, so more will come
    WAITING = "waiting"  # no plan covers the network, and it is not yet this robot's turn to search
    SEARCHING = "searching"
    AGREED = "agreed"  # the plan covers the network


class Agreement:
    """Which proposal a robot prefers, and when it should search for one itself."""

    def __init__(self, name: str, settings: Settings, timing: Timing, topology: Topology) -> None:
        self._name, self._settings, self._timing, self._topology = name, settings, timing, topology
        self.view: View = topology.view(0.0)
        self.current: Proposal | None = None
        self.search: Job[Proposal] | None = None
        self._epoch = 0  # the highest seen
        self._restart_up_to = -1  # plans with loose links and an epoch up to this one must start again
        self._changed: tuple[float, float] | None = None  # when the first and last announcement since the view came
        self._adopted_at = self._unplanned_since = -math.inf
        self.half_announced_since: float | None = None

    @property
    def covers_view(self) -> bool:
        return self.current is not None and self.current.fingerprint == self.view.fingerprint

    @property
    def robots_arriving(self) -> bool:
        """The network has grown since the plan, and more robots are expected. Their news can travel together."""
        view, current = self.view, self.current
        return not view.whole and current is not None and current.members.items() < view.members.items()

    @property
    def state(self) -> AgreementState:
        if self._changed is not None or not self.view.members:
            return AgreementState.GATHERING
        if self.view.half_announced:
            return AgreementState.HALF_ANNOUNCED
        if self.covers_view:
            return AgreementState.AGREED
        return AgreementState.SEARCHING if self.search else AgreementState.WAITING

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
            if not self.view.half_announced:
                self.half_announced_since = None
            elif self.half_announced_since is None:
                self.half_announced_since = now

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
        if self.search is not None or self.covers_view or not self.view.members:
            return math.inf
        turn = list(self.view.members).index(self._name)
        wait = self._timing.timeout / 2
        due = self._unplanned_since + (wait * (turn + 1 + len(self.view.members) / 50) if turn else 0)
        if self.half_announced_since is not None:
            due = max(due, self.half_announced_since + wait)
        if self.robots_arriving:
            due = max(due, self._adopted_at + wait)
        # Give the last plan time to reach every robot's belief before replacing it.
        return max(due, self._adopted_at + (4 * PACE if has_belief else wait / 2))

    def start_search(self) -> Job[Proposal]:
        view, settings, epoch = self.view, self._settings, self._epoch + 1
        self.search = Job(lambda: search(view, settings, epoch))
        return self.search

    def found(self, now: float) -> Proposal:
        assert self.search is not None
        job, self.search = self.search, None
        self._adopted_at = now  # also if the proposal loses or the search failed: do not search again at once
        return job.result()

    def restart_loose_messages(self) -> None:
        """For when a state that evidence had ruled out is possible again: loose loops could keep it at zero."""
        self._restart_up_to = self._epoch

    def restarted_plan(self) -> Proposal | None:
        """The current plan under a new epoch, which restarts every loose message, if that is needed."""
        current = self.current
        if current is None or not current.plan.loose or current.epoch > self._restart_up_to:
            return None
        return write_proposal(current.plan, current.members, self._epoch + 1, current.cost)
