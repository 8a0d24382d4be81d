"""Many members on the simulated network, of which only a few need solve, and some may run a release's own code."""

from __future__ import annotations

import importlib
import sys
from collections import Counter
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from lc_ros.formats.load import load_model
from lc_ros.inference.solver import Engine
from lc_ros.protocol import interface, wire
from lc_ros.protocol.belief import Belief
from lc_ros.protocol.places import member
from lc_ros.protocol.places.beliefs import Beliefs
from lc_ros.protocol.places.place_map import PlaceMap
from support.simulated_network import SimulatedHost, SimulatedNetwork


class Relay(member.Member):
    """It exchanges observations as any member does, and has no beliefs."""

    def _solve(self, out, repeat):
        return False


class Release:
    """The modules of an unpacked release, imported beside today's."""

    def __init__(self, folder: Path) -> None:
        names = ["model.load", "inference.solver", "protocol.places.core"]
        others = {name: module for name, module in sys.modules.items() if name.partition(".")[0] != "lc_ros"}
        ours = {name: sys.modules.pop(name) for name in sys.modules.keys() - others.keys()}
        try:
            with patch.object(sys, "path", [str(folder), *sys.path]):
                self.load, self.solver, self.core = (importlib.import_module(f"lc_ros.{name}") for name in names)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "lc_ros"]:
                del sys.modules[name]
            sys.modules.update(ours)
        assert self.core.__file__.startswith(str(folder))


class ReleasedMember:
    """Passes records between today's classes and the release's, as their messages would."""

    peers = SimpleNamespace(hears_digests=False)

    def __init__(self, release: Release, path, name: str, incarnation: int, now: float) -> None:
        self.name, self._code, model = name, release.core, release.load.load_model(path)
        solver = release.solver.Solver(release.solver.calibrated(model))
        self._member = release.core.Member(name, model, solver, incarnation, release.core.Timing(), now)

    def __getattr__(self, name):
        return getattr(self._member, name)

    def step(self, event, now, world_time, date):
        theirs, code = self._code.wire, self._code
        if isinstance(event, wire.Digest):  # of whose bytes it reads the start
            event = event.summary
        if isinstance(event, wire.Summary | wire.Batch):
            event = getattr(theirs, type(event).__name__)(*event)
        elif isinstance(event, interface.ObservedPlace):
            event = code.ObservedPlace(event.place, code.Evidence(reading=event.evidence.reading))
        out = self._member.step(event, now, world_time)
        return interface.Output(
            neighbours=out.neighbours,
            summaries=[wire.Digest(wire.Summary(*summary)) for summary in out.summaries],
            batches=[wire.Batch(*batch) for batch in out.batches],
            jobs=out.jobs,
            wake=out.wake,
        )


class LargeFleet(SimulatedNetwork):
    def __init__(self, path, seed: int = 0) -> None:
        super().__init__(load_model(path), seed)
        self.path, self.names = path, list(self.model.fleet)
        self.heard: Counter[str] = Counter()  # bytes, by robot
        self._map = PlaceMap(self._given)
        self._unused = Beliefs(self._map, Engine(self.model))

    def start_relay(self, name: str) -> SimulatedHost:
        with patch.multiple(member, PlaceMap=lambda *_: self._map, Beliefs=lambda *_, **__: self._unused):
            return self._start(lambda *life: Relay(name, self._given, None, life[0], self.timing, life[1]))

    def start_released(self, name: str, release: Release) -> SimulatedHost:
        return self._start(lambda *life: ReleasedMember(release, self.path, name, *life))

    def start_with(self, solving: list[str]) -> None:
        """Start all that are not running: these as full members, and the others as relays."""
        for name in self.names:
            if name not in self.hosts:
                (self.start if name in solving else self.start_relay)(name)

    def _start(self, make) -> SimulatedHost:
        offset = self.random.uniform(-1e6, 1e6)
        core = make(self.random.getrandbits(48), self.now + offset)
        return self.host(SimulatedHost(core=core, offset=offset, belief=Belief(robot=core.name)))

    def _arrive(self, host, source, message) -> None:
        self.heard[host.core.name] += message.size()
        super()._arrive(host, source, message)

    def count(self, robot: str, observer: str) -> int:
        """How many of an observer's observations a robot has."""
        return sum(life.count for life in self.core(robot).lives if life.observer == observer)

    def silences(self, robot: str) -> dict[str, float]:
        return dict(zip(self.core(robot).places.observers, self.core(robot).places.silences))
