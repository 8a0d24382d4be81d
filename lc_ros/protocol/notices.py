"""Named, throttled diagnostics."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

THROTTLE = 5.0  # seconds between two notices of one kind


class Notice(NamedTuple):
    kind: str
    text: str
    time: float


class Notices:
    """Counts every complaint and lets one of each kind through now and then. Kinds are few, so memory is bounded."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.latest: dict[str, Notice] = {}
        self._unread: dict[str, Notice] = {}

    def add(self, kind: str, text: str, now: float) -> None:
        self.counts[kind] += 1
        if kind not in self.latest or now - self.latest[kind].time >= THROTTLE:
            plain = "".join(character if character.isprintable() else "?" for character in text[:400])
            self.latest[kind] = self._unread[kind] = Notice(kind, plain, now)

    def take(self) -> list[Notice]:
        unread, self._unread = self._unread, {}
        return list(unread.values())
