"""Named, throttled diagnostics."""

from collections import Counter
from typing import NamedTuple

THROTTLE = 5.0  # seconds between two notices of one kind


def printable(text: str) -> str:
    """So that text from a file or the network cannot send escape codes to a terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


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
            self.latest[kind] = self._unread[kind] = Notice(kind=kind, text=printable(text[:400]), time=now)

    def recent(self, now: float) -> list[Notice]:
        """The last of each kind that has not ceased."""
        return [last for last in self.latest.values() if now - last.time < 2 * THROTTLE]

    def take(self) -> list[Notice]:
        unread, self._unread = self._unread, {}
        return list(unread.values())
