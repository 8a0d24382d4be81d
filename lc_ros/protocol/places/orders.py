"""An operator's holds and mutes, and how robots come to have the same.

For each place and each robot, the order of the highest rank stands. One that has ended or been lifted stays in the
book, so no older one can come back. Messages carry the seconds that are left, so clocks need not agree.

A robot that has orders sends their digest: at once when they change or it meets a neighbour, and then ever less often.
Whoever hears a digest unlike its own sends all that it has, unless another robot with the same does so first.
A robot that has never heard another always sends all, since the others' keys may not let them answer.
"""

import math
from collections.abc import Sequence

from lc_ros.model.limits import is_legal_name
from lc_ros.model.names import Names
from lc_ros.protocol import wire
from lc_ros.protocol.places.lives import Clocks
from lc_ros.protocol.places.place_map import PlaceMap

MAX_MUTES = 1024  # names in the book. Those of the lowest rank give way, so what they had replaced stays out too
_PER_MESSAGE = 8  # orders, which fit one datagram
_BACK_OFF = 4
_TICKS_PER_ROBOT = 3  # between digests at the most, so that a fleet of any size sends about one a second
_ENDED = -math.inf


class OrderBook:
    def __init__(self, name: str, place_map: PlaceMap, fleet: int) -> None:
        """`fleet` is the number of robots that the model lists."""
        self._name, self._map, self._fleet = name, place_map, fleet
        self._entries: dict[tuple[bool, str], tuple[wire.Order, float]] = {}  # with its end, on the world's clock
        self._next_end = math.inf
        self._refused = 0, ""
        self._neighbours: Sequence[str] = ()
        self._owes_book = self._has_heard = False
        self._revise()

    def orders(self, now: Clocks) -> list[wire.Order]:
        """Those that have ended too."""
        return [order._replace(seconds=max(end - now.world, 0.0)) for order, end in self._entries.values()]

    def report(self, now: Clocks) -> wire.Orders:
        return wire.Orders(wire.VERSION, self._name, "", "", self._neighbours, *self._refused, self.orders(now))

    def hear(self, message: wire.Orders, now: Clocks) -> None:
        wire.check_version(message.version)
        if message.sender and (message.sender == self._name or message.map != self._map.digest):
            return
        for order in message.orders:
            if fault := self._fault_of(order):
                self._refused = order.serial, fault
                raise wire.Refusal("bad_order", f"refused orders from {message.sender or 'an operator':.80}: {fault}")
        if sum(self._take(order, now) for order in message.orders):
            self._revise()
        if message.sender and (message.digest != self.digest or message.orders):
            self._owes_book = message.digest != self.digest
        self._has_heard |= bool(message.sender)

    def _fault_of(self, order: wire.Order) -> str:
        if order.kind not in (wire.HOLD, wire.CLOSE, wire.MUTE):
            return f"{order.kind!r:.80} is not a kind of order"
        if not (order.seconds >= 0 and order.serial < wire.MAX_COUNTER):
            return "a time or a serial is out of range"
        if order.kind == wire.MUTE:
            is_sound = is_legal_name(order.subject) and not order.state
            return "" if is_sound else f"{order.subject!r:.80} is not a robot's name, or its mute has a state"
        if (index := self._map.index.get(order.subject)) is None:
            return Names("place", self._map.index).complaint(order.subject)
        if order.state not in (states := self._map.places[index].states):
            return Names("state", states).complaint(order.state)
        is_possible = self._map.allows(index, [state == order.state for state in states])
        return "" if is_possible else f"the model rules out that {order.subject} is {order.state}"

    def _take(self, order: wire.Order, now: Clocks) -> bool:
        """Return whether it is news. A delay only makes an end look later, so the earliest is the best."""
        end = now.world + order.seconds if order.seconds else _ENDED
        known, known_end = self._entries.get(order.key, (None, math.inf))
        if known and (order.rank, -end) <= (known.rank, -known_end):
            return False
        self._entries[order.key] = order, end
        self._next_end = min(self._next_end, end if order.seconds else math.inf)
        return not known or order.rank > known.rank or end == _ENDED

    def expire(self, time: float) -> None:
        """End the orders whose time is up by then."""
        if time >= self._next_end:
            self._entries = {key: (one, end if end > time else _ENDED) for key, (one, end) in self._entries.items()}
            self._revise()

    def _revise(self) -> None:
        mutes = sorted((order.rank, key) for key, (order, _) in self._entries.items() if order.kind == wire.MUTE)
        for _, key in mutes[:-MAX_MUTES]:
            del self._entries[key]
        in_force = [(order, end) for order, end in self._entries.values() if end != _ENDED]
        self._next_end = min((end for _, end in in_force), default=math.inf)
        self.muted = [order.subject for order, _ in in_force if order.kind == wire.MUTE]
        self.held = {order.subject: order.state for order, _ in in_force if order.kind != wire.MUTE}
        contents = sorted((key, order.rank, end == _ENDED) for key, (order, end) in self._entries.items())
        self.digest = wire.digest(wire.encode(contents))
        self._pause = self._ticks_left = 1

    def tick(self, neighbours: Sequence[str], now: Clocks) -> list[wire.Orders]:
        """What to send."""
        if self._owes_book or (self._entries and not set(neighbours) <= set(self._neighbours)):
            self._pause = self._ticks_left = 1
        self._neighbours, self._ticks_left = neighbours, self._ticks_left - 1
        if self._ticks_left > 0 or not (self._entries or self._owes_book):
            return []
        longest = _TICKS_PER_ROBOT * max(self._fleet, len(neighbours))
        self._pause = self._ticks_left = min(_BACK_OFF * self._pause, longest)
        orders, self._owes_book = self.orders(now) if self._owes_book or not self._has_heard else [], False
        blank = wire.Orders(wire.VERSION, self._name, self._map.digest, self.digest)
        parts = [orders[start : start + _PER_MESSAGE] for start in range(0, len(orders), _PER_MESSAGE)]
        return [blank._replace(orders=part) for part in parts] or [blank]
