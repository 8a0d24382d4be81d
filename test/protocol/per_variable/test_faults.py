"""LC_FAULT_SEEDS=FIRST:END chooses the schedules; 0:10000 is the full set."""

import math

import pytest

from lc_ros.model.memory import Memory
from lc_ros.protocol.per_variable.agent import Agent
from lc_ros.protocol.per_variable.computation import Computation
from lc_ros.protocol.per_variable.delivery import Inbox, Outbox, Probe
from lc_ros.protocol.per_variable.freshness import Freshness
from lc_ros.protocol.per_variable.gossip import Gossip
from lc_ros.protocol.per_variable.links import Links
from lc_ros.protocol.per_variable.peer import Peer
from lc_ros.protocol.timing import Timing
from support.faults import LateSchedule, MovingSchedule, SlowSchedule, assert_some_schedule_fails, run_schedule
from support.marks import fault_seeds


@pytest.mark.parametrize("seed", fault_seeds(quick=15, long=60))
def test_fault_schedules(seed):
    checked = run_schedule(seed)
    assert checked["exact"] + checked["impossible"] > 0  # a few models rule out every state


def run_late(seed):
    return run_schedule(seed, LateSchedule, "test_schedules_with_late_readings")


@pytest.mark.parametrize("seed", fault_seeds(quick=4, long=20))
def test_schedules_with_late_readings(seed):
    checked = run_late(seed)
    assert checked["exact"] + checked["impossible"] > 0


def test_moving_a_late_reading_up_to_the_last_fails_the_schedules(monkeypatch):
    add = Memory.add
    monkeypatch.setattr(
        Memory, "add", lambda self, reading, id, age: add(self, reading, id, min(age, self._latest_age))
    )
    assert_some_schedule_fails(run_late)


def run_moving(seed):
    return run_schedule(seed, MovingSchedule, "test_schedules_of_moving_fleets")


@pytest.mark.parametrize("seed", fault_seeds(quick=4, long=20))
def test_schedules_of_moving_fleets(seed):
    assert run_moving(seed)["exact"] > 0


def test_sending_heartbeats_with_packets_that_cannot_pass_fails_the_schedules(monkeypatch):
    monkeypatch.setattr(Peer, "fits_parcel", lambda self, packet: self.direct)
    assert_some_schedule_fails(run_moving)


def run_slow(seed):
    run_schedule(seed, SlowSchedule, "test_schedules_of_slow_robots")


@pytest.mark.parametrize("seed", fault_seeds(quick=2, long=6))
def test_schedules_of_slow_robots(seed):
    run_slow(seed)


@pytest.mark.long
def test_sending_faster_than_slow_robots_can_take_fails_the_schedules(monkeypatch):
    monkeypatch.setattr(Links, "pace", lambda self, names: 0.0)
    assert_some_schedule_fails(run_slow)


def fuse_messages_of_any_plan(monkeypatch):
    fuse = Agent._fuse

    def relabelled(self, sender, part, sequence):
        fuse(self, sender, part._replace(plan=self.computation.proposal.digest) if self.computation else part, sequence)

    monkeypatch.setattr(Agent, "_fuse", relabelled)


def let_old_messages_replace_new(monkeypatch):
    monkeypatch.setattr(Inbox, "is_newest", lambda self, item, packet: True)


def take_lost_packets_for_delivered(monkeypatch):
    acknowledge = Outbox.acknowledge
    monkeypatch.setattr(Outbox, "acknowledge", lambda self, sequence, now: acknowledge(self, self._last, now))


def acknowledge_across_gaps(monkeypatch):
    accept = Inbox.accept
    monkeypatch.setattr(Inbox, "accept", lambda self, packet, plan: accept(self, packet._replace(since=0), plan))


def ignore_earlier_lives(monkeypatch):
    monkeypatch.setattr(Gossip, "_outrank", lambda self, heard, now: None)


def lose_evidence_on_a_new_plan(monkeypatch):
    observe = Computation.observe

    def forgetful(self, log_phi, number):
        observe(self, log_phi if self.has_belief else 0 * log_phi.clip(-1, 1), number)

    monkeypatch.setattr(Computation, "observe", forgetful)


def keep_links_that_cannot_deliver(monkeypatch):
    monkeypatch.setattr(Timing, "stall_ticks", math.inf)


def also_call_old_news_complete(monkeypatch):
    keep_links_that_cannot_deliver(monkeypatch)
    monkeypatch.setattr(Freshness, "is_fresh", lambda self, now: True)
    monkeypatch.setattr("support.faults.Schedule.calm", lambda self: self.network.run(15))  # only the rules are left


def probe_with_small_packets(monkeypatch):
    monkeypatch.setattr(Probe, "size", property(lambda self: 0, lambda self, size: None), raising=False)


@pytest.mark.parametrize(
    "sabotage",
    [
        fuse_messages_of_any_plan,
        let_old_messages_replace_new,
        take_lost_packets_for_delivered,
        acknowledge_across_gaps,
        ignore_earlier_lives,
        lose_evidence_on_a_new_plan,
        keep_links_that_cannot_deliver,
        also_call_old_news_complete,
        probe_with_small_packets,
    ],
)
@pytest.mark.long
def test_a_broken_protocol_fails_the_schedules(sabotage, monkeypatch):
    sabotage(monkeypatch)
    assert_some_schedule_fails(run_schedule)
