"""Choosing neighbours by distance, from beacons. A link counts once both ends have chosen it."""

import math
from dataclasses import dataclass

from lc_ros.model.limits import is_legal_name
from lc_ros.model.model import Mobility
from lc_ros.protocol import wire
from lc_ros.protocol.timing import Timing

MAX_NEARBY = 256
_LONELY = 4  # beacons in a row without a neighbour, after which the nearest full robot makes room


@dataclass
class _Nearby:
    beacon: wire.Beacon
    alone: int
    silence: int = 0


class Proximity:
    """Keeps the links it has until they are clearly out of range, and fills free places with the nearest robots."""

    def __init__(self, name: str, mobility: Mobility, timing: Timing) -> None:
        self._name, self._mobility, self._timing = name, mobility, timing
        self._position: tuple[float, float] | None = None
        self._nearby: dict[str, _Nearby] = {}
        self.chosen: list[str] = []
        self.parting: dict[str, int] = {}  # no longer chosen, but served for so many ticks, for plans still under way

    def move(self, x: float, y: float) -> None:
        if not (math.isfinite(x) and math.isfinite(y)):
            raise wire.Refusal("bad_pose", f"the position ({x}, {y}) is not finite")
        self._position = (x, y)

    def _distance(self, beacon: wire.Beacon) -> float:
        return math.dist(self._position, (beacon.x, beacon.y)) if self._position else math.inf

    def hear(self, beacon: wire.Beacon) -> None:
        wire.check_version(beacon.version)
        if not (is_legal_name(beacon.sender) and math.isfinite(beacon.x) and math.isfinite(beacon.y)):
            raise wire.Refusal("bad_pose", f"the beacon of {beacon.sender!r:.80} has a bad name or position")
        if len(beacon.neighbours) > wire.MAX_DEGREE or not all(map(is_legal_name, beacon.neighbours)):
            raise wire.Refusal("oversized", f"the beacon of {beacon.sender} has too many neighbours, or bad names")
        last = self._nearby.pop(beacon.sender, None)
        near = self._distance(beacon) <= self._mobility.range + self._mobility.hysteresis
        if near and beacon.sender != self._name and len(self._nearby) < MAX_NEARBY:
            alone = 0 if beacon.neighbours else 1 + (last.alone if last else 0)
            self._nearby[beacon.sender] = _Nearby(beacon=beacon, alone=alone)

    def _turn_to_help(self, name: str) -> int:
        """From 1, by distance. If all made room at once they could drop the same robot, and so on for ever."""
        lonely = self._nearby[name].beacon
        others = [robot.beacon for other, robot in self._nearby.items() if other != name]
        ours = self._distance(lonely), self._name
        return 1 + sum((math.dist((b.x, b.y), (lonely.x, lonely.y)), b.sender) < ours for b in others)

    def tick(self) -> wire.Beacon | None:
        """Choose again, and return the beacon to send: none until the robot knows where it is."""
        if self._position is None:
            return None
        for robot in self._nearby.values():
            robot.silence += 1
        seen = self._nearby = {n: s for n, s in self._nearby.items() if s.silence <= self._timing.ticks}
        distance = {name: self._distance(robot.beacon) for name, robot in seen.items()}
        willing = [n for n, s in seen.items() if self._name in s.beacon.neighbours or not s.beacon.full]
        kept = [name for name in self.chosen if name in willing]
        new = [name for name in willing if name not in kept and distance[name] <= self._mobility.range]
        new.sort(key=lambda name: (self._name not in seen[name].beacon.neighbours, distance[name], name))

        cap = self._mobility.max_degree
        lonely = [n for n in new if seen[n].alone and seen[n].alone >= _LONELY * self._turn_to_help(n)]
        spare = [name for name in kept if len(seen[name].beacon.neighbours) > 1]
        if len(kept) == cap and lonely and spare:
            kept.remove(max(spare, key=distance.__getitem__))
            new = lonely
        parting = {name: ticks - 1 for name, ticks in self.parting.items() if ticks > 1}
        parting |= dict.fromkeys(self.chosen, self._timing.ticks)
        self.chosen, (x, y) = (kept + new)[:cap], self._position
        self.parting = {name: ticks for name, ticks in parting.items() if name not in self.chosen}
        return wire.Beacon(
            version=wire.VERSION, sender=self._name, x=x, y=y, neighbours=self.chosen, full=len(self.chosen) == cap
        )
