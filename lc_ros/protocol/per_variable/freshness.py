"""How old the news in a belief can be.

With each heartbeat a robot makes a claim to each neighbour on the tree: "my matrices, from this packet on, include all
that was observed on my side before this time". The time is the earliest of its own present and the claims of its other
neighbours, so claims run along the tree as matrices do. Whatever holds a matrix up, anywhere, holds up the claims
behind it, and a belief stops being complete without anybody having to say so.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from lc_ros.protocol.timing import Timing


class Claim(NamedTuple):
    as_of: float  # on this robot's clock
    sequence: int  # the first packet that it holds for


NO_CLAIM = Claim(as_of=-math.inf, sequence=0)


class Freshness:
    """Under one plan, at one robot."""

    def __init__(self, name: str, neighbours: Iterable[str], hops: int, timing: Timing) -> None:
        self._name, self._neighbours = name, list(neighbours)
        self._limit, self._heartbeat = timing.news_limit(hops), timing.heartbeat

        # As of when each side of the tree, and the robot itself, is known to:
        self._inputs = dict.fromkeys([name, *self._neighbours], -math.inf)
        self._job = self._outputs = dict(self._inputs)

        self._held = dict.fromkeys(self._neighbours, 0)  # the packet that brought each matrix
        self._waiting: dict[str, Claim] = {}  # claims that have overtaken their matrix
        self._sent_from = dict.fromkeys(self._neighbours, 0)  # the first packet that can have each outgoing matrix
        self._told = dict.fromkeys(self._neighbours, -math.inf)

    def hear(self, neighbour: str, claim: Claim) -> None:
        if neighbour not in self._held or claim.as_of <= self._inputs[neighbour]:
            return
        if claim.sequence <= self._held[neighbour]:
            self._inputs[neighbour] = claim.as_of
        else:
            self._waiting.setdefault(neighbour, claim)

    def received_matrix(self, neighbour: str, sequence: int) -> None:
        self._held[neighbour] = sequence
        self.hear(neighbour, self._waiting.pop(neighbour, NO_CLAIM))

    def job_started(self, now: float) -> None:
        self._job = self._inputs | {self._name: now}

    def job_finished(self, changed: Iterable[str], next_sequence: int) -> None:
        self._outputs = self._job
        self._sent_from |= {name: next_sequence for name in changed if name in self._sent_from}

    def nothing_to_compute(self, now: float) -> None:
        self._outputs = self._inputs | {self._name: now}

    def as_of(self, without: str | None = None) -> float:
        """Of the belief, or of the matrix to the neighbour `without`."""
        if without is None:
            return min(self._outputs.values())
        return min([time for name, time in self._outputs.items() if name != without])

    def is_fresh(self, now: float) -> bool:
        """With time to spare for the next step, which would have to withdraw it."""
        return now - self.as_of() < self._limit - 2 * self._heartbeat

    def kept_waiting(self, now: float) -> list[str]:
        """The neighbours that should not wait for the next heartbeat: under a new plan, or far along a slow path."""
        old = [name for name, told in self._told.items() if told < now - self._limit / 2]
        return [name for name in old if self.as_of(name) > self._told[name] + self._heartbeat / 2]

    def claim(self, neighbour: str) -> Claim:
        """For a heartbeat that is about to be sent."""
        if neighbour not in self._told:
            return NO_CLAIM
        self._told[neighbour] = self.as_of(neighbour)
        return Claim(as_of=self._told[neighbour], sequence=self._sent_from[neighbour])
