"""Jams are a seeded function of time."""

import random
from statistics import mean

import networkx as nx
import pytest

from lc_ros.sim.floor.jams import Jams
from support.floors import floor_model, lattice


@pytest.fixture
def floor(tmp_path):
    return floor_model(tmp_path, *lattice(4, 5)).floor


def test_the_seed_and_the_time_decide_whatever_was_asked_before(floor):
    times = [*range(-500, 3000, 50), 1.8e9]
    jams, again, other = Jams(floor, 1), Jams(floor, 1), Jams(floor, 2)
    seen = {time: jams.at(time) for time in times}
    assert {time: again.at(time) for time in random.Random(0).sample(times, len(times))} == seen
    assert {time: other.at(time) for time in times} != seen
    whole = jams.between(-500, 3000)
    for time in times[:-1]:
        assert seen[time] == {lane for jam in whole if jam.start <= time < jam.end for lane in jam.lanes}


def test_a_jam_covers_adjacent_lanes_for_a_while_and_spares_some(floor):
    spared = list(floor.lanes)[:2]
    jams = Jams(floor, 0, duration=100, sizes=(2, 4), spared=spared).between(0, 20_000)
    assert {len(set(jam.lanes)) for jam in jams} == {2, 3, 4}
    assert {lane for jam in jams for lane in jam.lanes} == set(floor.lanes) - set(spared)
    for jam in jams:
        assert 50 <= jam.end - jam.start <= 150
        assert nx.is_connected(nx.Graph([floor.lanes[lane].ends for lane in jam.lanes]))


@pytest.mark.parametrize("share", [0, 0.1, 0.3])
def test_the_share_of_jammed_lanes_is_as_asked_from_the_start(floor, share):
    jammed = mean(len(Jams(floor, seed, share=share).at(0)) for seed in range(500))
    assert jammed / len(floor.lanes) == pytest.approx(share, rel=0.12)


def test_numbers_that_make_no_jams_are_refused(floor):
    with pytest.raises(ValueError, match="share 1"):
        Jams(floor, 0, share=1)
