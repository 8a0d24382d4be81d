"""Signs that a sensor table does not hold P(reading | state)."""

from collections.abc import Mapping, Sequence

import numpy as np

from lc_ros.formats.value import Value
from lc_ros.model.names import Names
from lc_ros.model.potentials import Array

_ROUNDING = 0.005  # of a number with two decimals
_MOST_SHOWN = 4  # states in a message


def refuse_rows_by_state(sensor: Value, states: Sequence[str]) -> None:
    """Refuse a table that is keyed by state and whose rows cannot be read as numbers per state."""
    names, items = Names("state", states), sensor.items()
    if {names.find(key) for key, _ in items} != set(states):
        return
    row = items[0][1]
    readings = [key for key, _ in row.items()] if row.is_mapping else []
    if (readings and not any(map(names.find, readings))) or (row.is_list and len(row.elements()) > len(states)):
        example = f"{readings[0] if readings else 'READING'}: {{{states[0]}: P, ...}}"
        raise sensor.error(f"is transposed, with an entry per state; give one per reading, as in `{example}`")


def check_sums(where: Value, sensor: Mapping[str, Array], states: Sequence[str]) -> None:
    """Warn unless, in each state, the probabilities of the readings sum to 1.

    Two kinds of table may leave readings out: one with a single reading, and one that lacks as much in every state.
    """
    if len(sensor) < 2:
        return
    table = np.array(list(sensor.values()))
    sums, slack = table.sum(axis=0), _slack(len(sensor))
    wrong = np.flatnonzero(abs(sums - 1) > slack)
    if not wrong.size or (sums.max() < 1 and np.ptp(sums) <= slack):
        return
    found = " and ".join(f"{sums[index]:.4g} for {states[index]!r}" for index in wrong[:_MOST_SHOWN])
    if (abs(table.sum(axis=1) - 1) <= _slack(len(states))).all():
        fix = "give each reading its probability in each state"
        if len(sensor) == len(states) <= _MOST_SHOWN:
            rows = (f"{reading}: [{', '.join(f'{p:g}' for p in row)}]" for reading, row in zip(sensor, table.T))
            fix = f"if each row was meant for a state, write {{{', '.join(rows)}}}"
        where.warn(
            f"looks transposed: each reading's row sums to 1, but the readings sum to {found}. "
            f"It is used as written, as P(reading | state); {fix}"
        )
    else:
        rest = ", or add a reading for the rest" if sums.max() <= 1 + slack else ""
        where.warn(
            f"the readings sum to {found}, not 1. They are used as written, as P(reading | state); correct them{rest}"
        )


def _slack(count: int) -> float:
    """How far from 1 rounding can take a sum of `count` probabilities."""
    return _ROUNDING * min(count - 1, 6) + 1e-6
