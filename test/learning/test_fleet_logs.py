"""Logs of a fleet, in which several robots observe one place."""

import math
from pathlib import Path

import numpy as np
import pytest

from lc_ros import api
from support import oracle

SENSOR = {"free": [0.8, 0.3], "blocked": [0.2, 0.7]}
TYPE = "lc_ros/msg/Observation"


@pytest.fixture
def hall(write):
    return lambda memory, more="": write(
        "hall.yaml",
        f"version: 1\nfleet: [ann, bob]\nplaces: [a, b]\nlinks: [[a, b]]\n{more}\n"
        f"defaults: {{states: [clear, jam], prior: [0.8, 0.2], sensor: {SENSOR}, link: {{ising: 0.6}}, {memory}}}",
    )


@pytest.fixture
def record(tmp_path):
    rosbag2, typesys = pytest.importorskip("rosbags.rosbag2"), pytest.importorskip("rosbags.typesys")
    types = typesys.get_typestore(typesys.Stores.LATEST)
    types.register(typesys.get_types_from_msg((Path(__file__).parents[2] / "msg/Observation.msg").read_text(), TYPE))
    blank = {"reading": "", "state": "", "likelihood": np.empty(0), "age": 0.0, "id": 0}

    def record(messages):
        with rosbag2.Writer(tmp_path / "bag", version=9) as bag:
            robots = {robot for _, robot, _ in messages}
            topics = {robot: bag.add_connection(f"/{robot}/observation", TYPE, typestore=types) for robot in robots}
            for time, robot, fields in messages:
                bag.write(topics[robot], time * 10**9, types.serialize_cdr(types.types[TYPE](**blank | fields), TYPE))
        return tmp_path / "bag"

    return record


def expected(model, rows, now):
    """From rows of time, observer, place and reading, where no reading withdraws."""
    factors = oracle.factors(model)
    for name, place in model.variables.items():
        counted = []
        for observer in {row[1] for row in rows}:
            own = []
            for time, reading in ((t, r) for t, who, where, r in rows if (who, where) == (observer, name) and t <= now):
                own = [*own, (time, np.array(SENSOR[reading]))] if reading else []
            if not place.persistence:
                counted += [(now, weights) for _, weights in own[-1:]]
                continue
            for (time, weights), (following, _) in zip(own, [*own[1:], (math.inf, None)]):
                counted.append((time, weights ** min((following - time) / (place.independent_after or 1e-9), 1)))
        factors += oracle.unrolled(name, [0.8, 0.2], place.persistence or 1, sorted(counted, key=lambda c: c[0]), now)
    return oracle.enumerate_marginals(factors)[0]


def assert_replays(result, path, rows):
    for index, now in enumerate(result["times"]):
        for name, marginal in expected(api.load(path), rows, now).items():
            if name in result["beliefs"]:
                np.testing.assert_allclose(result["beliefs"][name][index], marginal, rtol=0, atol=1e-9)


def random_rows(seed, readings):
    rng = np.random.default_rng(seed)
    robots = ["ann", "bob", "guest"]
    return [(2 * k, *(str(rng.choice(list(among))) for among in (robots, "aaaab", readings))) for k in range(11)]


MEMORIES = ["", "persistence: 20", "persistence: 20, independent_after: 9"]


@pytest.mark.parametrize("memory", MEMORIES)
@pytest.mark.parametrize("header", ["time,robot,place,reading", "time,Observer ID,name,reading"])
def test_a_table_gives_each_observer_its_say(run, hall, write, memory, header):
    model, rows = hall(memory, "evidence: {b: [1, 2]}"), random_rows(len(header), SENSOR)
    log = write("log.csv", [f"{header}\n", *(",".join(map(str, row)) + "\n" for row in rows)])
    assert_replays(run("replay", model, log, "--json"), model, rows)


def test_a_table_without_observers_has_one(run, hall, write):
    result = run("replay", hall(""), write("log.csv", "time,name,reading\n0,a,free\n1,a,blocked"), "--json")
    assert_replays(result, hall(""), [(0, "ann", "a", "free"), (1, "ann", "a", "blocked")])
    assert "unknown place 'c'" in run("replay", hall(""), write("log.csv", "time,name,reading\n0,c,free"), status=1)


@pytest.mark.parametrize("memory", MEMORIES)
@pytest.mark.parametrize("seed", range(3))
def test_in_a_bag_a_robot_withdraws_only_its_own(run, hall, record, memory, seed):
    rows = random_rows(seed, [*SENSOR, *SENSOR, ""])
    bag = record([(time, robot, {"place": place, "reading": reading}) for time, robot, place, reading in rows])
    assert_replays(run("replay", hall(memory), bag, "--json"), hall(memory), rows)


@pytest.mark.parametrize("memory", MEMORIES)
def test_in_a_bag_a_late_observation_counts_at_its_own_time(run, hall, record, memory):
    rows = random_rows(5, [*SENSOR, *SENSOR, ""])
    arrivals = enumerate(reversed(rows), 30)
    bag = record([(at, who, {"place": place, "reading": r, "age": at - t}) for at, (t, who, place, r) in arrivals])
    assert_replays(run("replay", hall(memory), bag, "--json"), hall(memory), rows)


def test_a_bag_is_read_as_a_member_would(run, hall, record):
    seen = {"place": "A", "reading": "blocked", "id": 7}
    bag = record(
        [
            (5, "ann", seen | {"age": 2.0}),
            (6, "ann", seen),
            (7, "bob", seen),
            (8, "ann", seen | {"place": "b"}),
            (9, "ann", seen | {"place": "attic"}),
            (9, "bob", seen | {"id": 8, "age": -1.0}),
        ]
    )
    result = run("replay", hall(MEMORIES[1]), bag, "--json")
    assert result["times"] == [3, 7, 8]
    assert "refuse 2 of its messages, the first for ann at 9 s: unknown place 'attic'" in run.warnings
    rows = [(3, "ann", "a", "blocked"), (7, "bob", "a", "blocked"), (8, "ann", "b", "blocked")]
    assert_replays(result, hall(MEMORIES[1]), rows)


def test_fit_learns_from_robots_that_come_and_go(run, hall, write, tmp_path):
    rng, jam, lines = np.random.default_rng(0), np.zeros(2, dtype=bool), ["time,robot,place,reading,state\n"]
    for time in range(0, 12000, 3):
        jam = np.where(rng.random(2) < math.exp(-3 / 40), jam, rng.random(2) < 0.35)
        for robot, place in zip(("ann", "bob"), rng.integers(2, size=2)):
            reading = "blocked" if rng.random() < (0.9 if jam[place] else 0.1) else "free"
            lines.append(f"{time},{robot},{'ab'[place]},{reading},{'jam' if jam[place] else 'clear'}\n")
    model, out = hall("persistence: 5", "mobility: {range: 9}"), tmp_path / "fitted.yaml"
    score = run("fit", model, write("log.csv", lines), "--shared", "--out", out, "--json")["held_out"]
    fitted = api.load(out)
    place = fitted.variables["a"]
    assert (fitted.fleet, run.warnings, score["fitted"] < score["unfitted"]) == (("ann", "bob"), "", True)
    assert (place.persistence, place.base_rate[1]) == pytest.approx((40, 0.35), rel=0.25)
    assert place.sensor["blocked"] == pytest.approx([0.1, 0.9], abs=0.03)
    assert abs(fitted.default_link.coupling) < 0.15
