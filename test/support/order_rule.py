"""The rule of an operator's orders, worked out from the messages that reach each robot and by the true clock."""

import math
from collections import defaultdict

from lc_ros.protocol import wire


def key_of(order):
    return order.kind == "mute", order.subject


def rank_of(order):
    return order.serial, order.kind, order.state


class OrderReferee:
    def __init__(self, network):
        self.network = network
        self.ends = {}  # by key and rank: the true end of each order that was given
        self.heard = defaultdict(dict)  # by host, and then likewise: the earliest end that it was told

    def on_step(self, host, event, out):
        now = self.network.now
        for order in event.orders if isinstance(event, wire.Orders) else ():
            which = key_of(order), rank_of(order)
            for ends in [self.heard[host]] + [self.ends] * (not event.sender):
                ends[which] = min(ends.get(which, math.inf), now + order.seconds)
        for message in filter(None, [*out.relays, out.orders]):
            for order in message.orders:
                rank, end = self.standing(host)[key_of(order)]
                assert rank_of(order) == rank, "an order that was replaced or lifted is back"
                assert math.isclose(order.seconds, max(end - now, 0), abs_tol=1e-6), "an order ends at another time"
                assert now + order.seconds >= self.ends[key_of(order), rank] - 1e-6, "an order ends early"
        if out.orders:
            assert set(map(key_of, out.orders.orders)) == set(self.standing(host)), "an order is forgotten"

    def standing(self, host):
        return {key: (rank, end) for (key, rank), end in sorted(self.heard[host].items())}

    def in_force(self, host):
        """The state of each held place, and the muted robots."""
        running = {key: rank for key, (rank, end) in self.standing(host).items() if end > self.network.now}
        held = {subject: state for (is_mute, subject), (_, _, state) in running.items() if not is_mute}
        return held, {subject for is_mute, subject in running if is_mute}

    def assert_agreed(self, hosts):
        ranks = [{key: rank for key, (rank, _) in self.standing(host).items()} for host in hosts]
        assert all(own == ranks[0] for own in ranks), "robots that are connected have different orders"
