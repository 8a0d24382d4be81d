"""A link's potential as one end sees it, with the digest by which the two ends compare theirs."""

from collections.abc import Sequence
from typing import NamedTuple

from lc_ros.inference.budget import strength
from lc_ros.model.errors import ModelError
from lc_ros.model.limits import MAX_NAME, MAX_STATES
from lc_ros.model.model import Entry
from lc_ros.model.potentials import Array
from lc_ros.protocol import wire

NOT_YET, OBJECTION = 0, 1  # in a heartbeat, in place of a digest


class Coupling(NamedTuple):
    """Towards one incarnation of a neighbour, with a row per own state."""

    incarnation: int
    log_table: Array
    strength: float
    digest: int


def couple(entry: Entry, neighbour: str, incarnation: int, states: Sequence[str]) -> Coupling:
    """Raises ModelError if this robot's file has no potential for a neighbour with these states."""
    if len(states) > MAX_STATES or max(map(len, states)) > MAX_NAME or len(set(states)) < len(states):
        raise ModelError("its list of states is too long or has repeats")
    table = entry.log_table(neighbour, states)
    ends = [list(entry.variable.states), list(states)]
    # Ten digits, so that two machines' logarithms of one number agree.
    first = entry.variable.name < neighbour
    numbers = [f"{value + 0.0:.9e}" for value in (table if first else table.T).round(12).flat]
    text = wire.encode([ends if first else ends[::-1], numbers])
    digest = int(wire.digest(text), 16) | 2
    return Coupling(incarnation=incarnation, log_table=table, strength=round(strength(table), 3), digest=digest)
