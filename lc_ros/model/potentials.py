"""Link potentials, kept as logarithms so that no coupling overflows.

A potential is a recipe, not yet a table: a robot learns its neighbour's states only when they meet.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lc_ros.model.errors import ModelError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def log_of(values: ArrayLike) -> Array:
    """Natural logarithm, with -inf for zero and no warning about it."""
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(values, dtype=np.float64))


@lru_cache(maxsize=16)
def _agreement(rows: tuple[str, ...], columns: tuple[str, ...], otherwise: float) -> Array:
    return np.array([[1.0 if a == b else otherwise for b in columns] for a in rows])


@dataclass(frozen=True)
class Ising:
    """exp(coupling) where two binary variables agree, exp(-coupling) where they differ."""

    coupling: float

    def log_table(self, rows: Sequence[str], columns: Sequence[str]) -> Array:
        if len(rows) != 2 or set(rows) != set(columns):
            raise ModelError(
                f"an ising link needs the same two states at both ends, not {list(rows)} and {list(columns)}; "
                "use potts or table"
            )
        return self.coupling * _agreement(tuple(rows), tuple(columns), -1.0)


@dataclass(frozen=True)
class Potts:
    """exp(coupling) where two variables are in states of the same name, 1 elsewhere."""

    coupling: float

    def log_table(self, rows: Sequence[str], columns: Sequence[str]) -> Array:
        if set(rows).isdisjoint(columns):
            raise ModelError(
                f"a potts link needs a state that both ends have, not {list(rows)} and {list(columns)}; use table"
            )
        return self.coupling * _agreement(tuple(rows), tuple(columns), 0.0)


@dataclass(frozen=True, eq=False)
class Tabular:
    """Any table: one row per state of the link's first variable. Unnamed rows and columns go by position."""

    log_values: Array
    rows: tuple[str, ...] | None = None
    columns: tuple[str, ...] | None = None

    def log_table(self, rows: Sequence[str], columns: Sequence[str]) -> Array:
        if self.log_values.shape != (len(rows), len(columns)):
            height, width = self.log_values.shape
            raise ModelError(
                f"the table is {height}x{width} but must be {len(rows)}x{len(columns)}: "
                f"a row for each of {list(rows)} and a column for each of {list(columns)}"
            )
        table = self.log_values
        for axis, (named, wanted) in enumerate(((self.rows, rows), (self.columns, columns))):
            if named is not None:
                if set(named) != set(wanted):
                    raise ModelError(f"the table names the states {list(named)} where that end has {list(wanted)}")
                table = table.take([named.index(state) for state in wanted], axis=axis)
        return table


Potential = Ising | Potts | Tabular
