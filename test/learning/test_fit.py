"""lc_ros fit on logs that are drawn from known models."""

import itertools
import shutil
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import yaml

from lc_ros import api
from lc_ros.model.cycle import hours_of_week
from lc_ros.model.examples import config_dir
from support import drawn_logs
from support.marks import few_quick

SENSOR = {"free": [0.85, 0.25], "blocked": [0.15, 0.75]}
MONDAY = 1_719_792_000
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


def draw(model, count, kinds, errors_last=1, gaps=0.0, seed=0, persistence=PERSISTENCE):
    times, rng = np.arange(count, dtype=float), np.random.default_rng(seed)
    states = drawn_logs.draw_states(model, times, persistence, rng)
    tables = {"states": states, "readings": drawn_logs.draw_readings(model, states, rng, errors_last)}
    missing = rng.random(states.shape) < gaps
    return list(drawn_logs.long_log(model, times, **{kind: np.where(missing, -1, tables[kind]) for kind in kinds}))


@pytest.fixture
def loss(write, known):
    """Of a model's beliefs against the truth, on a log that no fit has seen."""

    def of(model, errors_last=1):
        log = write("other.csv", draw(known, 3000, ["readings", "states"], errors_last, seed=1))
        return api.replay(model, log).scores["model"].log_loss

    return of


@pytest.fixture
def generating(known):
    variables = {name: replace(robot, persistence=PERSISTENCE) for name, robot in known.variables.items()}
    return replace(known, variables=variables)


@pytest.mark.parametrize(
    ("kinds", "gaps"), few_quick([(["readings"], 0.1), (["readings", "states"], 0), (["states"], 0.4)])
)
def test_a_fit_predicts_about_as_well_as_the_numbers_that_drew_the_log(
    fit, run, model_file, known, generating, loss, kinds, gaps
):
    fitted = fit(model_file(), draw(known, 10_000, kinds, gaps=gaps))
    report, doubts = fit.report, run.warnings
    assert loss(fitted) < 1.015 * loss(generating)
    beliefs = api.Solver(fitted).solve().beliefs
    for name, robot in fitted.variables.items():
        assert beliefs[name] == pytest.approx(robot.base_rate, abs=3e-4)
        assert robot.base_rate[1] == pytest.approx(RATES[name], abs=0.07)
        assert robot.persistence == pytest.approx(PERSISTENCE, rel=0.4)
    assert fitted.links["a", "b"].coupling > 0.3 > -0.15 > fitted.links["c", "d"].coupling
    assert report["held_out"]["fitted"] < report["held_out"]["unfitted"]
    assert report["held_out"]["start"] == pytest.approx(8000, abs=100)
    assert "Links help" in " ".join(report["verdict"]) and not doubts


@pytest.mark.long
def test_states_that_do_not_last_give_the_couplings_that_drew_them(fit, run, model_file, known):
    times, rng = np.arange(12_000), np.random.default_rng(0)
    fitted = fit(
        model_file(), drawn_logs.long_log(known, times, states=drawn_logs.draw_states(known, times, 1e-9, rng))
    )
    assert [link.coupling for link in fitted.links.values()] == pytest.approx(COUPLINGS, abs=0.08)
    assert [robot.base_rate[1] for robot in fitted.variables.values()] == pytest.approx([*RATES.values()], abs=0.025)
    assert "no state outlasts" in run.warnings


@pytest.mark.long
def test_robots_need_not_report_at_the_same_times(fit, model_file, known, generating, loss):
    times, rng = np.arange(60_000) / 8, np.random.default_rng(0)
    readings = drawn_logs.draw_readings(known, drawn_logs.draw_states(known, times, PERSISTENCE, rng), rng)
    log = drawn_logs.long_log(known, times, np.where(rng.random(readings.shape) < 0.125, readings, -1))
    assert loss(fit(model_file(), log)) < 1.03 * loss(generating)


@pytest.mark.parametrize("errors_last", few_quick([10, 1]))
def test_with_the_truth_the_sensor_and_the_discount_are_learnt(fit, model_file, known, errors_last):
    guess = model_file(sensor={"free": [0.6, 0.4], "blocked": [0.4, 0.6]})
    for robot in fit(guess, draw(known, 8000, ["readings", "states"], errors_last), "--shared").variables.values():
        assert robot.sensor["free"] == pytest.approx(SENSOR["free"], abs=0.06)
        assert robot.independent_after > 3 if errors_last > 1 else robot.independent_after < 2


