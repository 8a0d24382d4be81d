"""The study of deliveries, on a small floor and few shifts."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.studies import deliveries, deliveries_faults
from benchmarks.studies import deliveries_knowledge as knowledge
from benchmarks.studies.deliveries_shift import SPEED, Choice, Sensor, Shift
from lc_ros.inference.solver import calibrated, plan_in_process
from lc_ros.learning.replay import replay
from lc_ros.onboard.routing import Router
from support.floors import floor_model, lattice

GOOD, POOR = deliveries.SENSORS["good"], deliveries.SENSORS["poor"]


def model_of(folder, rows, columns):
    floor_model(folder, *lattice(rows, columns))  # lanes of 5 s
    return deliveries.model_on(folder / "floor.geojson")


def shift_on(model, sensor=GOOD, seed=1, seconds=300):
    return Shift(model=model, router=Router(model, SPEED), sensor=sensor, seed=seed, seconds=seconds)


def test_a_jam_slows_a_robot_for_as_long_as_it_stands(tmp_path):
    shift = shift_on(model_of(tmp_path, 1, 2), seconds=101)
    shift.jammed[:] = False
    shift.jammed[2:12] = True
    assert shift.arrival(0.5, 0, 5.0) == pytest.approx(13.5)  # 1.5 s clear, 10 s at a fifth, 1.5 s clear
    assert knowledge.work([shift], knowledge.nothing(shift.model)) == [
        2 * ((101 - 8) // 5)
    ]  # two robots fit; each loses 8 s


def test_sensors_are_right_as_often_as_they_say_and_see_what_they_say(tmp_path):
    model = model_of(tmp_path, 3, 3)
    shifts = [shift_on(model, Sensor(right=0.75, sees_junctions=far), seconds=3600) for far in (True, False)]
    knowledge.work(shifts, knowledge.nothing(model))
    for shift in shifts:
        right = [reading.blocked == shift.jammed[int(reading.time), reading.lane] for reading in shift.readings]
        assert np.mean(right) == pytest.approx(0.75, abs=0.03)
    assert set(shifts[1].readings) < set(shifts[0].readings)


def test_beliefs_are_those_of_replay_and_never_see_what_they_should_not(tmp_path):
    model = calibrated(model_of(tmp_path, 3, 3))
    shift = shift_on(model, POOR)
    knowledge.work([shift], knowledge.remembered(model))
    now, times = Choice(time=300.0, robot=1), dict.fromkeys(model.variables, np.array([300.0]))
    believed = knowledge.believer(model)(knowledge.remembered(model).follow(shift)(now))
    replayed = replay(model, plan_in_process(model), knowledge.log_of_shift(shift).evidence, times)
    np.testing.assert_allclose(believed, np.concatenate([*replayed.values()]), atol=1e-9)

    alone = replace(shift, readings=[reading for reading in shift.readings if reading.robot == 1])
    np.testing.assert_allclose(knowledge.own(model).follow(shift)(now), knowledge.remembered(model).follow(alone)(now))

    expected = np.ones((len(model.variables), 2))
    for reading in (reading for reading in shift.readings if reading.time > 280):
        expected[reading.lane] = [0.2, 0.8] if reading.blocked else [0.8, 0.2]
    np.testing.assert_allclose(knowledge.latest(model, 20).follow(shift)(now), expected)


def test_a_shift_learns_nothing_from_the_one_before(tmp_path):
    source = knowledge.remembered(model := calibrated(model_of(tmp_path, 3, 3)))
    together, apart = ([shift_on(model, seed=seed, seconds=100 * seed) for seed in (1, 2)] for _ in range(2))
    assert knowledge.work(together, source) == [knowledge.work([shift], source)[0] for shift in apart]
    assert [shift.readings for shift in together] == [shift.readings for shift in apart]


@pytest.mark.long
def test_a_stuck_robot_is_outvoted_and_healthy_ones_are_not(tmp_path):
    model = calibrated(model_of(tmp_path, 3, 3))
    figures = json.loads(json.dumps(deliveries_faults.costs([deliveries_faults.one_shift(model, GOOD, 1, 600)])))
    assert [figures["stuck"][f"shifts in which {who} was left out"] for who in ("it", "another")] == [1, 0]
    assert deliveries_faults.healthy(model, POOR, [1], 600)["named or left out"] == []


def test_intervals_are_paired():
    none = np.array([50, 100, 150, 200])
    gains = {"none": 0, "own": 0.08, "latest": 0.12, "memory": 0.2, "network": 0.2, "truth": 0.3}
    figures = deliveries.compare({name: none * (1 + gain) for name, gain in gains.items()})
    assert figures["gain"]["memory"] == {"value": 0.2, "ci95": [0.2, 0.2]}
    assert figures["share_of_truths_gain"]["latest"] == {"value": 0.4, "ci95": [0.4, 0.4]}
    assert figures["deliveries"]["none"]["ci95"][0] < 100
    assert figures["meet_aim"] == ["memory", "network"]


@pytest.mark.long
def test_a_small_study_finds_the_sensor_and_that_knowledge_pays(tmp_path):
    result = deliveries.study(model_of(tmp_path, 4, 4), {"good": GOOD}, range(1, 7), seconds=600, fitted_seconds=3600)
    figures = json.loads(json.dumps(result))["good"]
    assert figures["fitted"]["network"]["blocked if jammed"] == pytest.approx(0.95, abs=0.05)
    assert figures["fitted"]["network"]["ising"] > 0.1
    assert figures["gain"]["truth"]["value"] > figures["gain"]["own"]["value"]
    assert min(figures["gain"][source]["ci95"][0] for source in ("memory", "network", "truth")) > 0
