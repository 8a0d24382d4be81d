"""A fleet with a robot that is wrong, one story at a time."""

from dataclasses import replace

import pytest

from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.model.variable import Evidence
from lc_ros.protocol.belief import doubts_of
from lc_ros.protocol.interface import ObservedPlace
from lc_ros.protocol.places.place_map import PlaceMap
from support.simulated_network import Radio, SimulatedNetwork

MODEL = load_model(config_dir() / "roaming.yaml")


def started(model=MODEL):
    network = SimulatedNetwork(model)
    network.start_all()
    network.run(2)
    return network


def read(network, rounds, **readings):
    for _ in range(rounds):
        for robot, reading in readings.items():
            network.tell(robot, ObservedPlace("r1c1", Evidence(reading=reading)))
        network.run(0.1)
    network.run(4)


def verdicts(network):
    """That all robots share: who is named and whether it is left out, and how many observations count."""
    (shared,) = {
        (tuple(doubt[:2] for doubt in doubts_of(places)), tuple(places.observations[:3]))
        for places in (network.core(robot).places for robot in network.hosts)
    }
    return shared


@pytest.mark.parametrize("persistence", [120.0, None])
def test_a_wrong_robot_stays_out_through_restarts_and_for_a_latecomer_until_it_is_well(persistence):
    places = {name: replace(place, persistence=persistence) for name, place in MODEL.variables.items()}
    network = started(replace(MODEL, variables=places))
    network.radio = Radio(jitter=0.05, loss=0.1)
    network.tell("amr3", ObservedPlace("r2c3", Evidence(state="congested")))
    read(network, 30, amr1="free", amr2="free", amr3="blocked")
    assert verdicts(network) == ((("amr3", True),), (30, 30, 0))
    for robot in ("amr3", "amr1"):
        network.kill(robot)
        network.start(robot)
    network.start("late")
    network.run(6)
    assert verdicts(network) == ((("amr3", True),), (30, 30, 0))
    network.run(20)
    read(network, 25, amr1="free", amr2="free", amr3="free")
    assert verdicts(network) == ((), (55, 55, 5))
    assert network.core("late").places.probabilities[-1] < 0.15  # of r2c3, where it was sure of a jam


def test_without_outvote_it_is_named_and_counts_and_the_map_is_the_same():
    plain = replace(MODEL, outvote=False)
    network = started(plain)
    read(network, 30, amr1="free", amr2="free", amr3="blocked")
    assert verdicts(network) == ((("amr3", False),), (30, 30, 30))
    assert (
        network.core("amr1").places.reason == "amr3 is doubted: stuck on congested, contradicted in 15 of 15 readings"
    )
    assert PlaceMap(plain).digest == PlaceMap(MODEL).digest


def test_a_muted_robot_is_no_witness():
    network = started()
    read(network, 30, amr1="blocked", amr2="blocked", amr3="free")
    member = network.core("amr3")
    member.beliefs.obey({}, ["amr1"], member.lives)
    network.run(2)
    assert (member.places.reason, member.places.observations) == ("amr1 is left out: muted by an operator", [0, 30, 30])
