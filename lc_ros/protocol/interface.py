"""All that passes between a robot and its host, which is lc_node or the simulated network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lc_ros.model.variable import Evidence
from lc_ros.protocol import wire
from lc_ros.protocol.belief import Belief, Decision, Places
from lc_ros.protocol.timing import Job


class Received(NamedTuple):
    """A message on a topic of `source`: one of the neighbours or, for a heartbeat, the robot's own name."""

    source: str
    message: wire.Heartbeat | wire.Pulse | wire.Packet | wire.Parcel


class Observed(NamedTuple):
    """The robot's own evidence."""

    evidence: Evidence | None
    lifetime: float = math.inf  # seconds in the robot's world
    id: int = 0
    age: float = 0.0  # seconds for which it has already faded


class ObservedPlace(NamedTuple):
    """What a member of a fleet has observed."""

    place: str
    evidence: Evidence
    id: int = 0
    age: float = 0.0
    written: int = 0  # tells a latched message without an id from any other


class Listed(NamedTuple):
    """Replaces the neighbours."""

    names: Sequence[str]


class Moved(NamedTuple):
    x: float
    y: float


class Leaving(NamedTuple):
    """The last step: it drops every link and withdraws the belief."""


Shared = wire.Beacon | wire.Digest | wire.Batch | wire.Orders  # messages that are events as they stand
Event = Received | Shared | Observed | ObservedPlace | Listed | Moved | Leaving | None  # None: only time has passed


@dataclass
class Output:
    """What the host must do after a step."""

    neighbours: Sequence[str] | None = None  # listen to these from now on, if they have changed
    lossy: bool = False  # packets are being lost, so a repeat should be able to overtake
    give_up: Sequence[str] = ()  # links on which the host should stop resending what it has been given so far
    packets: dict[str, wire.Packet] = field(default_factory=dict)  # by neighbour
    parcels: dict[str, wire.Parcel] = field(default_factory=dict)  # likewise, or to one that has just ceased to be
    pulse: wire.Pulse | None = None
    beacon: wire.Beacon | None = None
    summaries: list[wire.Digest] = field(default_factory=list)  # to the whole fleet
    digests: list[wire.Digest] = field(default_factory=list)  # to partners
    batches: list[wire.Batch] = field(default_factory=list)
    relays: list[wire.Orders] = field(default_factory=list)
    jobs: list[Job[Any]] = field(default_factory=list)  # to run, on any thread
    belief: Belief | None = None  # if it has changed, or is due to be repeated
    belief_age: float = 0.0
    places: Places | None = None  # likewise
    decision: Decision | None = None  # likewise
    orders: wire.Orders | None = None  # likewise
    wake: float = math.inf  # step again by this time, even if nothing happens
