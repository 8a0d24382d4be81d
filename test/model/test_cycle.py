"""A daily cycle in the file, the API, replay and both arrangements, against enumeration."""

import itertools
import math
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import pytest

from lc_ros import api
from lc_ros.formats.models import writer
from lc_ros.model.cycle import hours_of_week
from lc_ros.model.variable import Evidence
from lc_ros.protocol.interface import ObservedPlace
from support.log_fixtures import run, write  # noqa: F401
from support.simulated_network import SimulatedNetwork

PLAIN = """
version: 1
defaults: {states: [clear, jam], prior: [4, 1], link: {ising: 0.5}}
robots: [a, b]
links: [[a, b]]
"""
CYCLE = """
cycle:
  time_zone: Europe/Berlin
  defaults: {Mon-Fri: {jam: [1, 9, 1, 1]}}
  robots: {b: {sat-mon: {jam: [3]}}}
"""
FLEET = "fleet: [ann, bob]\n"
MONDAY_AT_SIX = datetime(2024, 7, 1, 4, tzinfo=timezone.utc).timestamp()
HOUR = 3600


def jam_at_a(on_a, on_b):
    weights = {
        (a, b): (4, on_a)[a] * (4, on_b)[b] * math.exp(0.5 if a == b else -0.5)
        for a, b in itertools.product((0, 1), repeat=2)
    }
    return (weights[1, 0] + weights[1, 1]) / sum(weights.values())


@pytest.fixture
def path(write):  # noqa: F811
    return write("model.yaml", PLAIN + CYCLE)


def test_the_hour_follows_the_sites_clock_through_daylight_saving():
    noons = [datetime(2024, 3, day, 12, 0, 59, tzinfo=timezone.utc).timestamp() for day in (30, 31)]
    assert hours_of_week(noons, "Europe/Berlin").tolist() == [5 * 24 + 13, 6 * 24 + 14]
    assert hours_of_week(noons[1], "Asia/Kolkata") == 6 * 24 + 17.5
    assert hours_of_week(noons[1], "Pacific/Auckland") == 1


def test_the_api_follows_the_date(path):
    solver = api.Solver(api.load(path))

    def jam():
        return solver.solve().beliefs["a"][1]

    assert jam() == pytest.approx(jam_at_a(1, 1))
    solver.set_date(datetime(2024, 7, 1, 6))
    assert jam() == pytest.approx(jam_at_a(9, 3))
    solver.observe("a", likelihood=[1, 2])
    solver.advance(3 * HOUR)
    assert jam() == pytest.approx(jam_at_a(6, 3))
    solver.set_date(MONDAY_AT_SIX + 24 * HOUR)
    assert jam() == pytest.approx(jam_at_a(18, 1))
    solver.set_date(None)
    assert jam() == pytest.approx(jam_at_a(2, 1))
    with pytest.raises(api.ModelError, match="year 2002"):
        solver.set_date(math.nan)
    with pytest.raises(api.ModelError, match="year 2002"):  # as a node would not trust it
        solver.set_date(datetime(2000, 1, 2))


@pytest.mark.parametrize(
    ("time", "factors"),
    [
        ("2024-07-01T04:00Z", (9, 3)),
        ("2024-07-01 06:00", (9, 3)),
        (MONDAY_AT_SIX, (9, 3)),
        (12, (1, 1)),
        ("2000-01-03 06:00", (1, 1)),
    ],
)
def test_replay_follows_the_logs_dates(run, write, time, factors):  # noqa: F811
    text = PLAIN.replace("prior", "sensor: {beep: [1, 1]}, prior") + CYCLE
    result = run("replay", write("model.yaml", text), write("log.csv", f"time,name,reading\n{time},a,beep"), "--json")
    assert result["beliefs"]["a"][0][1] == pytest.approx(jam_at_a(*factors))
    assert ("not dates" in run.warnings) == (factors == (1, 1))


def test_a_cycle_is_written_and_split_as_it_was_read(run, path, tmp_path):  # noqa: F811
    model, hours = api.load(path), np.arange(0, 168, 0.5)
    writer.write(tmp_path / "again.yaml", writer.fleet_file(model, writer.read_sections(path)), "", tmp_path)
    run("split", path, "--out", tmp_path)
    for name, variable in model.variables.items():
        again = api.load(tmp_path / "again.yaml").variables[name]
        np.testing.assert_allclose(again.cycle.at(hours), variable.cycle.at(hours), atol=1e-12)
    assert "mon-fri" in (own := (tmp_path / "a.yaml").read_text()) and "Europe/Berlin" in own


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("Europe/Berlin", "Berlin", "unknown time zone 'Berlin'"),
        ("Europe/Berlin", "../etc", "unknown time zone"),
        ("Europe/Berlin", "Europe", "unknown time zone"),
        ("  time_zone: Europe/Berlin\n", "", "time_zone"),
        ("Mon-Fri", "weekdays", "such as mon-fri"),
        ("{Mon-Fri:", "{wed: {}, Mon-Fri:", "wed is given twice"),
        ("[3]", "[0]", "cycle.robots.b"),
        ("[3]", "[]", "number of factors"),
        ("[3]", "[3], clear: [1, 2]", "number of factors"),
        ("{b:", "{z:", "unknown robot 'z'"),
    ],
)
def test_a_bad_cycle_is_named(write, old, new, complaint):  # noqa: F811
    with pytest.raises(api.ModelError, match=complaint):
        api.load(write("model.yaml", PLAIN + CYCLE.replace(old, new)))


def test_robots_follow_their_clocks_and_do_without_a_wrong_one(path):
    network = SimulatedNetwork(api.load(path))
    network.start_all()
    for date, factors in [(MONDAY_AT_SIX, (9, 3)), (MONDAY_AT_SIX + 27 * HOUR, (3, 1)), (946_684_900, (1, 1))]:
        assert not network.core("a").notices.counts
        network.start_date = date
        network.run(3)
        belief = network.beliefs()["a"]
        assert (belief.status, belief.probabilities[1]) == ("exact", pytest.approx(jam_at_a(*factors)))
    assert "wrong_clock" in network.core("a").notices.counts


def test_a_member_without_the_cycle_shares_its_observations_with_one_that_has_it(path, write):  # noqa: F811
    cycling, plain = (
        api.load(write("fleet.yaml", FLEET + text.replace("robots", "places")))
        for text in (Path(path).read_text(), PLAIN)
    )
    network = SimulatedNetwork(cycling)
    network.start("ann")
    network.start("bob", plain)
    network.tell("bob", ObservedPlace("a", Evidence(likelihood=[1, 2])))
    for date, factors in [(MONDAY_AT_SIX, (18, 3)), (MONDAY_AT_SIX + 27 * HOUR, (6, 1)), (5, (2, 1))]:
        network.start_date = date
        network.run(3)
        assert network.core("ann").places.probabilities[1] == pytest.approx(jam_at_a(*factors))
        assert network.core("bob").places.probabilities[1] == pytest.approx(jam_at_a(2, 1))
    assert [list(network.core(name).notices.counts) for name in cycling.fleet] == [["wrong_clock"], []]
