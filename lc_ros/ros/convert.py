"""Between the protocol's records and ROS messages, which have the same fields."""

from __future__ import annotations

from array import array
from operator import attrgetter
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message

from lc_ros import msg
from lc_ros.model.robot import Evidence
from lc_ros.protocol import wire

_heartbeat = attrgetter(*wire.Heartbeat._fields)
_pulse = attrgetter(*wire.Pulse._fields[1:])
_beacon = attrgetter(*wire.Beacon._fields)
_packet = attrgetter(*wire.Packet._fields[:-1])
_SIGN_LISTS = [f"{field}s" for field in wire.Sign._fields]
_sign, _signs = attrgetter(*wire.Sign._fields), attrgetter(*_SIGN_LISTS)
_summary = attrgetter(*wire.Summary._fields[:-1])
_batch = attrgetter(*wire.Batch._fields[4:])


class Undecodable(Exception):
    pass


def decode(raw: bytes, kind: Any) -> Any:
    try:
        return deserialize_message(raw, kind)
    except (RuntimeError, ValueError, SystemError):
        raise Undecodable(f"it cannot be decoded as {kind.__name__}") from None


def read_heartbeat(raw: bytes) -> wire.Pulse | wire.Heartbeat:
    try:
        pulse = decode(raw, msg.Pulse)
    except Undecodable:  # nothing follows the heartbeat
        return wire.Heartbeat(*_heartbeat(decode(raw, msg.Heartbeat)))
    return wire.Pulse(wire.Heartbeat(*_heartbeat(pulse.heartbeat)), *_pulse(pulse))


def write_pulse(pulse: wire.Pulse) -> bytes:
    """For a publisher of Heartbeat, with which these bytes begin."""
    fields = pulse._asdict() | {"heartbeat": msg.Heartbeat(**pulse.heartbeat._asdict()), "ages": array("f", pulse.ages)}
    return serialize_message(msg.Pulse(**fields))


def read_beacon(raw: bytes) -> wire.Beacon:
    return wire.Beacon(*_beacon(decode(raw, msg.Beacon)))


def read_packet(raw: bytes) -> wire.Packet:
    message = decode(raw, msg.LCMessage)
    inference = wire.Inference(
        plan=message.plan,
        ordering=message.ordering,
        state_counts=message.state_counts,
        data=np.frombuffer(message.data),
        log_scale=message.log_scale,
        log_domain=message.log_domain,
        loose=np.frombuffer(message.loose) if message.loose else wire.NOTHING,
        converged=message.converged,
        best=np.frombuffer(message.best) if message.best else wire.NOTHING,
        choice=message.choice,
    )
    return wire.Packet._make([*_packet(message), inference])


def write_packet(packet: wire.Packet) -> Any:
    fields = packet._asdict()
    fields |= fields.pop("inference")._asdict()
    for name in ("data", "loose", "best"):
        fields[name] = array("d", fields[name].tobytes())  # any other sequence is checked element by element
    return msg.LCMessage(**fields)


def read_summary(raw: bytes) -> wire.Summary:
    message = decode(raw, msg.Summary)
    columns = _signs(message)
    if len(set(map(len, columns))) > 1:
        raise wire.Refusal("bad_shape", f"the lists in a summary of {message.sender!r:.80} differ in length")
    return wire.Summary._make([*_summary(message), list(map(wire.Sign._make, zip(*columns)))])


def write_summary(summary: wire.Summary) -> Any:
    fields = summary._asdict()
    return msg.Summary(**dict(zip(_SIGN_LISTS, map(list, zip(*fields.pop("signs"))))), **fields)


def read_batch(raw: bytes) -> wire.Batch:
    message = decode(raw, msg.Batch)
    return wire.Batch(message.version, message.sender, message.map, wire.Sign._make(_sign(message)), *_batch(message))


def write_batch(batch: wire.Batch) -> Any:
    fields = batch._asdict()
    return msg.Batch(**fields.pop("sign")._asdict(), **fields)


def read_evidence(message: Any) -> Evidence:
    return Evidence(reading=message.reading or None, state=message.state or None, likelihood=message.likelihood or None)
