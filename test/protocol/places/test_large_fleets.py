"""Fleets that are large enough to be sparse, and a robot that floods."""

import itertools

import numpy as np
import pytest

from lc_ros.model.variable import Evidence
from lc_ros.protocol import wire
from lc_ros.protocol.interface import Listed, ObservedPlace
from lc_ros.protocol.places import lives, peers
from support.fleet_files import aisles, fleet_file
from support.large_fleet import LargeFleet, Release
from support.simulated_network import Radio

ROBOTS = 20
FIRST, LAST = "amr0", f"amr{ROBOTS - 1}"


def listed(tmp_path, robots=ROBOTS):
    return LargeFleet(fleet_file(str(tmp_path), aisles(str(tmp_path), 4, cross_aisles=2, bays=1), robots))


def started(tmp_path, robots=ROBOTS):
    fleet = listed(tmp_path, robots)
    fleet.start_with(solving=[FIRST, LAST])
    fleet.run(5)
    return fleet


def observe(fleet, name):
    fleet.tell(name, ObservedPlace(fleet.random.choice(list(fleet.model.variables)), Evidence(reading="blocked")))


def all_have(fleet, observer, count):
    return all(fleet.count(robot, observer) == count for robot in fleet.hosts)


def cut(some, others):
    return {*itertools.product(some, others), *itertools.product(others, some)}


def test_a_sparse_fleet_says_whom_it_hears_and_who_has_died(tmp_path):
    fleet = started(tmp_path)
    assert np.mean([len(fleet.core(name).peers.partners) for name in fleet.names]) < 1.5 * peers.PICKS
    assert fleet.core(FIRST).places.neighbours == sorted(fleet.names[1:])
    assert len(fleet.silences(FIRST)) == ROBOTS and max(fleet.silences(FIRST).values()) < 2.5
    distant = min(set(fleet.names[1:]) - set(fleet.core(FIRST).peers.partners))
    fleet.kill(distant)
    fleet.run(7)
    silences = fleet.silences(FIRST)
    assert 6 < silences.pop(distant) < 8.5 and max(silences.values()) < 2.5
    assert fleet.core(FIRST).peers.missing == [distant]


def test_robots_that_are_in_step_hear_less_than_in_a_small_fleet(tmp_path):
    heard = []
    for robots in (peers.SMALL_FLEET, ROBOTS):
        fleet = started(tmp_path, robots)
        fleet.heard.clear()
        fleet.run(4)
        heard.append(fleet.heard.total() / robots)
    assert heard[1] < heard[0] / 2


def test_a_restarted_robot_is_told_everything_under_loss(tmp_path):
    fleet = started(tmp_path)
    fleet.radio = Radio(loss=0.2)
    for name in fleet.names:
        observe(fleet, name)
    fleet.run(1)
    assert all(all_have(fleet, name, 1) for name in fleet.names)
    fleet.kill(LAST)
    fleet.start(LAST)
    fleet.run(5)
    first, last = fleet.core(FIRST).places, fleet.core(LAST).places
    assert (sum(last.observations), len(last.neighbours)) == (ROBOTS, ROBOTS - 1)
    np.testing.assert_allclose(last.probabilities, first.probabilities, atol=1e-3)


def test_a_robot_with_a_list_and_one_with_another_map_are_told_apart(tmp_path):
    fleet = started(tmp_path)
    fleet.tell(FIRST, Listed([LAST]))
    (tmp_path / "other").mkdir()
    fleet.start("guest", LargeFleet(fleet_file(str(tmp_path / "other"), aisles(str(tmp_path), 9), 1)).model)
    fleet.run(8)
    observe(fleet, FIRST)
    fleet.run(0.1)
    assert [name for name in fleet.hosts if not fleet.count(name, FIRST)] == ["guest"]
    assert [name for name in fleet.names if FIRST in fleet.core(name).places.neighbours] == [LAST]
    assert (fleet.core(FIRST).places.other_maps, len(fleet.core("guest").places.other_maps)) == (["guest"], ROBOTS)


