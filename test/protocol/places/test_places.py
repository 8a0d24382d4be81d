"""A fleet that observes places, one story at a time."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.formats.models import writer
from lc_ros.inference.solver import Engine, calibrated
from lc_ros.model.errors import ModelError
from lc_ros.model.examples import config_dir
from lc_ros.model.model import Mobility
from lc_ros.model.potentials import Ising, Tabular
from lc_ros.model.variable import Evidence
from lc_ros.protocol import wire
from lc_ros.protocol.interface import Leaving, Listed, Moved, ObservedPlace
from lc_ros.protocol.places import lives
from lc_ros.protocol.places.member import Member
from lc_ros.protocol.places.place_map import PlaceMap
from lc_ros.protocol.timing import Timing
from support import oracle
from support.simulated_network import Radio, SimulatedNetwork

PATH = config_dir() / "roaming.yaml"
MODEL = load_model(PATH)
BLOCKED, FREE = Evidence(reading="blocked"), Evidence(reading="free")


def with_places(model=MODEL, **changes):
    return replace(model, variables={name: replace(place, **changes) for name, place in model.variables.items()})


def started(model=MODEL, robots=None):
    network = SimulatedNetwork(model)
    for name in robots or model.fleet:
        network.start(name)
    network.run(2)
    return network


def say(network, robot, place, evidence, then=0.0, **fields):
    network.tell(robot, ObservedPlace(place, evidence, **fields))
    network.run(then)


def chance(places, place):
    return places.probabilities[2 * places.places.index(place) + 1]


def counted(network, robot):
    places = network.core(robot).places
    return {name: count for name, count in zip(places.observers, places.observations) if count}


def test_late_observations_are_filtered_in_the_order_of_their_times():
    network, readings = started(), []
    network.blocked = {(a, b) for a in MODEL.fleet for b in MODEL.fleet}
    for robot, evidence in [("amr2", BLOCKED), ("amr1", FREE), ("amr2", FREE), ("amr3", BLOCKED)]:
        readings.append((network.now, MODEL.variables["r1c1"].likelihood(evidence)))
        say(network, robot, "r1c1", evidence, then=20)
    network.blocked.clear()
    network.run(5)
    for robot in MODEL.fleet:
        time = network.core(robot).beliefs.result.time.steady - network.hosts[robot][0].offset
        past = oracle.unrolled("r1c1", [0.85, 0.15], 120, readings, time)
        marginals, _ = oracle.enumerate_marginals(oracle.factors(calibrated(MODEL)) + past)
        wanted = np.concatenate([marginals[place] for place in MODEL.variables])
        np.testing.assert_allclose(network.core(robot).places.probabilities, wanted, atol=1e-4)  # 2 ms on the radio


def test_one_lost_observation_is_asked_for_again_and_again_since_the_next_ones_wait_for_it():
    network = started(robots=["amr1", "amr2"])
    network.blocked = {("amr1", "amr2")}
    say(network, "amr1", "r1c1", BLOCKED, then=0.01)
    network.blocked = {("amr2", "amr1")}
    say(network, "amr1", "r1c2", BLOCKED, then=0.35)
    assert counted(network, "amr2") == {}
    network.blocked.clear()
    network.run(0.1)
    assert counted(network, "amr2") == {"amr1": 2}


def test_a_robot_carries_the_observation_of_a_dead_one_to_another():
    network = started(replace(MODEL, mobility=Mobility(range=5.0)))
    for robot, x in (("amr1", 0), ("amr2", 1), ("amr3", 100)):
        network.tell(robot, Moved(x, 0))
    say(network, "amr1", "r2c2", BLOCKED, then=3)
    network.kill("amr1")
    network.run(30)
    assert counted(network, "amr3") == {}
    network.tell("amr2", Moved(99, 0))
    network.run(3)
    places = network.core("amr3").places
    assert counted(network, "amr3") == {"amr1": 1}
    assert 33 <= places.silences[places.observers.index("amr1")] < 35


def test_an_observation_is_passed_along_a_chain_at_once():
    network = started()
    for robot, names in (("amr1", ["amr2"]), ("amr3", ["amr2"])):
        network.tell(robot, Listed(names))
    network.run(2)
    say(network, "amr1", "r0c0", BLOCKED, then=0.01)
    assert (network.core("amr3").places.neighbours, counted(network, "amr3")) == (["amr2"], {"amr1": 1})


def test_without_persistence_a_restarted_observer_replaces_only_what_it_sees_again():
    network = started(with_places(persistence=None))
    say(network, "amr1", "r0c0", BLOCKED)
    say(network, "amr1", "r2c3", BLOCKED, then=1)
    network.kill("amr1")
    network.start("amr1")
    say(network, "amr1", "r0c0", FREE, then=3)
    marginals, _ = oracle.enumerate_marginals(oracle.factors(calibrated(MODEL), {"r0c0": FREE, "r2c3": BLOCKED}))
    for robot in MODEL.fleet:
        np.testing.assert_allclose(network.core(robot).places.probabilities, np.concatenate([*marginals.values()]))


@pytest.mark.parametrize("observes", [False, True])
def test_a_life_that_was_heard_late_does_not_outrank_the_next(observes):
    network = started(with_places(persistence=None), robots=["amr1", "amr2"])
    network.kill("amr1")
    brief = wire.Sign("amr1", 7, count=int(observes), uptime=0.5, silence=0.0, clock=0.0)
    network.start("amr1")
    network.blocked = {("amr1", "amr2")}
    network.run(2)
    listener = network.core("amr2")
    now = lives.Clocks(steady=network.now + network.hosts["amr2"][0].offset, world=0.0)
    life = listener.lives.hear("amr1", brief, now)  # of a life that ended 2 s ago
    listener.lives.add(life, [[1, 0.0, 0, 0, 0.0, 1.0]] * observes, int(observes))
    network.blocked = set()
    if observes:
        say(network, "amr1", "r0c0", Evidence(state="clear"))
    network.run(10)
    assert dict(zip(listener.places.observers, listener.places.silences))["amr1"] < 2
    assert (chance(listener.places, "r0c0") == 0) == observes


def test_a_repeated_id_counts_once_and_is_acknowledged_again():
    network = started(with_places(persistence=1e9), robots=["amr1"])
    for number in (7, 8, 7):
        say(network, "amr1", "r0c0", BLOCKED, then=1, id=number)
    assert (counted(network, "amr1"), network.core("amr1").places.observation_id) == ({"amr1": 2}, 7)


def test_of_two_certainties_at_the_same_moment_all_let_the_same_one_stand():
    network = started()
    say(network, "amr1", "r1c1", Evidence(state="clear"))
    say(network, "amr2", "r1c1", Evidence(state="congested"), then=1)
    for robot in MODEL.fleet:
        assert chance(network.core(robot).places, "r1c1") > 0.95
        assert network.core(robot).notices.counts["contradiction"]


def test_observations_that_a_link_rules_out_are_named_until_one_is_withdrawn():
    same = Tabular(np.array([[0, -math.inf], [-math.inf, 0]]))
    network = started(replace(with_places(persistence=None, has_prior=True), links={("r0c0", "r0c1"): same}))
    say(network, "amr1", "r0c0", Evidence(state="clear"))
    say(network, "amr2", "r0c1", Evidence(state="congested"), then=1)
    places = network.core("amr3").places
    assert (places.status, places.contradicted, len(places.probabilities)) == ("approximate", ["r0c0", "r0c1"], 24)
    say(network, "amr1", "r0c0", Evidence(), then=1)
    assert (network.core("amr3").places.status, chance(network.core("amr3").places, "r0c0")) == ("exact", 1)


def test_the_map_ignores_order_sensors_and_the_fleet_but_no_number():
    same = with_places(replace(MODEL, fleet=("other",), variables=dict(reversed(MODEL.variables.items()))), sensor={})
    same = replace(same, links={(b, a): potential for (a, b), potential in MODEL.links.items()})
    others = [
        with_places(persistence=121.0),
        with_places(position=None),
        replace(MODEL, evidence={"r0c0": FREE}),
        replace(MODEL, links=dict.fromkeys(MODEL.links, Ising(0.51))),
    ]
    assert PlaceMap(same).digest == PlaceMap(MODEL).digest
    assert len({PlaceMap(model).digest for model in [MODEL, *others]}) == 5


def test_a_lane_named_from_its_other_end_is_refused_with_its_name():
    with pytest.raises(wire.Refusal, match="no place 'n10_n9'; did you mean 'n9_n10'"):
        PlaceMap(load_model(config_dir() / "deliveries.yaml")).find("n10_n9")


def test_robots_whose_maps_differ_say_so_and_do_not_mix():
    network = started(robots=["amr1"])
    network.start("amr2", with_places(persistence=60.0))
    say(network, "amr2", "r0c0", BLOCKED, then=3)
    assert (network.core("amr1").places.other_maps, counted(network, "amr1")) == (["amr2"], {})
    assert network.core("amr2").notices.counts["map_differs"]


def test_memory_is_bounded_and_a_latecomer_gets_the_same_under_loss():
    network = started(with_places(persistence=1e9), robots=["amr1"])
    for turn in range(lives.PER_LIFE + 2000):
        say(network, "amr1", list(MODEL.variables)[turn % 15 % 12], Evidence(likelihood=[1, 1.001]))
    network.radio = Radio(loss=0.2)
    network.start("amr2")
    network.run(20)
    own = network.core("amr1").lives.own
    heard = network.core("amr2").lives.by_key[own.key]
    assert len(own.rows) == lives.PER_LIFE and np.array_equal(own.rows, heard.rows)


def test_many_restarts_leave_few_lives():
    network = started(with_places(has_prior=True), robots=["amr1", "amr2"])
    for restart in range(2 * lives.PER_OBSERVER + 6):
        network.kill("amr1")
        network.start("amr1")
        if restart % 2:
            say(network, "amr1", "r0c0", BLOCKED)
        network.run(2)
    assert [len(network.core(robot).lives.by_key) for robot in network.hosts] == [lives.PER_OBSERVER + 1] * 2
    assert counted(network, "amr2") == {"amr1": lives.PER_OBSERVER}


def test_once_all_has_faded_a_fleet_neither_solves_nor_sends_observations():
    network = started(with_places(persistence=1.0))
    say(network, "amr1", "r0c0", BLOCKED, then=15)
    result, batches = network.core("amr2").beliefs.result, network.messages["batch"]
    network.run(10)
    assert (network.core("amr2").beliefs.result is result, network.messages["batch"]) == (True, batches)
    assert chance(network.core("amr2").places, "r0c0") == pytest.approx(0.4, abs=1e-3)


def test_fading_follows_the_world_which_may_be_unknown_paused_or_reset():
    member = Member("amr1", MODEL, Engine(MODEL), 1, Timing(), now=0.0)
    member.step(ObservedPlace("r1c1", Evidence(state="congested")), 0.0, world_time=0.0)
    chances = []
    for now, world_time in enumerate([1000.0, 1000.0, 999.5, 1120.0, 5.0], 1):
        member.step(None, 10.0 * now, world_time)
        chances.append(chance(member.places, "r1c1"))
    assert chances == pytest.approx([1, 1, 1, 0.15 + 0.85 / math.e, 0.15])


def test_on_a_busy_machine_solving_leaves_time_for_messages():
    member, now, solves = Member("amr1", MODEL, Engine(MODEL), 1, Timing(), now=0.0), 0.0, 0
    for _ in range(300):
        last = member.beliefs.result
        member.step(ObservedPlace("r1c1", FREE), now, now)
        solved = member.beliefs.result is not last
        now, solves = now + (0.2 if solved else 0.001), solves + solved
    assert solves < 5


def test_a_decision_needs_a_pose_and_a_running_node():
    network, decisions = started(robots=["amr1"]), []
    network.on_step = lambda host, event, out: out.decision and decisions.append(out.decision.action)
    say(network, "amr1", "r1c1", Evidence(state="congested"), then=0.9)
    for event in (Moved(12, -8), Moved(4.5, -4), Leaving()):
        network.tell("amr1", event)
    assert decisions == ["stop", "proceed", "reroute", "stop"]


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({"version": 2}, "protocol_version"),
        ({"map": "other"}, "map_differs"),
        ({"places": [12]}, "unknown_place"),
        ({"likelihoods": [1.0]}, "bad_shape"),
        ({"times": []}, "bad_shape"),
        ({"likelihoods": [math.nan, 1.0]}, "bad_values"),
        ({"times": [math.inf]}, "bad_values"),
        ({"numbers": [7]}, "bad_values"),
        ({"sign": wire.Sign("amr9", 1, 1, 0.0, 0.0, math.nan)}, "bad_values"),
    ],
)
def test_a_malformed_batch_is_named_and_changes_nothing(change, kind):
    network, sign = started(with_places(has_prior=True)), wire.Sign("amr9", 1, 1, 0.0, 0.0, 0.0)
    good = wire.Batch(1, "amr2", network.core("amr1").places.map, sign, "", 0, 1, [1], [0], [0.0], [0], [0.5, 1.0])
    network.tell("amr1", good._replace(**change))
    assert (list(network.core("amr1").notices.counts), counted(network, "amr1")) == ([kind], {})
    network.tell("amr1", good)
    network.run(0.1)
    assert counted(network, "amr1") == {"amr9": 1}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("places: [a]", "add `fleet"),
        ("fleet: [x]\nrobots: [a]", "rename this key to `places`"),
        ("fleet: []\nplaces: [a]", "one or more robots"),
        ("fleet: [x, X]\nplaces: [a]", "listed twice"),
        ("fleet: [amr-1]\nplaces: [a]", "write 'amr_1'"),
        ("fleet: [x]", "has no places"),
        ("fleet: [x]\nplaces: [a]\nevidence: {b: on}", "unknown place"),
    ],
)
def test_a_bad_fleet_is_refused(tmp_path, text, complaint):
    (path := tmp_path / "model.yaml").write_text(f"version: 1\ndefaults: {{states: [on, off]}}\n{text}\n")
    with pytest.raises(ModelError, match=re.escape(complaint)):
        load_model(path)


def test_a_fleet_is_written_as_it_was_read(tmp_path):
    writer.write(path := tmp_path / "copy.yaml", writer.fleet_file(MODEL, writer.read_sections(PATH)), "", PATH.parent)
    assert (load_model(path).fleet, PlaceMap(load_model(path)).digest) == (MODEL.fleet, PlaceMap(MODEL).digest)
    assert load_model(path).outvote
