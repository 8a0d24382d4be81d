"""From attempts at edges to usual times, slowdowns, routes and a report of the jams."""

import re
from pathlib import Path

import numpy as np
import pytest

from lc_ros import api
from lc_ros.history.attempts import ARRIVED, Attempt
from lc_ros.history.slowness import TimeSensor, as_learnt, slowdowns_of, usual_at
from lc_ros.onboard.routing import Router

SQUARE = """
version: 1
fleet: [amr1]
layout: {file: square.csv, range: 10, variables: lanes}
defaults: {states: [clear, jammed], slowdown: [1, 5], link: {ising: 0.2}}
"""
SECONDS = {"ab": 10, "bc": 10, "cd": 10, "da": 16, "ba": 10, "cb": 10, "dc": 10, "ad": 10}  # d to a is uphill
MONDAY = 1_719_792_000


@pytest.fixture
def square(write):
    write("square.csv", "name,x,y\na,0,0\nb,10,0\nc,10,10\nd,0,10")
    return write("square.yaml", SQUARE)


@pytest.fixture
def attempts(write):
    """Three days of rounds. From 14:00 to 15:00 UTC, and now and then, b_c is four times slower."""
    rng, time, rows = np.random.default_rng(0), float(MONDAY), ["time,from,to,seconds\n"]
    spells = rng.random(3 * 145) < 0.1
    while time < MONDAY + 3 * 86400:
        for ends, usual in SECONDS.items():
            spell = int(time - MONDAY) // 600
            jammed = set(ends) == set("bc") and (spells[spell] or spell % 144 // 6 == 14)
            seconds = usual * rng.lognormal(0, 0.08) * (4 if jammed else 1)
            rows.append(f"{time:.2f},{ends[0]},{ends[1]},{seconds:.2f}\n")
            time += seconds + 20
    return write("attempts.csv", rows)


@pytest.mark.long
def test_times_and_slowdowns_are_learnt_and_replay_tells_of_the_jams(run, square, attempts, tmp_path):
    before = api.replay(square, attempts).time_errors
    said = run("fit", square, attempts, "--out", tmp_path / "fitted.yaml", "--time-zone", "Europe/Berlin")
    assert float(re.search(r"a lane takes about ([\d.]+) times", said)[1]) == pytest.approx(4, rel=0.15)
    model = api.load(tmp_path / "fitted.yaml")
    assert {"".join(ends): edge.seconds for ends, edge in model.edges.items()} == pytest.approx(SECONDS, rel=0.02)
    lane = model.variables["b_c"]
    assert lane.slowdown == pytest.approx([1, 4], rel=0.15)
    assert not lane.sensor and model.variables["a_b"].base_rate[1] < 0.03 < 0.08 < lane.base_rate[1]

    result = run("replay", tmp_path / "fitted.yaml", attempts, "--json")
    worst, *others = result["jams"].items()
    assert (worst[0], worst[1]["worst_hour"], sum(jams["held_up"] for _, jams in others)) == ("b_c", 16, 0)
    errors = result["time_errors"]
    assert (
        errors["beliefs"] < before["beliefs"] and errors["beliefs"] < 0.8 * errors["mean_time"] < errors["usual_time"]
    )
    assert "16:00-17:00" in run("replay", tmp_path / "fitted.yaml", attempts)


def test_no_slowdown_is_claimed_if_no_robot_was_held_up(run, square, write, tmp_path):
    rows = [f"{30 * k},{'ab'[k % 2]},{'ba'[k % 2]},10\n" for k in range(200)]
    said = run("fit", square, write("calm.csv", ["time,from,to,seconds\n", *rows]), "--out", tmp_path / "fitted.yaml")
    assert "slowest state" not in said


@pytest.fixture
def timed(square, write):
    def model(edges):
        return api.load(write("timed.yaml", Path(square).read_text() + f"edges: {edges}"))

    return model


def test_routes_go_by_each_directions_own_time(timed):
    edges = (
        "[{from: a, to: b, seconds: 6}, {from: b, to: c, seconds: 2, slowdown: [1, 9]}, {from: D, to: c, seconds: 2}]"
    )
    router, clear = Router(model := timed(edges), speed=2), [1, 0]

    def way(start, goal, **beliefs):
        route = router.route(start, goal, router.times(dict.fromkeys(model.variables, clear) | beliefs))
        return "".join(edge.end for edge in route)

    assert (way("a", "c"), way("b", "a")) == ("dc", "a")
    assert (way("b", "c", b_c=[0.7, 0.3]), way("c", "b", b_c=[0.7, 0.3])) == ("adc", "b")
    delays = {edge.start + edge.end: own for edge, own in router.delays(dict.fromkeys(model.variables, clear)).items()}
    assert delays == dict.fromkeys(SECONDS, 0) | {"ab": 10}


def test_the_sensor_of_times_goes_by_what_was_learnt(timed):
    model = timed("[{from: a, to: b, seconds: 30, held_up: [0.1, 0.8]}]")
    usual = as_learnt(usual_at(1.0, model.floor, slowdowns_of(model)), model)
    assert usual["c", "d"].seconds == 30
    for seconds, likelihood in [(55, [0.9, 0.2]), (65, [0.1, 0.8])]:
        said = TimeSensor(usual).observe(Attempt(0, "amr1", "a", "b", seconds, ARRIVED))
        assert said["a_b"].likelihood == pytest.approx(likelihood)


@pytest.mark.parametrize(
    ("edges", "complaint"),
    [
        ("[{from: a, to: b}]", "seconds"),
        ("[{from: a, to: b, seconds: 0}]", "seconds"),
        ("[{from: a, to: b, seconds: 1, held_up: [0, 1]}]", "above 0 and below 1"),
        ("[{from: a, to: b, seconds: 1}, {from: A, to: b, seconds: 2}]", "listed twice"),
    ],
)
def test_bad_edges_are_named(timed, edges, complaint):
    with pytest.raises(api.ModelError, match=complaint):
        timed(edges)


def test_an_edge_that_has_gone_from_the_floor_is_left_out(timed):
    with pytest.warns(api.ModelWarning, match="no edge from 'a' to 'c'"):
        assert not timed("[{from: a, to: c, seconds: 5}]").edges


def test_a_few_attempts_give_usual_times_and_change_no_belief(run, square, write, tmp_path):
    log = write("few.csv", "time,from,to,seconds,outcome\n0,a,b,12,arrived\n20,b,c,3,failed")
    run("fit", square, log, "--out", tmp_path / "fitted.yaml")
    model = api.load(tmp_path / "fitted.yaml")
    assert (model.edges["a", "b"].seconds, model.default_link.coupling, "too thin" in run.warnings) == (12, 0.2, True)
