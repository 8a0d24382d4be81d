"""Holds and mutes on the simulated network. The fault schedules check the beliefs that follow from them."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.model.variable import Evidence
from lc_ros.protocol import wire
from lc_ros.protocol.belief import by_place
from lc_ros.protocol.interface import ObservedPlace
from lc_ros.protocol.places import orders
from lc_ros.protocol.places.lives import Clocks
from lc_ros.protocol.places.orders import OrderBook
from lc_ros.protocol.places.place_map import PlaceMap
from lc_ros.protocol.wire import Order
from support.models import random_model
from support.simulated_network import Radio, SimulatedNetwork

MODEL = """
version: 1
fleet: [ann, bob, cy]
defaults: {states: [clear, jammed], prior: [0.8, 0.2]}
places: {dock: {persistence: 5}, gate: {}, ramp: {}, wall: {prior: [1, 0]}}
links: [{between: [gate, ramp], table: [[1, 0], [0, 1]]}]
"""
JAM = Order("close", "dock", "jammed", serial=5)


@pytest.fixture
def network(tmp_path):
    (tmp_path / "site.yaml").write_text(MODEL)
    running = SimulatedNetwork(load_model(tmp_path / "site.yaml"))
    running.start_all()
    running.run(3)
    return running


def give(network, robot, *given):
    network.tell(robot, wire.Orders(wire.VERSION, orders=given))
    network.run(3)


def jammed(network, place):
    return [by_place(network.core(robot).places)[place]["jammed"] for robot in network.hosts]


def test_a_hold_neither_fades_nor_is_overruled_and_outlives_each_restart(network):
    give(network, "ann", JAM)
    for robot in network.model.fleet:
        network.kill(robot)
        network.start(robot)
        network.tell(robot, ObservedPlace("dock", Evidence(state="clear")))
        network.run(3)
        assert jammed(network, "dock") == [1, 1, 1]
    network.run(60)
    assert jammed(network, "dock") == [1, 1, 1]


def test_a_lifted_hold_does_not_come_back_with_a_robot_that_was_away(network):
    give(network, "ann", JAM)
    network.blocked = {way for other in ("ann", "bob") for way in (("cy", other), (other, "cy"))}
    give(network, "ann", JAM._replace(serial=6, seconds=0))
    network.run(60)
    assert jammed(network, "dock") == pytest.approx([0.2, 0.2, 1])
    network.blocked = set()
    network.run(5)
    assert jammed(network, "dock") == pytest.approx([0.2] * 3)


def test_one_robot_keeps_the_others_informed_if_they_may_not_relay(network, monkeypatch):
    tick = OrderBook.tick
    monkeypatch.setattr(OrderBook, "tick", lambda *given: [one for one in tick(*given) if one.sender == "ann"])
    give(network, "ann", JAM)
    network.kill("bob")
    network.start("bob")
    network.run(4)
    assert jammed(network, "dock") == [1, 1, 1]


def test_a_certain_observation_of_a_tied_place_gives_way_to_a_hold(network):
    for robot in network.model.fleet:
        network.tell(robot, ObservedPlace("ramp", Evidence(state="clear")))
    give(network, "ann", Order("hold", "gate", "jammed", serial=1))
    assert jammed(network, "gate") == jammed(network, "ramp") == [1, 1, 1]
    assert (network.core("cy").places.status, network.core("cy").places.contradicted) == ("approximate", ["ramp"])
    give(network, "ann", Order("hold", "ramp", "clear", serial=1))
    assert network.core("cy").places.contradicted == ["gate", "ramp"]


def test_time_left_stands_still_with_a_simulation_and_runs_out_at_its_reset(network):
    member, now = network.core("ann"), network.now + network.hosts["ann"][0].offset
    member.step(wire.Orders(wire.VERSION, orders=[JAM._replace(seconds=1e6), Order("mute", "bob")]), now, 100.0)
    member.step(None, now + 500, 130.0)
    assert [order.seconds for order in member.orders] == pytest.approx([1e6 - 30, math.inf])
    member.step(None, now + 501, 2.0)
    assert member.orders == [Order("mute", "bob")]


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (JAM._replace(kind="open"), "not a kind"),
        (JAM._replace(subject="dok"), "did you mean 'dock'?"),
        (JAM._replace(state="jamed"), "did you mean 'jammed'?"),
        (JAM._replace(subject="wall"), "rules out"),
        (JAM._replace(seconds=math.nan), "out of range"),
        (JAM._replace(seconds=-1.0), "out of range"),
        (JAM._replace(serial=2**63), "out of range"),
        (Order("mute", "a b"), "not a robot's name"),
        (Order("mute", "bob", "x" * 9999), "has a state"),
    ],
)
def test_a_message_with_a_bad_order_is_refused_whole(network, bad, reason):
    give(network, "ann", Order("mute", "cy"), bad)
    ann = network.core("ann")
    assert ann.orders == [] and reason in ann.notices.latest["bad_order"].text
    assert network.messages["relay"] == 0


def test_the_book_is_bounded_and_what_falls_out_lets_no_older_order_in(network, monkeypatch):
    monkeypatch.setattr(orders, "MAX_MUTES", 3)
    book, now = OrderBook("ann", PlaceMap(network.model), 3), Clocks(0.0, 0.0)
    old = Order("mute", "bob", serial=1)
    others = [Order("mute", f"amr{k}", serial=10 + k) for k in range(9)]
    for order in (JAM, old, old._replace(serial=2, seconds=0), *others, old):
        book.hear(wire.Orders(wire.VERSION, orders=[order]), now)
    assert book.orders(now) == [JAM, *others[-3:]]


def test_a_large_book_reaches_a_latecomer_under_loss_in_small_messages():
    model = replace(random_model(nx.empty_graph(100), 0, states=(2,)), fleet=("ann", "bob"))
    network, sizes = SimulatedNetwork(model), []
    network.on_step = lambda host, event, out: sizes.extend(relay.size() for relay in out.relays)
    network.start("ann")
    give(network, "ann", *(Order("hold", name, place.states[0]) for name, place in model.variables.items()))
    network.radio = Radio(loss=0.3)
    network.start("bob")
    assert network.run(30, until=lambda: len(network.core("bob").orders) == 100)
    assert max(sizes) < 1200


def test_200_books_cost_nothing_while_empty_and_a_digest_a_second_in_all_after_an_order(network):
    names, now, random = [f"amr{k}" for k in range(200)], Clocks(0.0, 0.0), np.random.default_rng(0)
    place_map = PlaceMap(network.model)
    books = [OrderBook(name, place_map, len(names)) for name in names]

    def bytes_sent(seconds):
        """All hear all, but for a fifth of the messages."""
        total = 0
        for book in books * round(seconds / 0.3):
            for relay in book.tick((), now):
                total += relay.size()
                for index in np.flatnonzero(random.random(len(books)) > 0.2):
                    books[index].hear(relay, now)
        return total

    assert bytes_sent(10) == 0
    books[-1].hear(wire.Orders(wire.VERSION, orders=[JAM]), now)
    assert bytes_sent(1.5) < 60_000 and all(book.held == {"dock": "jammed"} for book in books)
    bytes_sent(150)
    assert bytes_sent(200) / 200 < 120
