"""What robots send each other, field for field as in msg/, and the limits on it."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from lc_ros.model.errors import LcError, ModelError
from lc_ros.model.limits import is_legal_name
from lc_ros.model.potentials import Array

VERSION = 1

MAX_FLEET = 4096  # robots that one robot keeps track of
MAX_DEGREE = 64
MAX_RELEVANT = 64  # robots in one relevant set
MAX_ANNOUNCEMENT = 16_384  # characters
MAX_PROPOSAL = 2_000_000  # characters
MAX_COUNTER = 2**53  # incarnations, sequences and epochs fit any JSON reader's numbers
UPTIME_STEP, UPTIME_MODULUS = 0.125, 2**16  # in a Digest; the first is in seconds
PLAIN = 2**16 - 1  # Digest.picked of a robot that cannot be sparse, such as a node of an earlier release

HOLD, CLOSE, MUTE = "hold", "close", "mute"  # the kinds of order

NOTHING: Array = np.empty(0)


class Refusal(LcError):
    """A peer's message is not acceptable. `kind` names the diagnostic."""

    def __init__(self, kind: str, detail: str) -> None:
        super().__init__(detail)
        self.kind = kind


class Heartbeat(NamedTuple):
    version: int
    sender: str
    incarnation: int
    sequence: int
    method: str
    states: Sequence[str] = ()
    neighbours: Sequence[str] = ()
    incarnations: Sequence[int] = ()
    potentials: Sequence[int] = ()
    received: Sequence[int] = ()

    def size(self) -> int:
        """Bytes when serialised, to within padding."""
        return 48 + _size([self.sender, self.method, *self.states, *self.neighbours]) + 24 * len(self.neighbours)


class Pulse(NamedTuple):
    heartbeat: Heartbeat
    number: int
    clock: float
    lossy: bool = False
    overdue: Sequence[str] = ()
    plan: str = ""
    echoes: Sequence[float] = ()
    ages: Sequence[float] = ()
    sequences: Sequence[int] = ()

    def size(self) -> int:
        return self.heartbeat.size() + 36 + _size([self.plan, *self.overdue]) + 20 * len(self.echoes)


class Inference(NamedTuple):
    """The part of an LCMessage that belongs to one plan."""

    plan: str = ""
    ordering: Sequence[str] = ()
    state_counts: Sequence[int] = ()
    data: Array = NOTHING
    log_scale: float = 0.0
    log_domain: bool = False
    loose: Array = NOTHING
    converged: bool = False
    best: Array = NOTHING
    choice: Sequence[int] = ()


class Packet(NamedTuple):
    """An LCMessage."""

    version: int
    sender: str
    incarnation: int
    sequence: int
    since: int = 0
    announcements: Sequence[str] = ()
    proposal: str = ""
    inference: Inference = Inference()

    def size(self) -> int:
        """Bytes when serialised, to within padding."""
        part = self.inference
        numbers = 8 * (len(part.data) + len(part.loose) + len(part.best)) + 4 * (len(part.ordering) + len(part.choice))
        return 80 + numbers + _size([self.sender, self.proposal, part.plan, *self.announcements, *part.ordering])

    def padded(self, size: int) -> Packet:
        """To at least `size` bytes, with numbers that belong to no plan and so are ignored."""
        return self._replace(inference=Inference(data=np.zeros(max(math.ceil((size - self.size()) / 8), 0))))


class Parcel(NamedTuple):
    """A PulsedMessage."""

    packet: Packet
    pulse: Pulse

    def size(self) -> int:
        return self.packet.size() + self.pulse.size()


class Beacon(NamedTuple):
    version: int
    sender: str
    x: float
    y: float
    neighbours: Sequence[str]
    full: bool

    def size(self) -> int:
        return 32 + _size([self.sender, *self.neighbours])


class Sign(NamedTuple):
    """What a sender knows of one life: an element of each list in a Summary."""

    observer: str
    incarnation: int
    count: int  # type: ignore[assignment]
    uptime: float
    silence: float
    clock: float


class Summary(NamedTuple):
    version: int
    sender: str
    incarnation: int
    map: str
    neighbours: Sequence[str] = ()
    signs: Sequence[Sign] = ()

    def size(self) -> int:
        names = [self.sender, self.map, *self.neighbours, *(sign.observer for sign in self.signs)]
        return 48 + _size(names) + 40 * len(self.signs)


class Digest(NamedTuple):
    summary: Summary
    sparse: bool = False
    open: bool = False
    picked: int = PLAIN
    checksum: int = 0
    uptimes: Sequence[int] = ()

    def size(self) -> int:
        return self.summary.size() + 20 + 2 * len(self.uptimes)