def test_from_readings_alone_a_wrong_sensor_is_put_right(fit, model_file):
    truth = api.load(model_file(links=[], base_rate=[0.7, 0.3]))
    guess = model_file(links=[], sensor={"free": [0.7, 0.3], "blocked": [0.3, 0.7]})
    fitted = fit(guess, draw(truth, 8000, ["readings"], persistence=40), "--shared")
    assert fitted.variables["a"].sensor["free"] == pytest.approx(SENSOR["free"], abs=0.04)
    assert "The sensor is learnt" in " ".join(fit.report["verdict"])


def test_errors_that_last_do_not_pass_for_skill(fit, model_file):
    truth = api.load(model_file(links=[], base_rate=[0.7, 0.3]))
    log = draw(truth, 12_000, ["readings"], errors_last=8, persistence=100)
    robot = fit(model_file(links=[]), log, "--shared").variables["a"]
    assert robot.persistence == pytest.approx(100, rel=0.35)
    assert robot.independent_after > 4


def test_what_does_not_help_is_left_out_and_said_to_be(fit, model_file):
    alone, rng = api.load(model_file(["a"], [], base_rate=[0.7, 0.3])), np.random.default_rng(0)
    times = MONDAY + 300 * np.arange(2000)
    states = np.hstack([drawn_logs.draw_states(alone, times, 1500, rng) for _ in RATES])
    model = api.load(path := model_file())
    fitted = fit(path, drawn_logs.long_log(model, times, drawn_logs.draw_readings(model, states, rng)))
    assert not fitted.has_cycle and {link.coupling for link in fitted.links.values()} == {0}
    assert len({robot.base_rate[1] for robot in fitted.variables.values()}) == 1
    verdict = " ".join(fit.report["verdict"])
    assert all(words in verdict for words in ("share their", "cycle does not help", "Links do not", "stays as given"))


