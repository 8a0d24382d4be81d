"""lc_ros fit finds the numbers of the model that the log was drawn from."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import yaml

from lc_ros import api
from lc_ros.model.examples import config_dir
from support import drawn_logs
from support.marks import few_quick

SENSOR = {"free": [0.85, 0.25], "blocked": [0.15, 0.75]}
LINKS = [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"], ["a", "c"]]
COUPLINGS, RATES, PERSISTENCE = [0.7, 0.3, -0.4, 0.5, 0.0], {"a": 0.2, "b": 0.3, "c": 0.5, "d": 0.35}, 6.0


@pytest.fixture
def model_file(write):
    numbers = itertools.count()

    def file(robots=tuple(RATES), links=LINKS, **defaults):
        defaults = {"states": ["clear", "jam"], "sensor": SENSOR, "link": {"ising": 0.1}} | defaults
        sections = {"version": 1, "defaults": defaults, "robots": robots, "links": links}
        return write(f"model_{next(numbers)}.yaml", yaml.safe_dump(sections, sort_keys=False))

    return file


@pytest.fixture
def known(model_file):
    robots = {name: {"base_rate": [1 - rate, rate]} for name, rate in RATES.items()}
    return api.load(model_file(robots, [{"between": link, "ising": j} for link, j in zip(LINKS, COUPLINGS)]))


@pytest.fixture
def fit(run, write, tmp_path):
    def fitted(model, log, *options):
        fitted.report = run("fit", model, write("log.csv", log), "--out", tmp_path / "fitted.yaml", "--json", *options)
        return api.load(tmp_path / "fitted.yaml")

    return fitted


def draw(model, count, kinds, errors_last=1, gaps=0.0):
    times, rng = np.arange(count, dtype=float), np.random.default_rng(0)
    states = drawn_logs.draw_states(model, times, PERSISTENCE, rng)
    tables = {"states": states, "readings": drawn_logs.draw_readings(model, states, rng, errors_last)}
    missing = rng.random(states.shape) < gaps
    return list(drawn_logs.long_log(model, times, **{kind: np.where(missing, -1, tables[kind]) for kind in kinds}))


def assert_recovered(fitted, slack):
    beliefs = api.Solver(fitted).solve().beliefs
    assert [link.coupling for link in fitted.links.values()] == pytest.approx(COUPLINGS, abs=3 * slack)
    for name, robot in fitted.variables.items():
        assert beliefs[name] == pytest.approx(robot.base_rate, abs=3e-4)
        assert robot.base_rate[1] == pytest.approx(RATES[name], abs=slack)
        assert robot.persistence == pytest.approx(PERSISTENCE, rel=5 * slack)


@pytest.mark.parametrize(
    ("kind", "gaps", "slack"), few_quick([("readings", 0.1, 0.05), ("states", 0, 0.025), ("states", 0.4, 0.03)])
)
def test_numbers_are_recovered_for_each_robot_and_link(fit, run, model_file, known, kind, gaps, slack):
    fitted = fit(model_file(), draw(known, 20_000, [kind], gaps=gaps))
    assert_recovered(fitted, slack)
    assert fitted.variables["a"].sensor["free"].tolist() == SENSOR["free"]
    assert fit.report["held_out"]["fitted"] < fit.report["held_out"]["unfitted"]
    assert fit.report["held_out"]["start"] == pytest.approx(16_000, abs=200)
    assert not run.warnings


def test_robots_need_not_report_at_the_same_times(fit, model_file, known):
    times, rng = np.arange(80_000) / 8, np.random.default_rng(0)
    states = drawn_logs.draw_states(known, times, PERSISTENCE, rng)
    log = drawn_logs.long_log(known, times, states=np.where(rng.random(states.shape) < 0.2, states, -1))
    assert_recovered(fit(model_file(), log), 0.04)


def test_the_fit_is_where_the_enumerated_likelihood_is_flat(fit, model_file, known):
    """At the maximum, the model's expectations equal their means over the snapshots, each given its readings."""
    times, rng = np.arange(5000), np.random.default_rng(0)
    readings = drawn_logs.draw_readings(known, drawn_logs.draw_states(known, times, 1e-9, rng), rng)
    fitted = fit(model_file(), drawn_logs.long_log(known, times, readings))
    every, names = np.array(list(itertools.product((0, 1), repeat=4))), list(RATES)
    agree = np.array([every[:, names.index(a)] == every[:, names.index(b)] for a, b in fitted.links]).T
    logs = agree @ [2 * link.coupling for link in fitted.links.values()]
    prior = np.exp(logs + sum(fitted.variables[name].log_prior[every[:, column]] for column, name in enumerate(names)))
    posterior = prior * np.array(list(SENSOR.values()))[readings[:, None], every].prod(axis=2)
    difference = (posterior / posterior.sum(axis=1, keepdims=True)).mean(axis=0) - prior / prior.sum()
    assert difference @ np.hstack([every, agree]) == pytest.approx(0, abs=5e-4)


