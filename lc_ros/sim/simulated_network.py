"""A seeded, discrete-event network of the protocol's agents, for tests and benchmarks. No ROS and no real time."""

from __future__ import annotations

import heapq
import math
import random
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count

from lc_ros.model.fleet import Model
from lc_ros.model.robot import Evidence
from lc_ros.protocol import wire
from lc_ros.protocol.agent import Agent
from lc_ros.protocol.belief import Belief
from lc_ros.protocol.proximity import Proximity
from lc_ros.protocol.timing import Timing


@dataclass
class Radio:
    """What happens to each transmission. Jitter reorders."""

    delay: float = 0.002
    jitter: float = 0.0
    loss: float = 0.0
    duplication: float = 0.0
    bytes_per_second: float = math.inf


@dataclass(eq=False)
class Host:
    """One life of one robot."""

    agent: Agent
    offset: float  # how wrong its clock is
    proximity: Proximity | None
    paused_until: float = -math.inf
    wake: float = math.inf
    alive: bool = True


class SimulatedNetwork:
    """Runs agents as lc_node does. Change `radio`, `blocked` and `job_seconds` at any time."""

    def __init__(self, model: Model, seed: int = 0, timing: Timing = Timing()) -> None:  # noqa: B008 - frozen
        self.model, self.timing, self.random = model, timing, random.Random(seed)
        self.now = 0.0
        self.radio = Radio()
        self.blocked: set[tuple[str, str]] = set()  # (sender, receiver)
        self.job_seconds = 0.01
        self.hosts: dict[str, list[Host]] = {}  # more than one where robots share a name
        self.bytes: Counter[str] = Counter()  # sent, by kind of message
        self.messages: Counter[str] = Counter()
        self.on_belief: Callable[[Host, Belief], None] = lambda host, belief: None
        self._listeners: dict[str, dict[Host, None]] = {}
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

    def agent(self, name: str) -> Agent:
        return self.hosts[name][0].agent

    def beliefs(self) -> dict[str, Belief]:
        return {name: self.agent(name).belief for name in self.hosts}

    def start(self, name: str, model: Model | None = None) -> Host:
        """Start a robot with no memory and a wrong clock, from the fleet's model or a file of its own."""
        entry, offset = (model or self.model).entry(name), self.random.uniform(-1e6, 1e6)
        agent = Agent(entry, self.random.getrandbits(48), self.timing, self.now + offset)
        host = Host(agent, offset, Proximity(name, entry.mobility, self.timing) if entry.mobility else None)
        self.hosts.setdefault(name, []).append(host)
        self._listen(host)
        self.act(host, lambda now: None)
        self.at(self.now + self.random.uniform(0.5, 1) * self.timing.heartbeat, partial(self._tick, host))
        return host

    def start_all(self) -> None:
        for name in self.model.robots:
            self.start(name)

    def kill(self, name: str) -> None:
        """End the oldest robot of that name."""
        self.hosts[name].pop(0).alive = False
        if not self.hosts[name]:
            del self.hosts[name]

    def pause(self, name: str, seconds: float) -> None:
        self.hosts[name][0].paused_until = self.now + seconds

    def observe(self, name: str, evidence: Evidence | None, lifetime: float = math.inf) -> None:
        host = self.hosts[name][0]
        self.act(host, lambda now: host.agent.observe(evidence, lifetime))

    def set_neighbours(self, name: str, neighbours: list[str]) -> None:
        host = self.hosts[name][0]

        def change(now: float) -> None:
            host.agent.set_neighbours(neighbours, now)
            self._listen(host)

        self.act(host, change)

    def move(self, name: str, x: float, y: float) -> None:
        proximity = self.hosts[name][0].proximity
        assert proximity is not None, "the model has no mobility section"
        proximity.move(x, y)

    def inject(self, receiver: str, source: str, message: wire.Heartbeat | wire.Packet) -> None:
        """Deliver a message as if on the topic of `source`."""
        self._deliver(self.hosts[receiver][0], source, message)

    def _listen(self, host: Host) -> None:
        for name in (host.agent.name, *host.agent.links.listed):
            self._listeners.setdefault(name, {})[host] = None

    def _tick(self, host: Host) -> None:
        def tick(now: float) -> None:
            host.agent.age_evidence(self.timing.heartbeat)
            host.agent.tick(now)
            if host.proximity and (beacon := host.proximity.tick()):
                if set(beacon.neighbours) != set(host.agent.links.listed):
                    host.agent.set_neighbours(beacon.neighbours, now, expected=False)
                    self._listen(host)
                for other in (other for hosts in self.hosts.values() for other in hosts):
                    if other.proximity:
                        self._transmit(host, other, 0, partial(other.proximity.hear, beacon))
            self.at(self.now + self.timing.heartbeat, partial(self._tick, host))

        self.act(host, tick)

    def act(self, host: Host, event: Callable[[float], object]) -> None:
        """Report an event to a robot, by its own clock, and carry out what it then asks for."""
        if not host.alive:
            return
        if self.now < host.paused_until:
            self.at(host.paused_until, partial(self.act, host, event))
            return
        event(self.now + host.offset)
        name, out = host.agent.name, host.agent.step(self.now + host.offset)
        if out.heartbeat:
            self._send(
                host, "heartbeat", out.heartbeat, [other for other in self._listeners[name] if other is not host]
            )
        for neighbour, packet in out.packets.items():
            self._send(host, "packet", packet, self.hosts.get(neighbour, []))
        for job in out.jobs:
            self.at(self.now + self.job_seconds, job.run)
        if out.belief:
            self.on_belief(host, out.belief)
        wake = out.wake - host.offset + 1e-6
        if wake < host.wake or host.wake <= self.now:
            host.wake = wake
            if wake < math.inf:
                self.at(max(wake, self.now), partial(self.act, host, lambda now: None))

    def _send(self, host: Host, kind: str, message: wire.Heartbeat | wire.Packet, receivers: list[Host]) -> None:
        size = message.size()
        self.bytes[kind] += size
        self.messages[kind] += 1
        for receiver in receivers:
            self._transmit(host, receiver, size, partial(self._arrive, receiver, message))

    def _transmit(self, sender: Host, receiver: Host, size: int, arrive: Callable[[], object]) -> None:
        radio, chance = self.radio, self.random.random
        if receiver.alive and (sender.agent.name, receiver.agent.name) not in self.blocked:
            for _ in range(1 + (chance() < radio.duplication)):
                if chance() >= radio.loss:
                    self.at(self.now + radio.delay + radio.jitter * chance() + size / radio.bytes_per_second, arrive)

    def _arrive(self, host: Host, message: wire.Heartbeat | wire.Packet) -> None:
        if message.sender == host.agent.name or message.sender in host.agent.links.listed:  # it is subscribed
            self._deliver(host, message.sender, message)

    def _deliver(self, host: Host, source: str, message: wire.Heartbeat | wire.Packet) -> None:
        if isinstance(message, wire.Heartbeat):
            self.act(host, partial(host.agent.hear, source, message))
        else:
            self.act(host, partial(host.agent.receive, source, message))
