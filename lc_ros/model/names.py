"""Finding the name that a user meant."""

import difflib
from collections.abc import Iterable, Mapping

from lc_ros.model.errors import shown
from lc_ros.model.limits import MAX_NAME

_LONG_NAME = 12  # letters


class Names:
    """The names of one kind. Letter case matters only where it tells two of them apart."""

    def __init__(self, kind: str, names: Iterable[str], spellings: Mapping[str, str] | None = None) -> None:
        self.kind = kind
        self.names = list(names)
        self._exact = {**(spellings or {}), **{name: name for name in self.names}}
        self._folded: dict[str, set[str]] = {}
        for spelling, name in self._exact.items():
            self._folded.setdefault(spelling.casefold(), set()).add(name)

    def find(self, text: str) -> str | None:
        if text in self._exact:
            return self._exact[text]
        matches = self._folded.get(text.casefold(), set())
        return min(matches) if len(matches) == 1 else None

    def complaint(self, text: str) -> str:
        """What to say about a text that `find` does not know."""
        if close := difflib.get_close_matches(text[:MAX_NAME].casefold(), self._folded, n=1):
            fix = f"did you mean {min(self._folded[close[0]])!r}?"
        elif self.names:
            fix = f"use one of {', '.join(map(repr, self.names[:12]))}{', ...' if len(self.names) > 12 else ''}"
        else:
            fix = f"the model defines no {self.kind} here"
        return f"unknown {self.kind} {shown(text)}; {fix}"


def is_slip(typed: str, meant: str) -> bool:
    """Whether one wrong, missing, extra or swapped letter, or two in a long name, tell the two apart. Case is free."""

    def within(a: str, b: str, slips: int) -> bool:
        while a and a[0] == b[:1]:
            a, b = a[1:], b[1:]
        if a == b or not slips:
            return a == b
        mended = [(a[1:], b), (a, b[1:]), (a[1:], b[1:]), (a[1:2] + a[:1] + a[2:], b)]
        return any(within(*rest, slips - 1) for rest in mended)

    return within(typed.casefold(), meant.casefold(), slips=1 if len(meant) < _LONG_NAME else 2)
