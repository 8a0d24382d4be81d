"""The fault schedules with robots that lie. LC_FAULT_SEEDS=FIRST:END chooses them."""

import math

import pytest

from lc_ros.model import doubts
from lc_ros.protocol.places import beliefs, jury
from lc_ros.protocol.places.lives import Life
from support.doubt_rule import LyingSchedule
from support.faults import assert_some_schedule_fails, run_schedule
from support.marks import fault_seeds


def run(seed):
    return run_schedule(seed, LyingSchedule, "test_schedules_with_liars")


@pytest.mark.parametrize("seed", fault_seeds(quick=1, long=6))
def test_schedules_with_liars(seed):
    assert run(seed).total() > 0


def never_judge(monkeypatch):
    monkeypatch.setattr(jury.Jury, "step", lambda *_: None)


def keep_the_earlier_readings_of_a_wrong_robot(monkeypatch):
    monkeypatch.setattr(
        Life, "after", lambda self, number, after=Life.after: after(self, number * (number < self.count))
    )


def let_bad_readings_come_back(monkeypatch):
    follow = doubts._follow
    monkeypatch.setattr(doubts, "_follow", lambda *given: (*follow(*given)[:2], 0))


def never_take_back(monkeypatch):
    follow = doubts._follow
    monkeypatch.setattr(
        doubts, "_follow", lambda *given: (True, True, 0) if any(follow(*given)[1:]) else follow(*given)
    )


def never_count_contradictions(monkeypatch):
    monkeypatch.setattr(doubts, "_TOO_MANY", math.inf)


def never_weigh_contradictions(monkeypatch):
    monkeypatch.setattr(doubts, "_TOO_UNLIKELY", math.inf)


def weigh_an_error_as_often_as_it_is_repeated(monkeypatch):
    follow = doubts._follow
    monkeypatch.setattr(doubts, "_follow", lambda steps, limit, fresh, *well: follow(steps, limit, fresh | True, *well))


def judge_only_the_latest(monkeypatch):
    monkeypatch.setattr(jury, "JUDGED", 100)


def outvote_unasked(monkeypatch):
    monkeypatch.setattr(beliefs, "Jury", lambda place_map, outvote: jury.Jury(place_map, True))


@pytest.mark.parametrize(
    "sabotage",
    [
        never_judge,
        keep_the_earlier_readings_of_a_wrong_robot,
        let_bad_readings_come_back,
        never_take_back,
        never_count_contradictions,
        never_weigh_contradictions,
        weigh_an_error_as_often_as_it_is_repeated,
        judge_only_the_latest,
        outvote_unasked,
    ],
)
@pytest.mark.long
def test_a_broken_jury_fails_the_schedules(sabotage, monkeypatch):
    sabotage(monkeypatch)
    assert_some_schedule_fails(run)
