"""Who the others keep contradicting, from scripted and random readings and from real traffic."""

import random
from dataclasses import replace

import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.model.errors import ModelError
from lc_ros.model.examples import config_dir
from support.cases import DATA
from support.doubt_rule import Said, ruling
from support.testimony import judged

MODEL = load_model(config_dir() / "roaming.yaml")  # twelve places that persist for 120 s
PLACES = list(MODEL.variables)
FREE, BLOCKED = (1.0, 1 / 3), (1 / 7, 1.0)
JAMMED = set(PLACES[::3])


def well(place, chance):
    return place in JAMMED


FAULTS = {
    "stuck on congested": lambda place, chance: True,
    "blind": lambda place, chance: False,
    "random": lambda place, chance: chance.random() < 0.5,
    "misplaced": lambda place, chance: PLACES[PLACES.index(place) - 1] in JAMMED,
}


def rounds(count, robots, places=PLACES, start=0, pace=1.0, seed=0):
    """In each, all robots read one place."""
    chance = random.Random(seed)
    return [
        Said(name, place, pace * (k + chance.random() / 10), BLOCKED if reads(place, chance) else FREE)
        for k in range(start, start + count)
        for place in [places[k % len(places)]]
        for name, reads in robots.items()
    ]


def until_contradicted(count, readings):
    wrong = [k for k, said in enumerate(readings) if (said.likelihood == BLOCKED) != (said.place in JAMMED)]
    return readings[: wrong[count - 1] + 1]


def own(readings, name):
    return {index for index, said in enumerate(readings) if said.observer == name}


@pytest.mark.parametrize("pace", [0.001, 1, 30])
@pytest.mark.parametrize("history", [0, 2000])
@pytest.mark.parametrize("kind", FAULTS)
def test_thirty_contradictions_suffice_and_tell_the_kind(kind, history, pace):
    healthy = rounds(history, dict.fromkeys("abc", well), pace=pace)
    faulty = rounds(200, {"a": well, "b": well, "c": FAULTS[kind]}, start=history, pace=pace)
    readings = healthy + until_contradicted(30, faulty)
    (doubt,), left_out = judged(MODEL, readings)
    assert (doubt.observer, doubt.is_left_out, left_out) == ("c", True, own(readings, "c"))
    assert doubt.why.startswith(kind)
    assert judged(MODEL, readings, outvote=False) == ([doubt._replace(is_left_out=False)], set())
    assert judged(MODEL, healthy + until_contradicted(5, faulty)) == ([], set())


@pytest.mark.parametrize("kind", ["stuck on congested", "random"])
def test_one_place_is_enough(kind):
    readings = rounds(500, dict.fromkeys("abc", well), PLACES[1:2])
    readings += until_contradicted(30, rounds(200, {"a": well, "b": well, "c": FAULTS[kind]}, PLACES[1:2], start=500))
    assert judged(MODEL, readings)[1] == own(readings, "c")


def test_a_blind_robot_is_found_however_rare_the_jams():
    readings = rounds(1500, {"a": well, "b": well, "c": FAULTS["blind"]}, PLACES[:1] + PLACES[1:3] * 25)
    assert [doubt.observer for doubt in judged(MODEL, until_contradicted(30, readings))[0]] == ["c"]


@pytest.mark.parametrize("every", [2, 100])
def test_thirty_contradictions_suffice_however_far_apart_where_the_others_agree(every):
    readings = rounds(30 * every, dict.fromkeys("abc", well), PLACES[1:2])
    for index in sorted(own(readings, "c"))[::every]:
        readings[index] = readings[index]._replace(likelihood=BLOCKED)
    assert judged(MODEL, readings[: 3 * 23 * every]) == ([], set())
    assert judged(MODEL, readings[: 3 * 23 * every + 3])[1] == own(readings[: 3 * 23 * every + 3], "c")
    assert judged(MODEL, readings)[1] >= own(readings[: 3 * 23 * every + 3], "c")


def test_a_rare_state_that_is_missed_weighs_more_than_one_that_is_imagined():
    def named_after(count, fault):
        readings = rounds(600, dict.fromkeys("abc", well), PLACES[:1] + PLACES[1:3] * 3, pace=30)
        readings += until_contradicted(
            count, rounds(60, {"a": well, "b": well, "c": FAULTS[fault]}, start=600, pace=30)
        )
        return bool(judged(MODEL, readings)[0])

    assert named_after(12, "blind") and not named_after(10, "stuck on congested")


@pytest.mark.parametrize(("pace", "taken_back_after"), [(1, 20), (30, 33)])
def test_a_robot_that_is_well_again_counts_from_then_on(pace, taken_back_after):
    """Twenty confirmations clear the count. The evidence needs 22 of a clear place, which take 33 rounds."""
    bad = rounds(500, {"a": well, "b": well, "c": FAULTS["stuck on congested"]}, pace=pace)
    readings = bad + rounds(60, dict.fromkeys("abc", well), start=500, pace=pace)
    found, left_out = judged(MODEL, readings)
    assert not found and own(bad, "c") <= left_out
    assert len(own(readings, "c") - left_out) == 60 - taken_back_after


