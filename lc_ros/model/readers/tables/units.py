"""Units of position, and how headings state them."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from lc_ros.model.limits import LARGEST
from lc_ros.model.potentials import Array
from lc_ros.model.readers.tables import vocabulary
from lc_ros.model.readers.value import Value, parse_number

_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # WGS 84
_METRES = {"m": 1, "mm": 1e-3, "cm": 1e-2, "dm": 0.1, "km": 1e3, "um": 1e-6}
_METRES |= {"in": 0.0254, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344, "degrees": 111_000}
_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")
_MARKS = {'"': "in", "''": "in", "'": "ft", "′": "ft", "′′": "in"}


class Unit(NamedTuple):
    name: str
    metres: float  # for degrees, roughly


def _unit(name: str) -> Unit:
    return Unit(name=name, metres=_METRES[name])


METRE, DEGREES = _unit("m"), _unit("degrees")


def read_unit(value: Value) -> Unit:
    """The layout's `unit`: a name, or a number of metres."""
    if parse_number(value.text()) is not None:
        return Unit(name=f"{value.positive():g} m", metres=value.number(0, LARGEST))
    unit = unit_in(value.text())
    if unit is None or len(vocabulary.words(value.text())) > 1:
        raise value.expected(f"one of {', '.join(_METRES)}, or a number of metres")
    return unit


def unit_in(heading: str) -> Unit | None:
    """The unit that a heading such as `x (mm)`, `pos_x_cm` or `X in Zoll` names."""
    bracketed = "".join(_BRACKETED.findall(vocabulary.plain(heading))).strip()
    if bracketed in _MARKS:
        return _unit(_MARKS[bracketed])
    for words in (vocabulary.words(bracketed), vocabulary.words(heading)):
        for word in reversed(words):
            for name, spellings in vocabulary.UNITS.items():
                if word in spellings:
                    return _unit(name)
        if words[-1:] == ["in"]:  # anywhere else, it is the preposition
            return _unit("in")
    return None


def has_unknown_unit(heading: str) -> bool:
    """Whether a heading seems to state a unit that cannot be converted, as `x (px)` and `x [10 cm]` do."""
    bracketed = set(vocabulary.words(" ".join(_BRACKETED.findall(vocabulary.plain(heading)))))
    if any(word.isdigit() for word in bracketed) or not vocabulary.UNSCALED.isdisjoint(vocabulary.words(heading)):
        return True
    return unit_in(heading) is None and bool(bracketed - vocabulary.POSITION - vocabulary.X - vocabulary.Y)


def to_metres(points: Array, units: tuple[Unit, Unit]) -> Array:
    """Degrees, longitude first, become metres east and north on the plane that touches the Earth at the first point."""
    if DEGREES not in units:
        return points * [unit.metres for unit in units]
    longitude, latitude = np.radians(points - [points[0, 0], 0]).T
    radius = _EQUATOR / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis, from_equator = radius * np.cos(latitude), radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    north = from_equator * np.cos(latitude[0]) - from_axis * np.cos(longitude) * np.sin(latitude[0])
    return np.column_stack([from_axis * np.sin(longitude), north - north[0]])
