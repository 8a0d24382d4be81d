"""The errors and warnings that a user can cause. Each message names the place and the cause."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


class LcError(Exception):
    """Base of every error that lc_ros raises on purpose."""


class ModelError(LcError):
    """A model, layout, plan or piece of evidence is malformed."""


class OverBudgetError(LcError):
    """Exact inference would need more than the table budget or the machine's memory."""

    def __init__(self, message: str, entries: int | None = None) -> None:
        super().__init__(message)
        self.entries = entries  # of the largest table, where that is known


class ImpossibleEvidenceError(LcError):
    """The model gives the evidence probability zero. Its argument is a variable that this affects."""

    def __str__(self) -> str:
        return (
            f"impossible evidence: it has probability zero for {self.args[0]} and all that is connected to it. "
            "Withdraw an observation, or replace a zero in the model by a small number"
        )


class ModelWarning(UserWarning):
    """A reader had to guess, or a file looks wrong. The message says what was assumed, and how to say otherwise."""


def warn(message: str) -> None:
    """Issue a ModelWarning in the name of the code that called lc_ros, unless `warnings_to` is listening."""
    if listener := _listener.get():
        listener(message)
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("lc_ros."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ModelWarning, stacklevel=level)


@contextmanager
def warnings_to(listener: Callable[[str], object]) -> Iterator[None]:
    """Give each distinct warning of this thread to `listener` as one line, in place of Python's `warnings`."""
    heard: set[str] = set()

    def once(message: str) -> None:
        if message not in heard:
            heard.add(message)
            listener(message)

    token = _listener.set(once)
    try:
        yield
    finally:
        _listener.reset(token)


def shown(text: str) -> str:
    """A user's text as a message quotes it."""
    return repr(text[:70]) + ("..." if len(text) > 70 else "")


def some(things: Iterable[object], most: int = 12) -> str:
    """A list as a message gives it: the first few, and how many more there are."""
    texts = list(map(str, things))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
