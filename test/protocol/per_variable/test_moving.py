import math

import pytest

from lc_ros.formats.load import load_model
from lc_ros.protocol.interface import Leaving, Listed, Moved
from support.fleets import assert_fleet_exact, started
from support.simulated_network import SimulatedNetwork

MOVING = """
version: 1
defaults: {states: [clear, congested], prior: [3, 1], link: {ising: 0.5}}
robots: [a, b, c, d]
mobility: {range: 5, hysteresis: 1, max_degree: 2}
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "moving.yaml").write_text(MOVING)
    return load_model(tmp_path / "moving.yaml")


def links(network):
    return sorted(a + b for a, belief in network.beliefs().items() for b in belief.neighbours if a < b)


def place(network, **positions):
    for name, (x, y) in positions.items():
        network.tell(name, Moved(x, y))
    network.run(5)


def test_links_follow_range_with_hysteresis(model):
    network = started(model)
    place(network, a=(0, 0), b=(5.5, 0), c=(50, 0), d=(60, 0))
    for x, expected in ((5.5, []), (4.9, ["ab"]), (5.9, ["ab"]), (6.1, [])):
        place(network, b=(x, 0))
        assert links(network) == expected


def test_the_cap_holds_and_a_stranger_is_still_let_in(model):
    network = started(model)
    place(network, a=(0, 0), b=(1, 0), c=(0, 1), d=(50, 0))
    assert links(network) == ["ab", "ac", "bc"]
    network.start("stranger")
    place(network, stranger=(1, 1))
    assert max(len(belief.neighbours) for belief in network.beliefs().values()) == 2
    assert network.core("stranger").agent.belief.robots >= 3
    packets = network.messages["packet"]
    network.run(5)
    assert network.messages["packet"] == packets


@pytest.mark.parametrize("seed", range(5))
def test_full_robots_do_not_all_drop_the_same_one_for_a_stranger(model, seed):
    network = SimulatedNetwork(model, seed)
    network.start_all()
    place(network, a=(0, 0), b=(1, 0), c=(0, 3), d=(50, 0))
    place(network, d=(0.5, -1))
    assert network.beliefs()["d"].robots == 4
    assert not network.run(20, until=lambda: not all(belief.settled for belief in network.beliefs().values()))


def test_neighbours_set_by_hand_count_once_both_ends_list_them(model):
    network = started(model)
    network.tell("a", Listed(["b", "c"]))
    network.tell("b", Listed(["a"]))
    network.run(3)
    assert links(network) == ["ab"]
    network.model = type(model)(model.variables, {("a", "b"): model.default_link})
    assert_fleet_exact(network)


def test_constant_motion_does_not_leave_the_fleet_pending(model):
    network, plans, usable = SimulatedNetwork(model), set(), []
    for number in range(10):
        network.start(f"m{number}")
    for step in range(300):
        for number in range(10):
            angle = network.now * (0.2 + 0.1 * number)
            network.tell(f"m{number}", Moved(5 * math.cos(angle), 5 * math.sin(angle)))
        network.run(0.1)
        plans.add(network.core("m0").agent.belief.plan)
        usable += [belief.status == "exact" for belief in network.beliefs().values() if step > 20]
    assert len(plans) > 15
    assert sum(usable) / len(usable) > 0.99


def test_a_robot_that_leaves_tells_its_neighbours_at_once(model):
    network = started(model)
    place(network, a=(0, 0), b=(1, 0), c=(50, 0), d=(60, 0))
    network.tell("b", Leaving())
    network.kill("b")
    network.run(0.5)
    assert links(network) == []


def test_robots_that_move_send_no_packet_but_in_a_parcel_and_half_as_many_beacons_as_heartbeats(model):
    network, sent = started(model), []
    network.on_step = lambda host, event, out: sent.append(out)
    place(network, a=(0, 0), b=(1, 0), c=(2, 0), d=(3, 0))
    assert network.beliefs()["a"].robots == 4
    assert not any(out.packets for out in sent)
    sent.clear()
    network.run(15)
    assert sum(out.beacon is not None for out in sent) == pytest.approx(4 * 25, abs=4)
    assert sum(len(out.parcels) for out in sent) == pytest.approx(2 * len(links(network)) * 50, abs=8)


def test_a_link_that_goes_out_of_range_leaves_the_plan_before_it_is_closed(model):
    network = started(model)
    place(network, a=(0, 0), b=(1, 0), c=(50, 0), d=(60, 0))
    network.tell("b", Moved(20, 0))
    network.run(1.5)
    assert (links(network), network.hosts["a"][0].neighbours) == ([], ("a", "b"))
    network.run(3)
    assert network.hosts["a"][0].neighbours == ("a",)
