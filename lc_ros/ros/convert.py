"""Between the protocol's tuples and ROS messages, which have the same fields."""

from __future__ import annotations

from array import array
from operator import attrgetter
from typing import Any

import numpy as np

from lc_ros import msg
from lc_ros.model.robot import Evidence
from lc_ros.protocol import wire

_heartbeat = attrgetter(*wire.Heartbeat._fields)
_beacon = attrgetter(*wire.Beacon._fields)


def read_heartbeat(message: Any) -> wire.Heartbeat:
    return wire.Heartbeat(*_heartbeat(message))


def read_beacon(message: Any) -> wire.Beacon:
    return wire.Beacon(*_beacon(message))


def read_packet(m: Any) -> wire.Packet:
    inference = wire.Inference(
        m.plan, m.ordering, m.state_counts, np.frombuffer(m.data), m.log_scale, m.log_domain,
        np.frombuffer(m.loose) if m.loose else wire.NOTHING, m.converged,
        np.frombuffer(m.best) if m.best else wire.NOTHING, m.choice,
    )  # fmt: skip
    return wire.Packet(m.version, m.sender, m.incarnation, m.sequence, m.since, m.announcements, m.proposal, inference)


def write_packet(packet: wire.Packet) -> Any:
    fields = packet._asdict()
    fields |= fields.pop("inference")._asdict()
    for name in ("data", "loose", "best"):
        fields[name] = array("d", fields[name].tobytes())  # any other sequence is checked element by element
    return msg.LCMessage(**fields)


def read_evidence(message: Any) -> Evidence:
    return Evidence(message.reading or None, message.state or None, message.likelihood or None)
