"""lc_ros replay, against the unrolled chains and against scores worked out by hand."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lc_ros import api
from lc_ros.inference.solver import calibrated
from lc_ros.learning import replay
from support import oracle

SENSOR = {"free": [0.8, 0.3], "blocked": [0.2, 0.7]}


def random_rows(count):
    rng = np.random.default_rng(1)
    return [(int(rng.integers(12)) * 2.5, rng.choice(list("ab")), rng.choice(list(SENSOR))) for _ in range(count)]


def as_log(rows):
    return ["time,name,reading\n", *(f"{time},{name},{reading}\n" for time, name, reading in rows)]


@pytest.mark.parametrize("at_once", [12, 2**20])
def test_each_distinct_time_has_the_beliefs_of_the_unrolled_chains(run, triangle, write, monkeypatch, at_once):
    monkeypatch.setattr(replay, "_BELIEFS_AT_ONCE", at_once)
    rows, network = random_rows(12), oracle.factors(calibrated(api.load(triangle)))
    result = run("replay", triangle, write("log.csv", as_log(rows)), "--json")
    assert result["times"] == sorted({time for time, _, _ in rows})
    assert len(result["times"]) < len(rows) and "scores" not in result
    for index, now in enumerate(result["times"]):
        own = {name: sorted((t, SENSOR[r]) for t, who, r in rows if who == name and t <= now) for name in "ab"}
        chains = [oracle.unrolled(name, [0.8, 0.2], 20, own[name], now) for name in own]
        marginals, _ = oracle.enumerate_marginals(sum(chains, network))
        for name in "abc":
            np.testing.assert_allclose(result["beliefs"][name][index], marginals[name], rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", ["local", "loopy"])
@pytest.mark.parametrize("keys", ["persistence: 20\n  independent_after: 6", "persistence: null"])
def test_replay_is_the_api_step_by_step(run, triangle, write, keys, method):
    model = write("model.yaml", Path(triangle).read_text().replace("persistence: 20", keys) + "evidence: {c: jam}")
    rows = random_rows(30)
    result = run("replay", model, write("log.csv", as_log(rows)), "--json", "--method", method)
    solver = api.Solver(api.load(model), method=method)
    for index, (now, seconds) in enumerate(zip(result["times"], np.diff(result["times"], prepend=result["times"][0]))):
        solver.advance(seconds)
        for name, reading in (row[1:] for row in rows if row[0] == now):
            solver.observe(name, reading=reading)
        solution = solver.solve()
        for name, belief in solution.beliefs.items():
            assert result["beliefs"][name][index] == pytest.approx(belief, abs=1e-9)
    assert result["status"] == solution.status


def test_scores_beside_the_baselines(run, write, tmp_path):
    model = write(
        "model.yaml",
        "version: 1\nrobots: [a, b]\nlinks: [{between: [a, b], table: [[3, 1], [1, 3]]}]\ndefaults:\n"
        "  {states: [clear, jam], persistence: 1e15, sensor: {free: [0.75, 0.25], blocked: [0.25, 0.75]},\n"
        "   actions: {go: [1, -1], wait: [0, 0]}, switching_cost: 0.1}",
    )
    log = write("log.csv", "time,name,reading,state\n0,a,free,\n0,b,,clear\n1,a,free,\n1,b,,jam\n2,b,blocked,jam")
    scores = run("replay", model, log, "--json", "--plot", tmp_path / "scores.png")["scores"]
    chances = {
        "model": [0.625, 0.3, 0.5625],
        "memoryless": [0.625, 0.375, 9 / 14],
        "own_filter": [0.5, 0.5, 0.75],
        "own_reading": [0.5, 0.5, 0.75],
    }
    assert {name: score["log_loss"] for name, score in scores.items()} == pytest.approx(
        {name: -np.log(row).mean() for name, row in chances.items()}
    )
    assert scores["model"]["utility"] == pytest.approx((1 - 1 + 0 - 0.1) / 3)
    assert scores["model"]["switches"] == pytest.approx(1 / 3)
    assert scores["own_filter"]["calibration_error"] == pytest.approx((0 + 0.25 + 0.25) / 6)
    assert f"{-math.log(0.5 * 0.5 * 0.75) / 3:.3f}" in run("replay", model, log)
    assert (tmp_path / "scores.png").read_bytes().startswith(b"\x89PNG")


def test_without_the_truth_the_last_beliefs_are_shown_and_all_are_drawn(run, triangle, write, tmp_path):
    log = write("log.csv", "time,name,state\n0,a,clear\n5,a,jam\n")
    assert "clear=0.000  jam=1.000" in run("replay", triangle, log, "--plot", tmp_path / "beliefs.svg")
    assert "P(jam)" in (tmp_path / "beliefs.svg").read_text()


@pytest.mark.parametrize("command", ["replay", "fit"])
def test_impossible_evidence_is_named_by_its_time(run, triangle, write, tmp_path, command):
    model = write("model.yaml", Path(triangle).read_text().replace("ising: 0.6", "table: [[1, 1], [1, 0]]"))
    log = write("log.csv", "time,a,b\n0,jam,clear\n7,jam,jam\n14,clear,clear\n")
    options = ["--out", tmp_path / "fitted.yaml"] * (command == "fit")
    assert "at time 7 of the log: impossible evidence" in run(command, model, log, *options, status=1)
    assert not (tmp_path / "fitted.yaml").exists()


def test_impossible_evidence_is_found_at_any_time_of_a_long_log(run, triangle, write):
    model = write("model.yaml", Path(triangle).read_text().replace("ising: 0.6", "table: [[1, 1], [1, 0]]"))
    log = write("log.csv", ["time,a,b\n", *(f"{t},jam,{'jam' if t == 6 else 'clear'}\n" for t in range(3000))])
    assert "at time 6 of the log" in run("replay", model, log, status=1)


def test_only_fitting_imports_scipy(triangle, write):
    code = "import sys, lc_ros.cli.main as m; m.main(sys.argv[1:]); assert not {'scipy', 'rosbags'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code, "replay", triangle, write("log.csv", "time,a\n0,free")], check=True)
