"""A seeded, discrete-event network of robots, for tests and benchmarks. No ROS and no real time."""

from __future__ import annotations

import heapq
import math
import random
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count

from lc_ros.inference.solver import Engine, calibrated
from lc_ros.model.model import Model
from lc_ros.protocol import wire
from lc_ros.protocol.belief import Belief
from lc_ros.protocol.interface import Event, Output, Received, Shared
from lc_ros.protocol.per_variable.core import Core
from lc_ros.protocol.places.member import Member
from lc_ros.protocol.timing import Timing

_KINDS = {
    wire.Pulse: "heartbeat",
    wire.Packet: "packet",
    wire.Parcel: "parcel",
    wire.Beacon: "beacon",
    wire.Digest: "summary",
    wire.Batch: "batch",
    wire.Orders: "relay",
}

Message = wire.Pulse | wire.Packet | wire.Parcel | Shared


@dataclass
class Radio:
    """What happens to each transmission. Jitter reorders."""

    delay: float = 0.002
    jitter: float = 0.0
    loss: float = 0.0
    loss_per_kilobyte: float = 0.0  # beside `loss`, as when a lost fragment loses the whole message
    duplication: float = 0.0
    bytes_per_second: float = math.inf


@dataclass
class Processor:
    """A slow one, which robots may share. Messages and alarms wait in turn, and a full queue loses its oldest."""

    seconds: float  # for each message sent or received
    busy_until: float = 0.0
    turns: deque[object] = field(default_factory=deque)  # the queue that each arrival went to, in order
    queues: dict[object, deque[Callable[[], object]]] = field(default_factory=dict)


@dataclass(eq=False)
class SimulatedHost:
    """One life of one robot."""

    core: Core | Member
    offset: float  # how wrong its clock is
    belief: Belief  # the last that it published, unless it is a member of a fleet
    neighbours: Sequence[str] = ()  # whose topics it subscribes to
    paused_until: float = -math.inf
    alarm: float = math.inf
    alive: bool = True


def _sends_parcels(host: SimulatedHost) -> bool:
    return isinstance(host.core, Core) and host.core.agent.links.sends_parcels


