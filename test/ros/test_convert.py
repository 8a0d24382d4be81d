"""Our own encoding of messages, against ROS's."""

import random
import struct
import sys

import numpy as np
import pytest

pytest.importorskip("lc_ros.msg")

from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message, serialize_message

from lc_ros import msg
from lc_ros.protocol import wire
from lc_ros.protocol.belief import Belief, Decision
from lc_ros.ros import cdr, convert

pytestmark = pytest.mark.ros

NESTED = {"builtin_interfaces/Time": Time, "lc_ros/Heartbeat": msg.Heartbeat, "lc_ros/Summary": msg.Summary}
NESTED |= {"lc_ros/LCMessage": msg.LCMessage, "lc_ros/Pulse": msg.Pulse}


def drawn(kind, rng):
    """Texts and lists are of every short length, so that every field meets every padding."""
    rows = rng.randrange(4)

    def value(spelling):
        if spelling in NESTED:
            return drawn(NESTED[spelling], rng)
        if spelling.startswith("sequence<"):
            return [value(spelling[9:-1]) for _ in range(rows if kind is msg.Summary else rng.randrange(4))]
        if spelling == "string":
            return "".join(rng.choices("ab_é路", k=rng.randrange(9)))
        if spelling in ("float", "double"):
            return rng.choice([0.0, float("inf"), rng.randrange(-(2**20), 2**20) / 64])
        if spelling == "boolean":
            return rng.random() < 0.5
        return rng.getrandbits(31 if spelling == "int32" else int(spelling.removeprefix("uint")))

    return kind(**{name: value(spelling) for name, spelling in kind.get_fields_and_field_types().items()})


def by_name(record):
    """Of a record or a ROS message alike, with nested ones in line."""
    values = {}
    for name in getattr(record, "_fields", None) or record.get_fields_and_field_types():
        value = getattr(record, name)
        if name in ("heartbeat", "inference", "sign", "summary"):
            values |= by_name(value)
        elif name in ("packet", "pulse"):
            values[name] = by_name(value)
        elif name == "signs":
            values |= {f"{field}s": [getattr(sign, field) for sign in value] for field in wire.Sign._fields}
        else:
            values[name] = list(value) if np.ndim(value) else value
    return values


BOTH_WAYS = [
    (msg.Pulse, convert.read_heartbeat, convert.write_pulse),
    (msg.LCMessage, convert.read_packet, convert.write_packet),
    (msg.PulsedMessage, convert.read_parcel, convert.write_parcel),
    (msg.Beacon, convert.read_beacon, convert.write_beacon),
    (msg.Digest, convert.read_summary, convert.write_summary),
    (msg.Batch, convert.read_batch, convert.write_batch),
]


@pytest.mark.parametrize(("kind", "read", "write"), BOTH_WAYS)
def test_we_read_what_ros_writes_and_it_reads_what_we_write(kind, read, write):
    rng = random.Random(0)
    for _ in range(200):
        message = drawn(kind, rng)
        record = read(serialize_message(message))
        assert by_name(record) == by_name(message)
        assert deserialize_message(write(record), kind) == message


def test_a_plain_heartbeat_is_not_taken_for_a_pulse_however_it_is_padded():
    rng = random.Random(0)
    for padding in list(range(4)) * 25:
        message = drawn(msg.Heartbeat, rng)
        record = convert.read_heartbeat(serialize_message(message) + bytes(padding))
        assert type(record) is wire.Heartbeat and by_name(record) == by_name(message)


def test_a_bare_summary_is_plain_however_it_is_padded_and_ros_reads_a_digest_as_a_summary():
    rng, codec = random.Random(0), cdr.Codec(msg.Summary)  # as a released node writes them
    for padding in list(range(4)) * 25:
        message = drawn(msg.Summary, rng)
        record = convert.read_summary(codec.write(codec.read(serialize_message(message))) + bytes(padding))
        assert record.picked == wire.PLAIN and by_name(record.summary) == by_name(message)
        assert convert.write_summary(record) == codec.write(codec.read(serialize_message(message)))
        assert deserialize_message(convert.write_summary(record._replace(uptimes=[1, 2])), msg.Summary) == message


def test_a_parcel_begins_with_its_packet_and_a_plain_packet_is_not_taken_for_one():
    rng = random.Random(0)
    for padding in list(range(4)) * 25:
        parcel = drawn(msg.PulsedMessage, rng)
        assert deserialize_message(serialize_message(parcel), msg.LCMessage) == parcel.packet
        record = convert.read_parcel(serialize_message(parcel.packet) + bytes(padding))
        assert type(record) is wire.Packet and by_name(record) == by_name(parcel.packet)


def test_ros_reads_our_beliefs_and_decisions():
    rng = random.Random(0)
    for _ in range(200):
        belief, decision = drawn(msg.Belief, rng), drawn(msg.Decision, rng)
        stamp, decision.stamp = (belief.stamp.sec, belief.stamp.nanosec), belief.stamp
        record = Belief(**{name: getattr(belief, name) for name in Belief._fields})
        assert deserialize_message(convert.write_belief(stamp, record, belief.age), msg.Belief) == belief
        record = Decision(**{name: getattr(decision, name) for name in Decision._fields})
        assert deserialize_message(convert.write_decision(stamp, record), msg.Decision) == decision


def test_the_other_byte_order_is_read_too():
    order, flag = (">", 0) if sys.byteorder == "little" else ("<", 1)
    raw = bytes([0, flag, 0, 0]) + struct.pack(f"{order}H2xI3s5xddII2s?", 1, 3, b"ab", 1.5, -2.0, 1, 2, b"c", True)
    assert convert.read_beacon(raw) == wire.Beacon(version=1, sender="ab", x=1.5, y=-2.0, neighbours=["c"], full=True)


def test_an_age_too_great_for_its_field_is_sent_as_infinite():
    beat = wire.Heartbeat(version=1, sender="a", incarnation=1, sequence=1, method="local")
    raw = convert.write_pulse(wire.Pulse(heartbeat=beat, number=1, clock=0.0, ages=[1e300]))
    assert list(deserialize_message(raw, msg.Pulse).ages) == [float("inf")]


@pytest.mark.parametrize("kind", [kind for kind, *_ in BOTH_WAYS])
def test_damaged_bytes_are_undecodable_or_else_read_in_full(kind):
    rng, codec = random.Random(0), cdr.Codec(kind)
    for _ in range(20):
        values = codec.read(serialize_message(drawn(kind, rng)))
        raw = codec.write(values)
        for length in range(2, len(raw)):
            with pytest.raises(cdr.Undecodable, match=kind.__name__):
                codec.read(raw[:length])
        for at in range(4, len(raw)):
            try:
                read = codec.read(raw[:at] + rng.choice([b"\0", b"\xff", b"\xff" * 4]) + raw[at + 1 :])
            except cdr.Undecodable:
                continue
            assert len(read) == len(values)


def test_a_summary_whose_lists_differ_in_length_is_refused():
    with pytest.raises(wire.Refusal, match="differ in length"):
        convert.read_summary(serialize_message(msg.Summary(observers=["a"])))
