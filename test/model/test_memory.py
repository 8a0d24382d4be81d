"""Readings that accumulate and fade, against chains that are unrolled and enumerated."""

import math

import numpy as np
import pytest

from lc_ros.model import observers
from lc_ros.model.errors import ModelError
from lc_ros.model.memory import Fading, Memory
from support import oracle

BASE_RATE, BLOCKED, FREE = np.array([0.8, 0.2]), np.array([0.25, 0.75]), np.array([0.75, 0.25])


def belief(memory, base_rate=BASE_RATE):
    return memory.likelihood * base_rate / (memory.likelihood @ base_rate)


@pytest.mark.parametrize("seed", range(20))
def test_the_likelihood_is_that_of_the_unrolled_chain(seed):
    rng, states = np.random.default_rng(seed), 2 + seed % 3
    base_rate, independent_after = rng.dirichlet(np.ones(states)), [0.0, 4.0][seed % 2]
    memory, readings, now = Memory(Fading(base_rate, 7.0, independent_after)), [], 0.0
    for _ in range(6):
        reading = np.eye(states)[rng.integers(states)] if rng.random() < 0.2 else rng.random(states)
        memory.add(reading)
        if readings and independent_after:
            time, last = readings.pop()
            readings.append((time, last ** min((now - time) / independent_after, 1)))
        readings.append((now, reading))
        for seconds in rng.exponential(2.0, size=2):
            memory.advance(seconds)
            now += seconds
            factors = [(("a",), np.log(base_rate)), *oracle.unrolled("a", base_rate, 7.0, readings, now)]
            np.testing.assert_allclose(
                belief(memory, base_rate), oracle.enumerate_marginals(factors)[0]["a"], atol=1e-12
            )


@pytest.mark.parametrize("count", [1, 2, 3, 8, 101])
@pytest.mark.parametrize("independent_after", [0.0, 2.0])
def test_a_whole_series_at_once_is_the_same_as_one_by_one(count, independent_after, monkeypatch):
    monkeypatch.setattr(observers, "_ENTRIES_AT_ONCE", 9 * 50)
    rng, fading = np.random.default_rng(count), Fading(np.array([0.5, 0.3, 0.2]), 5.0, independent_after)
    gaps = np.r_[math.inf, rng.choice([0.0, 0.125, 3.0, 1e6], count - 1)]
    readings = np.where(rng.random((count, 1)) < 0.3, np.eye(3)[rng.integers(3, size=count)], rng.random((count, 3)))
    memory = Memory(fading)
    rows = observers.Observations(np.r_[0, gaps[1:].cumsum()], readings, np.zeros(count, dtype=np.intp))
    for gap, reading, found in zip(gaps, readings, observers.after_each(fading, rows)):
        memory.advance(gap)
        memory.add(reading)
        np.testing.assert_allclose(found / found.max(), memory.likelihood, rtol=1e-9, atol=1e-90)


def test_an_id_counts_once_even_after_others_and_after_forgetting():
    memory = Memory(Fading(BASE_RATE, 60.0))
    for reading_id in (7, 7, 8, 7, 0, 0):
        memory.add(BLOCKED, reading_id)
    assert memory.likelihood == pytest.approx([3.0**-4, 1])
    memory.add(None)
    memory.add(BLOCKED, 8)
    assert belief(memory) == pytest.approx(BASE_RATE)


def test_a_late_reading_counts_as_of_its_own_time():
    punctual, late = (Memory(Fading(BASE_RATE, 10.0, 5.0)) for _ in range(2))
    for seconds in (30.0, 4.0):
        punctual.add(BLOCKED)
        punctual.advance(seconds)
    late.add(BLOCKED, age=20.0)
    late.advance(14.0)
    late.add(BLOCKED, age=4.0)
    assert late.likelihood == pytest.approx(punctual.likelihood)


def test_a_staring_sensor_is_worth_the_same_at_any_rate():
    def after_ten_minutes(hertz, independent_after):
        memory = Memory(Fading(BASE_RATE, 60.0, independent_after))
        for _ in range(round(600 * hertz)):
            memory.advance(1 / hertz)
            memory.add(BLOCKED)
        return belief(memory)[1]

    assert after_ten_minutes(10, 0.0) > 0.999
    assert after_ten_minutes(10, 30.0) == pytest.approx(after_ten_minutes(1, 30.0), abs=0.01)
    assert after_ten_minutes(10, 30.0) == pytest.approx(after_ten_minutes(1 / 30, 0.0), abs=0.1)
    assert after_ten_minutes(10, 30.0) < 0.95


def test_a_clock_that_jumps_back_changes_nothing():
    memory = Memory(Fading(BASE_RATE, 60.0))
    memory.add(FREE)
    memory.advance(-1000.0)
    assert memory.likelihood == pytest.approx(FREE / 0.75)


def test_the_later_of_two_contradicting_states_stands_and_nonsense_loses_nothing():
    memory = Memory(Fading(BASE_RATE, 60.0))
    memory.add(np.array([1.0, 0.0]))
    memory.add(np.array([0.0, 1.0]))
    with pytest.raises(ModelError, match="rules out every state"):
        memory.add(np.zeros(2))
    assert belief(memory).tolist() == [0, 1]
