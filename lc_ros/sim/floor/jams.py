"""Seeded jams that come and go on a floor's lanes.

They owe nothing to the model's numbers, and no pairwise network with a memory per lane describes them: a jam covers
several adjacent lanes at once, lasts about as long as the others, and clears all at once.
"""

import math
import random
from collections.abc import Collection
from dataclasses import dataclass

from lc_ros.model.floor import Floor

_SPREAD = 0.5  # a jam lasts its mean time, give or take this share of it


@dataclass(frozen=True)
class Jam:
    start: float  # seconds
    end: float
    lanes: tuple[str, ...]  # each meets an earlier one


class Jams:
    """A function of time alone: it may be asked about any time, in any order, and is under way at time 0.

    Jams start at random times and lanes, so often that about `share` of the lanes are jammed, and may overlap. Each
    lasts about `duration` seconds and covers from `sizes[0]` to `sizes[1]` lanes, but none of the `spared`.
    """

    def __init__(
        self,
        floor: Floor,
        seed: int,
        *,
        share: float = 0.15,
        duration: float = 240.0,
        sizes: tuple[int, int] = (3, 6),
        spared: Collection[str] = (),
    ) -> None:
        if not (0 <= share < 1 and 0 < duration < math.inf and 1 <= sizes[0] <= sizes[1]):
            raise ValueError(f"jams cannot have the share {share}, the duration {duration} and the sizes {sizes}")
        self._seed, self._duration, self._sizes = seed, duration, sizes
        self._ends = {name: lane.ends for name, lane in sorted(floor.lanes.items()) if name not in spared}
        self._meeting: dict[str, list[str]] = {}
        for name, ends in self._ends.items():
            for node in ends:
                self._meeting.setdefault(node, []).append(name)
        self._rate = -math.log1p(-share) * len(self._ends) / (duration * sum(sizes) / 2)  # jams a second
        self._period = (1 + _SPREAD) * duration  # no jam outlasts the period after its own
        self._drawn: dict[int, list[Jam]] = {}

    def at(self, time: float) -> frozenset[str]:
        """The lanes that are jammed."""
        return frozenset(lane for jam in self.between(time, time) for lane in jam.lanes)

    def between(self, start: float, end: float) -> list[Jam]:
        """The jams that stand at some time from `start` to `end`, the earliest first."""
        periods = range(math.floor(start / self._period) - 1, math.floor(end / self._period) + 1)
        self._drawn = {period: self._drawn.get(period) or self._draw(period) for period in periods}
        return [jam for jams in self._drawn.values() for jam in jams if jam.start <= end and start < jam.end]

    def _draw(self, period: int) -> list[Jam]:
        chance, time, jams = random.Random(f"{self._seed} {period}"), period * self._period, []
        while self._rate and (time := time + chance.expovariate(self._rate)) < (period + 1) * self._period:
            lasts = self._duration * chance.uniform(1 - _SPREAD, 1 + _SPREAD)
            jams.append(Jam(start=time, end=time + lasts, lanes=self._grow(chance)))
        return jams

    def _grow(self, chance: random.Random) -> tuple[str, ...]:
        lanes = [chance.choice(list(self._ends))]
        for _ in range(chance.randint(*self._sizes) - 1):
            nodes = (node for lane in lanes for node in self._ends[lane])
            if beside := [lane for node in nodes for lane in self._meeting[node] if lane not in lanes]:
                lanes.append(chance.choice(beside))
        return tuple(lanes)
