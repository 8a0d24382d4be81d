"""LC_FAULT_SEEDS=FIRST:END chooses the schedules; 0:1000 is the full set."""

import pytest

from lc_ros.model.memory import SeenIds
from lc_ros.protocol import wire
from lc_ros.protocol.places import beliefs, evidence, lives
from lc_ros.protocol.places.beliefs import Beliefs
from lc_ros.protocol.places.exchange import Exchange
from lc_ros.protocol.places.lives import TIME, Life, Lives, Offset
from lc_ros.protocol.places.orders import OrderBook
from lc_ros.protocol.places.peers import Peers
from lc_ros.protocol.timing import TokenBucket
from support.faults import assert_some_schedule_fails, run_schedule
from support.marks import fault_seeds
from support.place_faults import PlaceSchedule, SparseSchedule


def run(seed):
    return run_schedule(seed, PlaceSchedule, "test_schedules_of_places")


@pytest.mark.parametrize("seed", fault_seeds(quick=5, long=20))
def test_schedules_of_places(seed):
    assert run(seed).total() > 0


def run_sparse(seed):
    return run_schedule(seed, SparseSchedule, "test_schedules_of_sparse_fleets")


@pytest.mark.parametrize("seed", fault_seeds(quick=2, long=10))
def test_schedules_of_sparse_fleets(seed):
    assert run_sparse(seed).total() > 0


def take_in_duplicates(monkeypatch):
    add = Lives.add

    def twice(self, life, rows, until):
        add(self, life, [*rows, *rows], until)

    monkeypatch.setattr(Lives, "add", twice)


def skip_over_gaps(monkeypatch):
    hear = Exchange.hear_batch
    monkeypatch.setattr(Exchange, "hear_batch", lambda self, batch, *rest: hear(self, batch._replace(since=0), *rest))


def count_a_repeated_id(monkeypatch):
    monkeypatch.setattr(SeenIds, "repeats", lambda self, message_id: False)


def count_what_is_repeated_to_a_restarted_robot(monkeypatch):
    monkeypatch.setattr(evidence, "set", lambda *_: (), raising=False)  # of what earlier lives were told


def count_every_life_as_an_observer(monkeypatch):
    monkeypatch.setattr(beliefs, "Sightings", lambda key, *rest: evidence.Sightings((str(key), 0), *rest))


def move_a_late_observation_up_to_the_last(monkeypatch):
    observe = Exchange.observe

    def in_order(self, place, time, *rest):
        observe(self, place, self._lives.own.at(place)[:, TIME].max(initial=time), *rest)

    monkeypatch.setattr(Exchange, "observe", in_order)


def let_an_outdated_observation_push_out_a_newer(monkeypatch):
    monkeypatch.setattr(Lives, "is_outdated", lambda *_: False)


def compare_clocks(monkeypatch):
    monkeypatch.setattr(Offset, "value", property(lambda self: 0.0, lambda self, value: None), raising=False)


def never_correct_a_delay(monkeypatch):
    monkeypatch.setattr(Offset, "hear", lambda *_: False)


def never_take_a_correction_into_the_beliefs(monkeypatch):
    monkeypatch.setattr(Beliefs, "_mistimed", lambda *_: [])


def never_ask(monkeypatch):
    monkeypatch.setattr(Exchange, "_ask", lambda *_: None)


def claim_to_have_heard_what_is_missing(monkeypatch):
    vouch = Life.vouch
    monkeypatch.setattr(Life, "vouch", lambda self, sign, now: vouch(self, sign._replace(count=0), now))


def forget_a_lifted_order(monkeypatch):
    revise = OrderBook._revise

    def forgetting(self):
        self._entries = {key: entry for key, entry in self._entries.items() if entry[1] > 0}
        revise(self)

    monkeypatch.setattr(OrderBook, "_revise", forgetting)


def let_the_first_of_two_orders_stand(monkeypatch):
    monkeypatch.setattr(wire.Order, "rank", property(lambda self: (self.serial,)))


def pass_an_order_on_with_all_its_time(monkeypatch):
    monkeypatch.setattr(OrderBook, "orders", lambda self, now: [order for order, _ in self._entries.values()])


def never_end_an_order(monkeypatch):
    monkeypatch.setattr(OrderBook, "expire", lambda *_: None)


def never_pass_an_order_on(monkeypatch):
    monkeypatch.setattr(OrderBook, "tick", lambda *_: [])


def ignore_a_hold(monkeypatch):
    obey = Beliefs.obey
    monkeypatch.setattr(Beliefs, "obey", lambda self, held, muted, lives: obey(self, {}, muted, lives))


def ignore_a_mute(monkeypatch):
    obey = Beliefs.obey
    monkeypatch.setattr(Beliefs, "obey", lambda self, held, muted, lives: obey(self, held, [], lives))


def believe_a_digest_whatever_its_checksum(monkeypatch):
    checksum = Lives.checksum
    monkeypatch.setattr(Lives, "checksum", lambda self, since: (1, checksum(self, since)[1]))


def never_bridge(monkeypatch):
    monkeypatch.setattr(Peers, "_bridge", lambda *_: None)


def never_greet(monkeypatch):
    monkeypatch.setattr(Peers, "greets", lambda *_: False)


def stay_sparse_beside_a_released_node(monkeypatch):
    hear = Peers.hear
    monkeypatch.setattr(Peers, "hear", lambda self, digest: hear(self, digest._replace(picked=min(digest.picked, 9))))


def push_a_flood(monkeypatch):
    monkeypatch.setattr(lives, "TokenBucket", lambda *_, **__: TokenBucket(pace=0.0))


@pytest.mark.parametrize(
    "sabotage",
    [
        forget_a_lifted_order,
        let_the_first_of_two_orders_stand,
        pass_an_order_on_with_all_its_time,
        never_end_an_order,
        never_pass_an_order_on,
        ignore_a_hold,
        ignore_a_mute,
        take_in_duplicates,
        skip_over_gaps,
        count_a_repeated_id,
        count_what_is_repeated_to_a_restarted_robot,
        count_every_life_as_an_observer,
        move_a_late_observation_up_to_the_last,
        let_an_outdated_observation_push_out_a_newer,
        compare_clocks,
        never_correct_a_delay,
        never_take_a_correction_into_the_beliefs,
        never_ask,
        claim_to_have_heard_what_is_missing,
    ],
)
@pytest.mark.long
def test_a_broken_fleet_fails_the_schedules(sabotage, monkeypatch):
    sabotage(monkeypatch)
    assert_some_schedule_fails(run)


@pytest.mark.parametrize(
    "sabotage",
    [
        believe_a_digest_whatever_its_checksum,
        never_bridge,
        never_greet,
        stay_sparse_beside_a_released_node,
        push_a_flood,
    ],
)
@pytest.mark.long
def test_a_broken_sparse_fleet_fails_the_schedules(sabotage, monkeypatch):
    sabotage(monkeypatch)
    assert_some_schedule_fails(run_sparse)