@pytest.mark.parametrize("robots", ["ax", "abxy"])
def test_no_side_outvotes_one_as_large(robots):
    sides = {name: FAULTS["stuck on congested"] if name in "xy" else well for name in robots}
    assert judged(MODEL, rounds(300, sides)) == ([], set())


@pytest.mark.parametrize("history", [0, 600])
def test_nor_do_two_outvote_two_if_only_three_ever_meet(history):
    sides = {"a": well, "b": well, "x": FAULTS["stuck on congested"], "y": FAULTS["stuck on congested"]}
    readings, chance = rounds(history, dict.fromkeys(sides, well), pace=30), random.Random(0)
    for k in range(history, history + 240, 4):
        for step, absent in enumerate(chance.sample(list(sides), 4)):
            readings += rounds(1, {name: sides[name] for name in sides if name != absent}, start=k + step, pace=30)
        assert not judged(MODEL, readings)[1]


def test_three_outvote_two():
    readings = rounds(60, dict.fromkeys("abc", well) | dict.fromkeys("xy", FAULTS["stuck on congested"]))
    assert judged(MODEL, readings)[1] == own(readings, "x") | own(readings, "y")


def test_a_robot_that_waits_at_a_new_jam_is_not_outvoted_by_those_who_passed_before_it():
    lanes = PLACES[:3]
    passed = [Said(name, lane, time, FREE) for name in "ab" for lane in lanes for time in range(-20, 0, 2)]
    waiting = [Said("c", lane, time, BLOCKED) for time in range(0, 600, 2) for lane in lanes]
    assert judged(MODEL, passed + waiting) == ([], set())


def test_nor_are_two_that_wait_there_together():
    passed = [Said(name, PLACES[0], -15, FREE) for name in "abcde"]
    waiting = [
        Said(name, PLACES[0], k / rate, BLOCKED) for name, rate in [("x", 1), ("y", 5)] for k in range(60 * rate)
    ]
    assert judged(MODEL, passed + waiting) == ([], set())


@pytest.mark.parametrize("seed", range(12))
def test_the_rule_is_the_manuals(seed):
    """With late readings, withdrawals, readings that say nothing, and places that differ in their states."""
    chance, first = random.Random(seed), MODEL.variables[PLACES[0]]
    places = {
        "p": replace(first, persistence=None),
        "q": replace(first, persistence=4.0),
        "r": replace(first, states=("a", "b", "c"), base_rate=np.full(3, 1 / 3), persistence=40.0),
    }
    model, readings, names = replace(MODEL, variables=places), [], "abcde"[: chance.randint(3, 5)]
    liars, pace = chance.sample(names, chance.choice([1, 1, 2])), chance.choice([0.2, 1, 3])
    for k in range(700):
        name, place = chance.choice(names), chance.choice("pqr")
        states = len(places[place].states)
        lies = chance.random() < (0.9 if name in liars and k < 300 + 400 * (seed % 2) else 0.05)
        likelihood = tuple(1.0 if state == lies else chance.choice([0, 0.3, 0.3, 0.5, 0.95]) for state in range(states))
        time = pace * k - chance.choice([0, 0, 30]) * chance.random() - chance.random()
        readings.append(Said(name, place, time, likelihood if chance.random() < 0.95 else None))
    found, left_out = judged(model, readings)
    assert ({doubt.observer for doubt in found}, left_out) == ruling(model, readings)


def test_outvote_needs_a_fleet(tmp_path):
    (path := tmp_path / "model.yaml").write_text("version: 1\noutvote: true\nrobots: {a: {states: [x, y]}}\n")
    with pytest.raises(ModelError, match=r"outvote.*needs a `fleet`"):
        load_model(path)


@pytest.mark.skipif(not (DATA / "traffic").exists(), reason="needs the outside data")
@pytest.mark.parametrize("kind", ["", "stuck", "blind", "random", "misplaced"])
def test_on_the_roads_of_los_angeles(kind):
    """Four probes each read a third of 40 real detectors, every 5 minutes for five days, with an error of 5 mph."""
    speeds = np.loadtxt(DATA / "traffic" / "los_speed.csv", delimiter=",", skiprows=1)[:, :40]
    road, rng = replace(MODEL.variables[PLACES[1]], persistence=1200.0), np.random.default_rng(0)
    model, readings = replace(MODEL, variables=dict.fromkeys(map(str, range(40)), road)), []
    for name in "abcd":
        slow = speeds + rng.normal(0, 5, speeds.shape) < 40
        faults = {"stuck": True, "blind": False, "random": rng.random(slow.shape) < 0.5, "misplaced": slow[:, ::-1]}
        slow[720:] = np.broadcast_to(faults[kind], slow.shape)[720:] if kind and name == "d" else slow[720:]
        for row, column in np.argwhere(rng.random(slow.shape) < 1 / 3):
            readings.append(Said(name, str(column), 300 * (row + rng.random()), BLOCKED if slow[row, column] else FREE))
    found, left_out = judged(model, readings)
    assert [(doubt.observer, doubt.why[: len(kind)]) for doubt in found] == [("d", kind)] * bool(kind)
    assert left_out == (own(readings, "d") if kind else set())
