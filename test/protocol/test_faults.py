"""LC_FAULT_SEEDS=FIRST:END chooses the schedules; 0:1000 is the full set."""

import os

import pytest

from lc_ros.protocol.agent import Agent
from lc_ros.protocol.links import Links
from lc_ros.protocol.peer import Peer
from lc_ros.protocol.run import Run
from support.faults import run_schedule

SEEDS = range(*map(int, os.environ.get("LC_FAULT_SEEDS", "0:60").split(":")))


@pytest.mark.parametrize("seed", SEEDS)
def test_fault_schedules(seed):
    assert run_schedule(seed)["exact"] > 0


def fuse_messages_of_any_plan(monkeypatch):
    receive = Agent.receive

    def relabelled(self, source, packet, now):
        if self.run and packet.inference.plan:
            packet = packet._replace(inference=packet.inference._replace(plan=self.run.proposal.digest))
        receive(self, source, packet, now)

    monkeypatch.setattr(Agent, "receive", relabelled)


def let_old_messages_replace_new(monkeypatch):
    monkeypatch.setattr(Peer, "is_newest", lambda self, item, packet: True)


def never_repeat(monkeypatch):
    monkeypatch.setattr(Peer, "_repeat_if_lost", lambda self: None)


def ignore_earlier_lives(monkeypatch):
    monkeypatch.setattr(Links, "_outrank", lambda self, heard, now: None)


def lose_evidence_on_a_new_plan(monkeypatch):
    observe = Run.observe
    forget = lambda run, log_phi: log_phi if run.outputs.belief else 0 * log_phi.clip(-1, 1)  # noqa: E731
    monkeypatch.setattr(Run, "observe", lambda self, log_phi, number: observe(self, forget(self, log_phi), number))


@pytest.mark.parametrize(
    "sabotage",
    [
        fuse_messages_of_any_plan,
        let_old_messages_replace_new,
        never_repeat,
        ignore_earlier_lives,
        lose_evidence_on_a_new_plan,
    ],
)
def test_a_broken_protocol_fails_the_schedules(sabotage, monkeypatch):
    sabotage(monkeypatch)
    with pytest.raises(AssertionError, match="replay it with") as failure:
        list(map(run_schedule, range(100)))
    assert isinstance(failure.value.__cause__, AssertionError), "it must fail a check, not merely crash"