class Batch(NamedTuple):
    version: int
    sender: str
    map: str
    sign: Sign
    asked: str = ""
    since: int = 0
    until: int = 0
    numbers: Sequence[int] = ()
    places: Sequence[int] = ()
    times: Sequence[float] = ()
    ids: Sequence[int] = ()
    likelihoods: Sequence[float] = ()

    def size(self) -> int:
        names = [self.sender, self.map, self.sign.observer, self.asked]
        return 96 + _size(names) + 28 * len(self.numbers) + 8 * len(self.likelihoods)


class Order(NamedTuple):
    """An element of each list in Orders."""

    kind: str
    subject: str
    state: str = ""
    seconds: float = math.inf
    serial: int = 0

    @property
    def key(self) -> tuple[bool, str]:
        """One order stands for each key."""
        return self.kind == MUTE, self.subject

    @property
    def rank(self) -> tuple[int, str, str]:
        """The highest stands."""
        return self.serial, self.kind, self.state

    @property
    def effect(self) -> str:
        what = {HOLD: f"held {self.state}", CLOSE: f"held {self.state} and closed"}.get(self.kind, "muted")
        return f"{self.subject} {what}"

    def __str__(self) -> str:
        return f"{self.effect} " + (f"for {self.seconds:.0f} s" if self.seconds < math.inf else "until lifted")


class Orders(NamedTuple):
    version: int
    sender: str = ""
    map: str = ""
    digest: str = ""
    neighbours: Sequence[str] = ()
    refused: int = 0
    reason: str = ""
    orders: Sequence[Order] = ()

    def size(self) -> int:
        texts = [self.sender, self.map, self.digest, self.reason, *self.neighbours]
        return 40 + _size(texts) + sum(16 + _size([one.kind, one.subject, one.state]) for one in self.orders)


def orders_in(message: Any) -> list[Order]:
    """Those of a ROS message."""
    return list(map(Order, message.kinds, message.subjects, message.states, message.seconds, message.serials))


def _size(texts: Sequence[str]) -> int:
    return sum(map(len, texts)) + 6 * len(texts)


def check_version(version: int) -> None:
    if version != VERSION:
        raise Refusal("protocol_version", f"it speaks version {version}, and this robot version {VERSION}")


def check_heartbeat(beat: Heartbeat, pulse: Pulse | None) -> None:
    rows: list[Sequence[float]] = [beat.incarnations, beat.potentials, beat.received]
    rows += [pulse.echoes, pulse.ages, pulse.sequences] if pulse else []
    if any(len(row) != len(beat.neighbours) for row in rows):
        raise Refusal("bad_shape", "the lists in its heartbeat differ in length")
    if len(beat.neighbours) > MAX_DEGREE or beat.incarnation > MAX_COUNTER:
        raise Refusal("oversized", "its heartbeat has too many neighbours or too high an incarnation")
    if pulse and not (math.isfinite(sum(pulse.echoes, pulse.clock)) and all(age >= 0 for age in pulse.ages)):
        raise Refusal("bad_values", "its heartbeat has a clock that is not finite, or a negative age")


@contextmanager
def refusing(error: type[Exception], kind: str, outcome: str) -> Iterator[None]:
    """Turn an error into a Refusal."""
    try:
        yield
    except error as cause:
        raise Refusal(kind, f"{outcome}: {cause}") from None


def encode(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@contextmanager
def decoding(kind: str, text: str, limit: int) -> Iterator[Any]:
    """Yield the JSON in `text`. Whatever goes wrong in taking it apart is a Refusal."""
    if len(text) > limit:
        raise Refusal("oversized", f"{len(text):,} characters where the limit is {limit:,}")
    try:
        yield json.loads(text)
    except KeyError as error:
        raise Refusal(kind, f"the key {error} is missing") from None
    except (ValueError, TypeError, IndexError, AttributeError, OverflowError, RecursionError, ModelError) as error:
        raise Refusal(kind, str(error)) from None


def as_int(value: object, low: int = 0, high: int = MAX_COUNTER) -> int:
    if type(value) is not int or not low <= value <= high:
        raise ValueError(f"{value!r:.40} is not a whole number from {low} to {high}")
    return value


def as_float(value: object, low: float = 0.0, high: float = math.inf) -> float:
    if not isinstance(value, int | float) or not low <= value <= high:
        raise ValueError(f"{value!r:.40} is not a number from {low} to {high}")
    return float(value)


def as_name(value: object) -> str:
    if not isinstance(value, str) or not is_legal_name(value):
        raise ValueError(f"{value!r:.80} is not a robot's name")
    return value