class SimulatedNetwork:
    """Hosts robots as lc_node does. Change `radio`, `blocked`, `largest` and `job_seconds` at any time."""

    def __init__(self, model: Model, seed: int = 0, timing: Timing = Timing()) -> None:  # noqa: B008 - frozen
        self.model, self.timing, self.random = calibrated(model), timing, random.Random(seed)
        self._given = model
        self.now = 0.0
        self.start_date = 0.0  # seconds since 1970; 0 for robots that have no date
        self.radio = Radio()
        self.blocked: set[tuple[str, str]] = set()  # (sender, receiver)
        self.largest: dict[tuple[str, str], float] = {}  # bytes in a packet that passes that way; heartbeats always do
        self.job_seconds = 0.01
        self.processors: dict[str, Processor] = {}  # of the robots that are slow
        self.hosts: dict[str, list[SimulatedHost]] = {}  # more than one where robots share a name
        self.bytes: Counter[str] = Counter()  # sent, by kind of message
        self.messages: Counter[str] = Counter()
        self.on_step: Callable[[SimulatedHost, Event, Output], None] = lambda host, event, out: None
        self._listeners: dict[str, dict[SimulatedHost, None]] = {}
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._order = count()

    def at(self, time: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._events, (time, next(self._order), action))

    def run(self, seconds: float, until: Callable[[], bool] | None = None) -> bool:
        """Advance time. With `until`, stop as soon as it holds and return whether it did."""
        end = self.now + seconds
        while self._events and self._events[0][0] <= end:
            self.now, _, action = heapq.heappop(self._events)
            action()
            if until and until():
                return True
        self.now = end
        return False

    def core(self, name: str) -> Core | Member:
        return self.hosts[name][0].core

    def beliefs(self) -> dict[str, Belief]:
        return {name: hosts[0].belief for name, hosts in self.hosts.items()}

    def start(self, name: str, model: Model | None = None) -> SimulatedHost:
        """Start a robot with no memory and a wrong clock, from the fleet's model or a file of its own."""
        ready, offset = calibrated(model or self.model), self.random.uniform(-1e6, 1e6)
        life = self.random.getrandbits(48), self.timing, self.now + offset
        if ready.fleet:
            member = Member(name, model or self._given, Engine(ready), *life)
            host = SimulatedHost(core=member, offset=offset, belief=Belief(robot=name))
        else:
            entry = ready.entry(name)
            host = SimulatedHost(
                core=Core(entry, *life), offset=offset, belief=Belief(robot=name, states=entry.variable.states)
            )
        return self.host(host)

    def host(self, host: SimulatedHost) -> SimulatedHost:
        """Run a robot that the caller has made."""
        self.hosts.setdefault(host.core.name, []).append(host)
        self._step(host, None)
        return host

    def start_all(self) -> None:
        for name in self.model.members:
            self.start(name)

    def kill(self, name: str) -> None:
        """End the oldest robot of that name."""
        self.hosts[name].pop(0).alive = False
        if not self.hosts[name]:
            del self.hosts[name]

    def pause(self, name: str, seconds: float) -> None:
        self.hosts[name][0].paused_until = self.now + seconds

    def tell(self, name: str, event: Event) -> None:
        """Report an event to the oldest robot of that name."""
        self._step(self.hosts[name][0], event)

    def _step(self, host: SimulatedHost, event: Event) -> None:
        """Step a robot, by its own clock, and carry out what it asks for."""
        if not host.alive:
            return
        if self.now < host.paused_until:
            self.at(host.paused_until, partial(self._step, host, event))
            return
        date = self.start_date and self.start_date + self.now
        name, out = host.core.name, host.core.step(event, self.now + host.offset, 1 + self.now, date)
        if processor := self.processors.get(name):
            sent = len(out.packets) + len(out.parcels) + bool(out.pulse)
            processor.busy_until = max(processor.busy_until, self.now) + sent * processor.seconds
        if out.neighbours is not None:
            self._subscribe(host, (name, *out.neighbours))
        for neighbour, packet in out.packets.items():
            self._send(host, packet, self.hosts.get(neighbour, []))
        for neighbour, parcel in out.parcels.items():
            self._send(host, parcel, filter(_sends_parcels, self.hosts.get(neighbour, [])))
        if out.pulse:
            direct = [other for other in self._listeners[name] if _sends_parcels(host) and _sends_parcels(other)]
            hearers = [other for other in self._listeners[name] if other not in direct or other.core.name == name]
            self._send(host, out.pulse, hearers)
        for batch in out.batches:
            self._send(host, batch, self._listeners[name])
        for digest in out.digests:
            self._send(host, digest, (other for other in self._listeners[name] if other.core.peers.hears_digests))
        to_all: list[Shared] = [out.beacon] if out.beacon else []
        for shared in [*to_all, *out.summaries]:
            self._send(host, shared, (other for hosts in self.hosts.values() for other in hosts))
        for relay in out.relays:
            self._send(host, relay, (other for hosts in self.hosts.values() for other in hosts))
        for job in out.jobs:
            self.at(self.now + self.job_seconds, job.run)
        host.belief = out.belief or host.belief
        wake = max(out.wake - host.offset + 1e-6, self.now)
        if wake < host.alarm:
            host.alarm = wake
            self.at(wake, partial(self._queue, host, "alarm", 100, partial(self._ring, host, wake)))
        self.on_step(host, event, out)

    def _ring(self, host: SimulatedHost, alarm: float) -> None:
        if alarm == host.alarm:
            host.alarm = math.inf
            self._step(host, None)

    def _subscribe(self, host: SimulatedHost, names: Sequence[str]) -> None:
        for name in host.neighbours:
            del self._listeners[name][host]
        host.neighbours = names
        for name in names:
            self._listeners.setdefault(name, {})[host] = None

    def _send(self, host: SimulatedHost, message: Message, receivers: Iterable[SimulatedHost]) -> None:
        size, name, radio, chance = message.size(), host.core.name, self.radio, self.random.random
        kind = _KINDS[type(message)]
        depth = 10 if kind in ("packet", "parcel") else 32
        self.bytes[kind] += size
        self.messages[kind] += 1
        carries = isinstance(message, wire.Parcel) and message.packet.incarnation != 0
        if carries:
            self.messages["packet"] += 1
        passes = (1 - radio.loss) * (1 - radio.loss_per_kilobyte) ** (size / 1000)
        for receiver in receivers:
            way = (name, receiver.core.name)
            fits = not (carries or isinstance(message, wire.Packet | wire.Batch)) or size <= self.largest.get(way, size)
            if receiver.alive and receiver is not host and way not in self.blocked and fits:
                for _ in range(1 + (chance() < radio.duplication)):
                    if chance() < passes:
                        delay = radio.delay + radio.jitter * chance() + size / radio.bytes_per_second
                        arrive = partial(self._arrive, receiver, name, message)
                        self.at(self.now + delay, partial(self._queue, receiver, (name, kind), depth, arrive))

    def _queue(self, host: SimulatedHost, topic: object, depth: int, action: Callable[[], object]) -> None:
        if (processor := self.processors.get(host.core.name)) is None:
            action()
            return
        if not processor.turns:
            self.at(self.now, partial(self._serve, processor))
        processor.turns.append((host, topic))
        processor.queues.setdefault((host, topic), deque(maxlen=depth)).append(action)

    def _serve(self, processor: Processor) -> None:
        if self.now >= processor.busy_until:
            host, topic = processor.turns.popleft()
            if queue := processor.queues[host, topic]:
                processor.busy_until = self.now + processor.seconds * (topic != "alarm")
                queue.popleft()()
        if processor.turns:
            self.at(max(processor.busy_until, self.now), partial(self._serve, processor))

    def _arrive(self, host: SimulatedHost, source: str, message: Message) -> None:
        if isinstance(message, wire.Orders | wire.Beacon | wire.Digest):
            self._step(host, message)
        elif source in host.neighbours:
            self._step(host, message if isinstance(message, wire.Batch) else Received(source=source, message=message))
