"""Between the protocol's records and the bytes of ROS messages, which have the same fields in the same order."""

from typing import Any

import numpy as np

from lc_ros import msg
from lc_ros.model.variable import Evidence
from lc_ros.protocol import wire
from lc_ros.protocol.belief import Belief, Decision
from lc_ros.ros.cdr import Codec, Undecodable

Stamp = tuple[int, int]  # seconds and nanoseconds

_HEARTBEAT, _PULSE, _BEACON, _PACKET = map(Codec, (msg.Heartbeat, msg.Pulse, msg.Beacon, msg.LCMessage))
_PARCEL = Codec(msg.PulsedMessage)
_SUMMARY, _BATCH, _BELIEF, _DECISION = map(Codec, (msg.Summary, msg.Batch, msg.Belief, msg.Decision))
_DIGEST, _ORDERS = map(Codec, (msg.Digest, msg.Orders))

# Where a record within a record starts or ends.
_BEAT_END = len(wire.Heartbeat._fields)
_INFERENCE = wire.Packet._fields.index("inference")
_PACKET_END = _INFERENCE + len(wire.Inference._fields)
_SIGNS = wire.Summary._fields.index("signs")
_ORDER = wire.Orders._fields.index("orders")
_SIGNS_END = _SIGNS + len(wire.Sign._fields)
_SIGN = wire.Batch._fields.index("sign")
_SIGN_END = _SIGN + len(wire.Sign._fields)
_ARRAYS = [_INFERENCE + wire.Inference._fields.index(name) for name in ("data", "loose", "best")]
_AGE = Belief._fields.index("converged")  # the message has its age before this


def read_heartbeat(raw: bytes) -> wire.Pulse | wire.Heartbeat:
    try:
        return _pulse(_PULSE.read(raw))
    except Undecodable:  # nothing follows the heartbeat
        return wire.Heartbeat._make(_HEARTBEAT.read(raw))


def _pulse(values: list[Any]) -> wire.Pulse:
    return wire.Pulse._make([wire.Heartbeat._make(values[:_BEAT_END]), *values[_BEAT_END:]])


def write_pulse(pulse: wire.Pulse) -> bytes:
    """For a publisher of Heartbeat, with which these bytes begin."""
    return _PULSE.write(pulse.heartbeat + pulse[1:])


def read_beacon(raw: bytes) -> wire.Beacon:
    return wire.Beacon._make(_BEACON.read(raw))


def write_beacon(beacon: wire.Beacon) -> bytes:
    return _BEACON.write(beacon)


def read_packet(raw: bytes) -> wire.Packet:
    return _packet(_PACKET.read(raw))


def _packet(values: list[Any]) -> wire.Packet:
    for index in _ARRAYS:
        values[index] = np.frombuffer(values[index]) if values[index] else wire.NOTHING
    return wire.Packet._make([*values[:_INFERENCE], wire.Inference._make(values[_INFERENCE:])])


def write_packet(packet: wire.Packet) -> bytes:
    return _PACKET.write(packet[:_INFERENCE] + packet.inference)


def read_parcel(raw: bytes) -> wire.Parcel | wire.Packet:
    try:
        values = _PARCEL.read(raw)
    except Undecodable:  # nothing follows the packet
        return read_packet(raw)
    return wire.Parcel(packet=_packet(values[:_PACKET_END]), pulse=_pulse(values[_PACKET_END:]))


def write_parcel(parcel: wire.Parcel) -> bytes:
    """For a publisher of LCMessage, with which these bytes begin."""
    packet, pulse = parcel
    return _PARCEL.write(packet[:_INFERENCE] + packet.inference + pulse.heartbeat + pulse[1:])


def read_summary(raw: bytes) -> wire.Digest:
    try:
        values = _DIGEST.read(raw)
    except Undecodable:  # nothing follows the summary
        values = _SUMMARY.read(raw)
    columns = values[_SIGNS:_SIGNS_END]
    summary = wire.Summary._make([*values[:_SIGNS], list(map(wire.Sign._make, zip(*columns)))])
    if any(len(column) != len(summary.signs) for column in columns):
        raise wire.Refusal("bad_shape", f"the lists in a summary of {summary.sender!r:.80} differ in length")
    return wire.Digest(summary, *values[_SIGNS_END:])


def write_summary(digest: wire.Digest) -> bytes:
    """Also for a publisher of Summary. A small fleet appends nothing, so that any tool can decode its bags."""
    columns = [[sign[index] for sign in digest.summary.signs] for index in range(len(wire.Sign._fields))]
    summary = [*digest.summary[:_SIGNS], *columns]
    return _SUMMARY.write(summary) if digest == wire.Digest(digest.summary) else _DIGEST.write([*summary, *digest[1:]])


def read_batch(raw: bytes) -> wire.Batch:
    values = _BATCH.read(raw)
    return wire.Batch._make([*values[:_SIGN], wire.Sign._make(values[_SIGN:_SIGN_END]), *values[_SIGN_END:]])


def write_batch(batch: wire.Batch) -> bytes:
    return _BATCH.write(batch[:_SIGN] + batch.sign + batch[_SIGN + 1 :])


def read_orders(raw: bytes) -> wire.Orders:
    values = _ORDERS.read(raw)
    if len(set(map(len, values[_ORDER:]))) > 1:
        raise wire.Refusal("bad_shape", "the lists in a message of orders differ in length")
    return wire.Orders._make([*values[:_ORDER], list(map(wire.Order._make, zip(*values[_ORDER:])))])


def write_orders(message: wire.Orders) -> bytes:
    columns = [[order[index] for order in message.orders] for index in range(len(wire.Order._fields))]
    return _ORDERS.write([*message[:_ORDER], *columns])


def write_belief(stamp: Stamp, belief: Belief, age: float) -> bytes:
    return _BELIEF.write(stamp + belief[:_AGE] + (age,) + belief[_AGE:])


def write_decision(stamp: Stamp, decision: Decision) -> bytes:
    return _DECISION.write(stamp + decision)


def read_evidence(message: Any) -> Evidence:
    return Evidence(reading=message.reading or None, state=message.state or None, likelihood=message.likelihood or None)