@pytest.mark.parametrize("errors_last", few_quick([10, 1]))
def test_with_both_the_sensor_and_the_discount_are_learnt(fit, model_file, known, errors_last):
    guess = model_file(sensor={"free": [0.6, 0.4], "blocked": [0.4, 0.6]})
    fitted = fit(guess, draw(known, 16_000, ["readings", "states"], errors_last))
    assert_recovered(fitted, 0.04)
    for robot in fitted.variables.values():
        assert robot.sensor["free"] == pytest.approx(SENSOR["free"], abs=0.06)
        assert robot.independent_after > 4 if errors_last > 1 else robot.independent_after < 2


def test_shared_numbers_go_into_the_defaults(fit, model_file, tmp_path):
    truth = api.load(model_file(base_rate=[0.7, 0.3], link={"ising": 0.4}))
    fit(model_file(prior=[1, 5]), draw(truth, 10_000, ["readings"]), "--shared")
    written = yaml.safe_load((tmp_path / "fitted.yaml").read_text())
    assert (written["robots"], written["links"]) == (list(RATES), LINKS)
    defaults = written["defaults"]
    assert "prior" not in defaults
    assert defaults["base_rate"]["jam"] == pytest.approx(0.3, abs=0.03)
    assert defaults["link"]["ising"] == pytest.approx(0.4, abs=0.06)
    assert defaults["persistence"] == pytest.approx(PERSISTENCE, rel=0.15)


@pytest.mark.parametrize("options", few_quick([[], ["--shared"]]))
def test_tables_and_potts_links_are_recovered_and_zeros_stay(fit, model_file, options):
    def three_states(table, potts, rate):
        links = [{"between": ["a", "b"], "table": table}, {"between": ["b", "c"], "potts": potts}]
        sensor = {"low": [0.9, 0.3, 0], "high": [0.1, 0.7, 1]}
        robots = {"a": {"prior": rate}, "b": None, "c": {"prior": [1, 2, 0]}}
        return model_file(robots, links, states=["x", "y", "z"], sensor=sensor, link=None)

    truth = api.load(three_states([[4, 1, 0], [1, 3, 2], [2, 1, 5]], 1.0, [3, 2, 1]))
    guess = three_states([[1, 1, 0], [1, 1, 1], [1, 1, 1]], 0, None)
    fitted = fit(guess, draw(truth, 15_000, ["readings", "states"]), *options)
    found, expected = api.Solver(fitted).pair_beliefs(), api.Solver(truth).pair_beliefs()
    for link in expected:
        np.testing.assert_allclose(found[link], expected[link], atol=0.03)
        assert (np.array(found[link]) == 0).tolist() == (np.array(expected[link]) == 0).tolist()
    assert fitted.links["b", "c"].coupling == pytest.approx(1.0, abs=0.15)
    assert fitted.variables["b"].sensor["low"][2] == 0


def test_a_log_of_changes_is_not_taken_for_samples(fit, run, model_file, known):
    last, lines = {}, []
    for line in draw(known, 10_000, ["states"]):
        _, name, state = line.split(",")
        lines += [line] * (last.get(name) != state)
        last[name] = state
    assert_recovered(fit(model_file(), lines), 0.04)
    assert "log of changes" in run.warnings


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ("0,jam,,,\n", "no score"),
        ("".join(f"{t},{'clear' if t % 9 else 'jam'},clear,jam,jam\n" for t in range(20)), "independent looks"),
        ("".join(f"{t},{'clear' if t % 8 < 4 else 'jam'},,,\n" for t in range(900)), "b, c, d: with no rows"),
    ],
    ids=["one row", "twenty rows", "one robot"],
)
def test_thin_data_is_said_to_be_so_and_gives_a_sound_model(fit, run, model_file, rows, doubt):
    fitted = fit(model_file(), "time,a,b,c,d\n" + rows)
    assert "too thin" in run.warnings and doubt in run.warnings
    assert all(0.001 < belief[1] < 0.999 for belief in api.Solver(fitted).solve().beliefs.values())
    assert all(abs(link.coupling) < 2 for link in fitted.links.values())


def test_what_cannot_work_is_refused_before_the_work(run, model_file, write, tmp_path):
    model, log = model_file(), write("log.csv", "time,a\n0,jam")
    assert "replace the input" in run("fit", model, log, "--out", log, status=1)
    assert "folder that exists" in run("fit", model, log, "--out", tmp_path / "no" / "x.yaml", status=1)
    wide = write("wide.yaml", Path(model).read_text() + "inference: {method: bounded, max_table: 2}")
    assert "needs exact inference" in run("fit", wide, log, "--out", tmp_path / "x.yaml", status=1)


def test_the_shipped_log_is_what_its_generator_gives():
    assert (config_dir() / "aisles.csv").read_text() == "".join(drawn_logs.aisles())
