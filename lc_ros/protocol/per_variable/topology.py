"""Who is linked to whom: each robot's announcement, and the network that they add up to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from weakref import WeakValueDictionary

from lc_ros.inference.plan import Network
from lc_ros.model.limits import MAX_STATES
from lc_ros.model.model import Link
from lc_ros.protocol import wire

_FORGET_SECONDS = 300.0  # how long the announcement of an unreachable robot is kept

Members = Mapping[str, tuple[int, int]]  # robot -> (incarnation, number of states)


@dataclass(frozen=True, eq=False)
class Announcement:
    """A robot's links, each already agreed with the other end. It holds no prior, observation or potential."""

    text: str
    name: str
    incarnation: int
    sequence: int
    states: int
    budget: int
    missing: int  # neighbours that it lists but has no link to
    links: Mapping[str, tuple[int, float]]  # neighbour -> (incarnation, strength)

    @property
    def rank(self) -> tuple[int, int, str]:
        """Of two announcements for one name the higher stands. No clock is involved."""
        return self.sequence, self.incarnation, self.text


_parsed: WeakValueDictionary[str, Announcement] = WeakValueDictionary()  # each arrives once from every neighbour


def parse_announcement(text: str) -> Announcement:
    announcement = _parsed.get(text)
    if announcement is None:
        with wire.decoding("invalid_announcement", text, wire.MAX_ANNOUNCEMENT) as fields:
            if len(fields["links"]) > wire.MAX_DEGREE:
                raise ValueError(f"more than {wire.MAX_DEGREE} links")
            announcement = _parsed[text] = Announcement(
                text=text,
                name=wire.as_name(fields["name"]),
                incarnation=wire.as_int(fields["incarnation"]),
                sequence=wire.as_int(fields["sequence"]),
                states=wire.as_int(fields["states"], 1, MAX_STATES),
                budget=wire.as_int(fields["budget"], 1),
                missing=wire.as_int(fields["missing"]),
                links={
                    wire.as_name(name): (wire.as_int(incarnation), wire.as_float(strength, 0, 1))
                    for name, (incarnation, strength, *_) in fields["links"].items()
                },
            )
    return announcement


def fingerprint(members: Members, links: Iterable[Link]) -> str:
    """Equal for a view and a plan exactly when the plan covers the view."""
    return wire.digest(wire.encode([sorted(members.items()), sorted(links)]))


@dataclass(frozen=True)
class View:
    """The part of the fleet that one robot can reach, as far as it has heard."""

    members: Members
    network: Network
    fingerprint: str
    budget: int  # the smallest of any member
    whole: bool  # no member is missing a neighbour that it lists
    half_announced: bool  # some member lists a link whose other end's announcement has yet to arrive


class Topology:
    """The newest announcement of every robot heard of."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.announcements: dict[str, Announcement] = {}
        self._unreachable: dict[str, float] = {}  # since when

    def store(self, announcement: Announcement, now: float) -> None:
        name = announcement.name
        if name not in self.announcements and name != self._name and len(self.announcements) >= wire.MAX_FLEET:
            self.view(now, keep=0.0)
            if len(self.announcements) >= wire.MAX_FLEET:
                raise wire.Refusal("oversized", f"the fleet has more than {wire.MAX_FLEET} robots")
        self.announcements[name] = announcement

    def view(self, now: float, keep: float = _FORGET_SECONDS) -> View:
        """Walk the links that both ends list, and forget robots that have been out of reach for `keep` seconds."""
        known = self.announcements
        reached = [known[self._name]] if self._name in known else []
        members = {robot.name: (robot.incarnation, robot.states) for robot in reached}
        links: dict[Link, float] = {}
        half_announced = False
        for robot in reached:
            for name, (incarnation, strength) in robot.links.items():
                other = known.get(name)
                mutual = other is not None and other.links.get(robot.name, (None,))[0] == robot.incarnation
                if other is None or other.incarnation != incarnation or not mutual:
                    half_announced = True
                    continue
                if robot.name < name:
                    links[robot.name, name] = strength
                if name not in members:
                    members[name] = (incarnation, other.states)
                    reached.append(other)
        self._unreachable = {name: self._unreachable.get(name, now) for name in known if name not in members}
        for name, since in self._unreachable.items():
            if now - since >= keep:
                del known[name]
        members = dict(sorted(members.items()))
        return View(
            members=members,
            network=Network(
                states={name: states for name, (_, states) in members.items()}, links=dict(sorted(links.items()))
            ),
            fingerprint=fingerprint(members, links),
            budget=min((robot.budget for robot in reached), default=1),
            whole=not any(robot.missing for robot in reached),
            half_announced=half_announced,
        )