@pytest.mark.long
def test_two_halves_that_only_one_pair_can_join_find_that_link(tmp_path):
    fleet = started(tmp_path, 24)
    left, right = fleet.names[:12], fleet.names[12:]
    fleet.blocked = cut(left, right)
    fleet.run(8)
    observe(fleet, FIRST)
    a, b = max(itertools.product(left, right), key=lambda pair: wire.digest(" ".join(sorted(pair))))  # the worst lot
    fleet.blocked -= cut([a], [b])
    fleet.run(12)
    assert all_have(fleet, FIRST, 1)
    fleet.run(15)
    assert b in fleet.core(a).peers.partners and max(fleet.silences(LAST).values()) < 4


@pytest.mark.parametrize("released", [1, pytest.param(ROBOTS // 2, marks=pytest.mark.long)])
def test_a_large_fleet_works_with_released_members_and_is_sparse_once_they_are_upgraded(tmp_path, released):
    pytest.importorskip("lc_ros.msg")
    from support.lab.checks import skipping
    from support.lab.release import SECOND, unpack_release

    with skipping():
        release = Release(unpack_release(tmp_path, SECOND))
    fleet = listed(tmp_path)
    fleet.start_with(solving=[FIRST])
    fleet.run(2)
    old, fleet.radio = fleet.names[-released:], Radio(loss=0.1)
    for name in old:
        fleet.kill(name)
        fleet.start_released(name, release)
    for name in fleet.names:
        observe(fleet, name)
    fleet.run(5)
    ours, theirs = fleet.core(FIRST).places, fleet.core(LAST).places
    assert [sum(ours.observations), sum(theirs.observations), len(theirs.neighbours)] == [ROBOTS, ROBOTS, ROBOTS - 1]
    assert max(theirs.silences) < 3 and not fleet.core(LAST).notices.counts
    np.testing.assert_allclose(theirs.probabilities, ours.probabilities, atol=1e-3)

    for name in old:
        fleet.kill(name)
        fleet.start_relay(name)
    fleet.run(3)
    assert all(fleet.core(name).peers.is_sparse and all_have(fleet, name, 1) for name in fleet.names)


def test_a_flood_is_held_to_its_share_and_loses_nothing_that_would_be_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(lives, "PER_LIFE", 200)
    fleet = listed(tmp_path, 3)
    fleet.start_with(solving=[FIRST])
    fleet.tell("amr1", Listed(["amr2"]))  # so that amr2 passes on both its own and the flood
    fleet.run(2)
    fleet.heard.clear()
    for turn in range(15_000):
        fleet.at(fleet.now + turn / 5000, lambda: observe(fleet, "amr1"))
    for count in range(1, 7):
        observe(fleet, "amr2")
        fleet.run(0.03)
        assert fleet.count(FIRST, "amr2") == count
        fleet.run(0.47)
        assert fleet.silences(FIRST)["amr2"] < 1
    assert fleet.heard["amr2"] < 60 * (200 + 3.5 * lives.MAX_RATE)  # bytes for each; the flood has 15,000
    fleet.run(3)
    own = fleet.core("amr1").lives.own
    heard = fleet.core(FIRST).lives.by_key[own.key]
    assert heard.count == 15_000 and np.array_equal(own.rows, heard.rows)


def test_a_robot_that_has_run_for_long_is_not_forgotten_before_lives_that_have_ended(tmp_path, monkeypatch):
    monkeypatch.setattr(lives, "MAX_LIVES", 2)
    now = lives.Clocks(steady=0.0, world=0.0)
    heard = lives.Lives(FIRST, 1, list(listed(tmp_path).model.variables.values()), now)
    for sign in (wire.Sign("ended", 2, 1, 5.0, 60.0, 0.0), wire.Sign("running", 3, 1, 1e6, 0.0, 0.0)):
        heard.hear("partner", sign, now)
    assert [life.observer for life in heard] == [FIRST, "running"]


def test_a_clock_that_has_drifted_in_a_long_quiet_is_set_by_the_next_message():
    def sign(uptime):
        return wire.Sign(LAST, 1, count=0, uptime=uptime, silence=0.0, clock=uptime)

    offset = lives.Offset(sign(0), lives.Clocks(0, 0))
    for seconds, drift in [(1, 0), (2, 0), (3, 0), (3600, 0.2)]:
        offset.hear(LAST, sign(seconds), lives.Clocks(seconds, seconds + drift))
    assert offset.value == pytest.approx(0.2)
