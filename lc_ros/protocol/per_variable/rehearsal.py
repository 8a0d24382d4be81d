"""What robots would make of each other's files, found by letting the two ends of each link trade heartbeats."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from pathlib import Path

from lc_ros.inference.budget import strength
from lc_ros.inference.plan import Network, pair
from lc_ros.model.errors import ModelError
from lc_ros.model.model import Entry, Link, Model
from lc_ros.model.potentials import Ising, Potts
from lc_ros.protocol import wire
from lc_ros.protocol.notices import Notices
from lc_ros.protocol.per_variable.links import Links
from lc_ros.protocol.timing import Timing

_ROUNDS = 3  # of heartbeats: states, then potentials, then one to spare


@dataclass(frozen=True)
class Disagreement:
    """Why a link would not come up. `reason` is in the words of the first robot, about the second."""

    robots: Link
    files: tuple[str, str]
    kind: str
    reason: str


class Rehearsal:
    """A fleet given as models by their paths.

    A file is a robot's own if it lists no other, or is named after it. A robot without one may run any that lists it.
    """

    def __init__(self, models: Mapping[str, Model]) -> None:
        self._models = models
        self._entry = cache(lambda file, robot: models[file].entry(robot))
        self.files: dict[str, list[str]] = {}  # those that each robot may run
        self.own_files: dict[str, list[str]] = {}
        for file, model in models.items():
            for robot in model.variables:
                self.files.setdefault(robot, []).append(file)
                if len(model.variables) == 1 or robot == Path(file).stem:
                    self.own_files.setdefault(robot, []).append(file)
        self.files |= self.own_files
        self._listed = [  # a robot, a neighbour, and a file of that robot which links them
            (robot, neighbour, file)
            for file, model in models.items()
            for link in model.links
            for robot, neighbour in (link, link[::-1])
            if file in self.files.get(robot, ())
        ]

    @property
    def undescribed(self) -> list[str]:
        """Neighbours that no file describes."""
        return sorted({neighbour for _, neighbour, _ in self._listed if neighbour not in self.files})

    def network(self) -> Network:
        """The robots that are described, and every link that one of them lists to another."""
        states = {robot: self._models[files[0]].variables[robot].states for robot, files in self.files.items()}
        links: dict[Link, float] = {}
        for robot, neighbour, file in self._listed:
            if neighbour in states and pair(robot, neighbour) not in links:
                links[pair(robot, neighbour)] = self._strength(file, robot, neighbour, states[neighbour])
        return Network(states={robot: len(own) for robot, own in states.items()}, links=links)

    def _strength(self, file: str, robot: str, neighbour: str, states: tuple[str, ...]) -> float:
        """As in `network_of`, it is measured only for `bounded`."""
        if self._models[file].settings.method != "bounded":
            return 1.0
        try:
            return strength(self._entry(file, robot).log_table(neighbour, states))
        except ModelError:  # one of the disagreements
            return 1.0

    def disagreements(self) -> Iterator[Disagreement]:
        met = set()
        for robot, file, neighbour, other in self._encounters():
            ends = frozenset([(robot, file), (neighbour, other)])
            if robot != neighbour and file != other and ends not in met:
                met.add(ends)
                if found := self._compare(robot, file, neighbour, other):
                    yield Disagreement(robots=(robot, neighbour), files=(file, other), kind=found[0], reason=found[1])

    def _encounters(self) -> Iterator[tuple[str, str, str, str]]:
        """Two robots, each with a file. If they move, one robot of each file meets one of every other."""
        for robot, neighbour, file in self._listed:
            for other in self.files.get(neighbour, ()):
                yield robot, file, neighbour, other
        moving = []
        for number, (file, model) in enumerate(self._models.items(), 1):
            listed = [robot for robot in model.variables if file in self.files[robot]]
            unlisted = [f"newcomer_{number}"] if model.default_variable else []
            if model.mobility and (robots := listed or unlisted):
                moving.append((robots[number % len(robots)], file))  # of two files for one fleet, different robots
        for ours, theirs in combinations(moving, 2):
            yield *ours, *theirs

    def _compare(self, robot: str, file: str, neighbour: str, other: str) -> tuple[str, str] | None:
        ours, theirs = self._entry(file, robot), self._entry(other, neighbour)
        if robot not in theirs.neighbours and not (ours.mobility and theirs.mobility):
            if neighbour in self.own_files or robot in self._models[other].variables:
                return "not_a_neighbour", f"its file does not link it to {robot}"
            return None  # that file shows only a part of the fleet
        if not (refusal := _refusal(ours, theirs)):
            return None
        if refusal.kind != "potential_mismatch":
            return refusal.kind, str(refusal)
        return refusal.kind, f"{refusal}: {_potential(theirs, ours)}, against {_potential(ours, theirs)}"


def _refusal(ours: Entry, theirs: Entry) -> wire.Refusal | None:
    """The first that either end raises."""
    ends = [Links(entry, incarnation=1, timing=Timing(), notices=Notices()) for entry in (ours, theirs)]
    ends[0].list_neighbours([theirs.variable.name])
    ends[1].list_neighbours([ours.variable.name])
    for speaker, hearer in _ROUNDS * [(1, 0), (0, 1)]:
        try:
            ends[hearer].hear(ends[speaker].pulse(now=0.0).heartbeat, pulse=None, now=0.0)
        except wire.Refusal as refusal:
            if hearer == 0:
                return refusal
            if refusal.kind != "potential_mismatch":  # which both ends raise
                return wire.Refusal(refusal.kind, f"it says of {ours.variable.name}: {refusal}")
        for peer in ends[hearer].peers.values():
            peer.probe.needed = 0  # no radio is to be tested
    return None


def _potential(entry: Entry, other: Entry) -> str:
    """A link's potential as one end's file gives it."""
    ends = entry.variable.name, other.variable.name
    potential = entry.links.get(ends) or entry.links.get(ends[::-1]) or entry.default_link
    if isinstance(potential, Ising | Potts):
        return f"{type(potential).__name__.lower()} {potential.coupling:.10g}"
    link = next((link for link in (ends, ends[::-1]) if link in entry.links), pair(*ends))
    return f"a table with a row per state of {link[0]}"