@pytest.mark.parametrize("options", few_quick([["--time-zone", "America/New_York"], []]))
def test_a_daily_cycle_is_learnt_on_the_sites_clock(fit, run, model_file, options):
    times, rng = MONDAY + 600 * np.arange(14 * 144), np.random.default_rng(0)
    hours = hours_of_week(times, options[-1] if options else "UTC")
    chances = np.where((hours < 120) & (abs(hours % 24 - 9) < 2), 0.8, 0.1)
    model = api.load(path := model_file(links=[]))
    states = (rng.random((len(times) // 3, 4)).repeat(3, axis=0) < chances[:, None]).astype(int)
    solver = api.Solver(
        fit(path, drawn_logs.long_log(model, times, drawn_logs.draw_readings(model, states, rng)), *options)
    )
    assert ("--time-zone" in run.warnings) == (not options)
    assert solver.solve().beliefs["a"][1] == pytest.approx(chances.mean(), abs=0.08)
    for day, hour, chance in [(10, 9, 0.8), (10, 15, 0.1), (13, 9, 0.1)]:
        solver.set_date(datetime(2024, 7, day, hour))
        assert solver.solve().beliefs["a"][1] == pytest.approx(chance, abs=0.25 * chance + 0.05)


def fit_to_one_day(fit, model_file, has_rush, seed):
    times, rng = MONDAY + 120 * np.arange(720), np.random.default_rng(seed)
    chances = np.where((abs(hours_of_week(times, "UTC") - 9) < 3) & has_rush, 0.8, 0.15)
    model = api.load(path := model_file(links=[]))
    states = (rng.random((len(times) // 3, 4)).repeat(3, axis=0) < chances[:, None]).astype(int)
    return fit(path, drawn_logs.long_log(model, times, drawn_logs.draw_readings(model, states, rng), states))


@pytest.mark.long
def test_one_day_without_a_rush_seldom_gives_a_cycle(fit, model_file):
    assert sum(fit_to_one_day(fit, model_file, has_rush=False, seed=seed).has_cycle for seed in range(8)) <= 1


def test_one_day_gives_a_weaker_cycle(fit, run, model_file):
    fitted = fit_to_one_day(fit, model_file, has_rush=True, seed=0)
    assert fitted.has_cycle and "half its strength" in run.warnings
    solver = api.Solver(fitted)
    solver.set_date(datetime(2024, 7, 2, 9))
    assert solver.solve().beliefs["a"][1] == pytest.approx(0.55, abs=0.12)


def test_a_model_that_the_fit_cannot_better_is_kept(fit, run, model_file):
    """The log's last fifth is unlike the rest, and the given model knows it."""
    given = model_file(links=[], base_rate=[0.02, 0.98], persistence=50)
    fitted = fit(
        given,
        ["time,name,reading\n", *(f"{t},a,{'free' if t < 80_000 else 'blocked'}\n" for t in range(0, 100_000, 500))],
    )
    assert (fitted.variables["a"].base_rate.tolist(), fitted.variables["a"].persistence) == ([0.02, 0.98], 50)
    assert "no better" in run.warnings and "they are kept" in fit.report["verdict"][-1]


def test_shared_numbers_go_into_the_defaults(fit, model_file, tmp_path):
    truth = api.load(model_file(base_rate=[0.7, 0.3], link={"ising": 0.4}))
    fit(model_file(prior=[1, 5]), draw(truth, 6000, ["readings"]), "--shared")
    written = yaml.safe_load((tmp_path / "fitted.yaml").read_text())
    assert (written["robots"], written["links"]) == (list(RATES), LINKS)
    defaults = written["defaults"]
    assert "prior" not in defaults
    assert defaults["base_rate"]["jam"] == pytest.approx(0.3, abs=0.04)
    assert defaults["link"]["ising"] == pytest.approx(0.4, abs=0.1)
    assert defaults["persistence"] == pytest.approx(PERSISTENCE, rel=0.4)


@pytest.mark.parametrize("options", few_quick([[], ["--shared"]]))
def test_tables_and_potts_links_are_fitted_and_zeros_stay(fit, model_file, options):
    def three_states(table, potts, rate):
        links = [{"between": ["a", "b"], "table": table}, {"between": ["b", "c"], "potts": potts}]
        sensor = {"low": [0.9, 0.3, 0], "high": [0.1, 0.7, 1]}
        robots = {"a": {"prior": rate}, "b": None, "c": {"prior": [1, 2, 0]}}
        return model_file(robots, links, states=["x", "y", "z"], sensor=sensor, link=None)

    truth = api.load(three_states([[4, 1, 0], [1, 3, 2], [2, 1, 5]], 1.0, [3, 2, 1]))
    guess = three_states([[1, 1, 0], [1, 1, 1], [1, 1, 1]], 0, None)
    fitted = fit(guess, draw(truth, 5000, ["readings", "states"], persistence=1e-9), *options)
    found, expected = api.Solver(fitted).pair_beliefs(), api.Solver(truth).pair_beliefs()
    for link in expected:
        np.testing.assert_allclose(found[link], expected[link], atol=0.12 if options else 0.04)
        assert (np.array(found[link]) == 0).tolist() == (np.array(expected[link]) == 0).tolist()
    assert fitted.links["b", "c"].coupling == pytest.approx(1.0, abs=0.25)
    assert fitted.variables["b"].sensor["low"][2] == 0


@pytest.mark.long
def test_a_log_of_changes_is_not_taken_for_samples(fit, run, model_file, known):
    last, lines = {}, []
    for line in draw(known, 5000, ["states"]):
        _, name, state = line.split(",")
        lines += [line] * (last.get(name) != state)
        last[name] = state
    rates = [robot.base_rate[1] for robot in fit(model_file(), lines).variables.values()]
    assert rates == pytest.approx([*RATES.values()], abs=0.06)
    assert "log of changes" in run.warnings


def test_the_api_fits_and_writes_as_the_command_does(run, tmp_path):
    model, log = config_dir() / "aisles.yaml", config_dir() / "aisles.csv"
    fitted = api.fit(model, log, out=tmp_path / "api.yaml", shared=True)
    report = run("fit", model, log, "--shared", "--out", tmp_path / "command.yaml", "--json")
    assert (tmp_path / "api.yaml").read_text() == (tmp_path / "command.yaml").read_text()
    assert (fitted.verdict, fitted.held_out.fitted) == (report["verdict"], report["held_out"]["fitted"])
    scores = run("replay", tmp_path / "api.yaml", log, "--json")["scores"]
    assert api.replay(fitted.model, log).scores["model"].log_loss == pytest.approx(scores["model"]["log_loss"])
    with pytest.raises(api.LcError, match="replace the input"):
        api.fit(model, copy := shutil.copy(log, tmp_path), out=copy)
    with pytest.raises(api.ModelError, match="unknown time zone"):
        api.fit(fitted.model, log, time_zone="Mars")


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ("0,jam,,,\n", "no score"),
        ("".join(f"{t},{'clear' if t % 9 else 'jam'},clear,jam,jam\n" for t in range(20)), "independent looks"),
        ("".join(f"{t},{'clear' if t % 8 < 4 else 'jam'},,,\n" for t in range(900)), "b, c, d: with no rows"),
        ("0,jam,,,\n1,,jam,,\n2,,,jam,\n3,,,,jam\n4,,,,\n", "no score"),
    ],
    ids=["one row", "twenty rows", "one robot", "one row each"],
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
