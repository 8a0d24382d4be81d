"""Data that knows where it came from, so that a file and Python values are checked by the same code."""

from __future__ import annotations

import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lc_ros.formats.source import Location
from lc_ros.model.errors import ModelError, shown
from lc_ros.model.limits import MAX_NAME
from lc_ros.model.names import Names

BLANK = object()  # nothing after a key: unlike `null`, often the sign of a file that is cut off

_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_POINTS_AND_SIGNS = str.maketrans(",\N{FULLWIDTH FULL STOP}\N{MINUS SIGN}\N{FULLWIDTH HYPHEN-MINUS}", "..--")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def parse_number(text: str) -> float | None:
    """The finite number that `text` spells with a decimal point or comma, if it does."""
    text = text.strip().translate(_POINTS_AND_SIGNS)
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def is_number(text: str) -> bool:
    return parse_number(text) is not None


def is_ambiguous(number: str) -> bool:
    """Whether the comma in a number such as 1,234 could mark decimals or thousands."""
    return _THOUSANDS.fullmatch(number.strip()) is not None


class Element(NamedTuple):
    """An element of a list or mapping that was read from a file."""

    data: object
    line: int


@dataclass(frozen=True)
class Value(Location):
    """A mapping, list or scalar. A file's scalars are all text: their use decides what they mean."""

    data: object = None

    @property
    def is_null(self) -> bool:
        return self.data is None or self.data is BLANK

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.data, Mapping)

    @property
    def is_empty(self) -> bool:
        return self.is_null or (self.is_mapping and not self.data)

    @property
    def is_list(self) -> bool:
        if isinstance(self.data, np.ndarray):
            return self.data.ndim > 0
        return isinstance(self.data, Sequence) and not isinstance(self.data, str | bytes)

    def expected(self, what: str) -> ModelError:
        if self.is_null:
            found = "null" if self.data is None else "nothing; fill it in, or check whether the file is cut off"
        else:
            found = "a mapping" if self.is_mapping else "a list" if self.is_list else shown(str(self.data))
        return self.error(f"expected {what}, found {found}")

    def child(self, key: str | int, data: object) -> Value:
        data, line = data if isinstance(data, Element) else (data, self.line)
        step = f"[{key}]" if isinstance(key, int) else f"{'.' * bool(self.key)}{key[:MAX_NAME]}"
        return Value(data=data, file=self.file, line=line, key=self.key + step)

    def elements(self) -> list[Value]:
        if self.is_null:
            return []
        if not self.is_list:
            raise self.expected("a list such as [a, b]")
        assert isinstance(self.data, Sequence | np.ndarray)
        # np.asarray makes the rows of an np.matrix one-dimensional.
        data = np.asarray(self.data) if isinstance(self.data, np.ndarray) else self.data
        return [self.child(index, element) for index, element in enumerate(data)]

    def pair(self, what: str) -> tuple[Value, Value]:
        if not self.is_list:
            raise self.expected(what)
        elements = self.elements()
        if len(elements) != 2:
            raise self.error(f"expected {what}, found a list of {len(elements)}")
        return elements[0], elements[1]

    def items(self) -> list[tuple[str, Value]]:
        if self.is_null:
            return []
        if not isinstance(self.data, Mapping):
            raise self.expected("a mapping such as `key: value`, with a space after the colon")
        return [(_text(key), self.child(str(key), data)) for key, data in self.data.items()]

    def keyed(self, names: Names) -> Fields:
        """A mapping whose keys must be among `names`."""
        found = Fields(self)
        for key, value in self.items():
            name = names.find(key)
            if name is None and key.isdigit() and value.data is BLANK:
                raise value.error("inside { }, a comma ends a number; write decimals with a point")
            if name is None:
                raise replace(self, line=value.line).error(names.complaint(key))
            if name in found:
                raise value.error(f"the {names.kind} {name!r} is given twice; remove one")
            found[name] = value
        return found

    def fields(self, *keys: str) -> Fields:
        """A mapping with fixed keys, none of which may be left blank."""
        found = self.keyed(Names("key", keys))
        for value in found.values():
            if value.data is BLANK:
                raise value.expected("a value")
        return found

    def distinct(self, kind: str, most: int, fold: Callable[[str], str] = str) -> list[tuple[str, Value]]:
        """The names that a list gives, or a mapping's keys, each with its value. No two are alike when folded."""
        named = [(element.text(), element) for element in self.elements()] if self.is_list else self.items()
        if len(named) > most:
            raise self.error(f"lists {len(named)} {kind}s, more than the limit of {most}; use fewer")
        first: dict[str, Value] = {}
        for name, value in named:
            if first.setdefault(fold(name), value) is not value:
                raise value.error(f"the {kind} {name!r} is listed twice; remove one")
        return named

    @cached_property
    def _entries(self) -> Fields:
        return Fields(self, self.items())

    def __getitem__(self, key: str) -> Value:
        """Of a mapping in another tool's file, which may have any other keys."""
        return self._entries[key]

    def optional(self, key: str, default: object = None) -> Value:
        return self._entries.optional(key, default)

    def path(self, folder: Path) -> Path:
        """A file that this one names, perhaps in the manner of Windows."""
        return folder / self.text().replace("\\", "/")

    def text(self) -> str:
        if self.data is None:
            raise self.error("expected a name, found null; put it in quotes if that is the name")
        if not isinstance(self.data, str | numbers.Real | np.bool_):
            raise self.expected("a name")
        return _text(self.data)

    def label(self, text: str | None = None) -> str:
        """The name of a state, reading or action: this value, or the given key that it stands under."""
        text = self.text() if text is None else text
        if not text or len(text) > MAX_NAME or not text.isprintable():
            raise self.error(f"{shown(text)} cannot be a name; use 1 to {MAX_NAME} printable characters")
        return text

    def one_of(self, names: Names) -> str:
        name = names.find(self.text())
        if name is None:
            raise self.error(names.complaint(self.text()))
        return name

    def link(self, names: Names) -> tuple[str, str]:
        a, b = self.pair(f"two {names.kind}s such as [a, b]")
        return a.one_of(names), b.one_of(names)

    def number(self, least: float = -math.inf, most: float = math.inf) -> float:
        number = None
        if isinstance(self.data, str):
            if is_ambiguous(self.data):
                raise self.error(f"the comma in {self.data!r} may mark decimals or thousands; use a point or nothing")
            number = parse_number(self.data)
        elif isinstance(self.data, numbers.Real | np.bool_):
            with suppress(OverflowError):
                number = float(self.data)
        if number is None or not math.isfinite(number):
            raise self.expected("a finite number")
        if number < 0 and least == 0:
            raise self.error(f"{number:g} is negative; use 0 or more")
        if not least <= number <= most:
            bound = f"at least {least:g}" if number < least else f"at most {most:g}"
            raise self.error(f"{number:g} is out of range; use {bound}")
        return number

    def weight(self, most: float = math.inf) -> float:
        """A number that is not negative, which may be written as a percentage."""
        if isinstance(self.data, str) and self.data.rstrip().endswith("%"):
            return replace(self, data=self.data.rstrip()[:-1]).number(0, 100 * most) / 100
        if most == 1 and 1 < (number := self.number()) <= 100:
            raise self.error(f"{number:g} is out of range; use at most 1, or write {number:g}% for a percentage")
        return self.number(0, most)

    def positive(self) -> float:
        if self.number() <= 0:
            raise self.expected("a number above 0")
        return self.number()

    def integer(self, least: float = -math.inf, most: float = math.inf) -> int:
        number = self.number(least, most)
        if not number.is_integer():
            raise self.expected("a whole number")
        return int(number)

    def flag(self) -> bool:
        flag = _FLAGS.get(str(self.data).casefold()) if isinstance(self.data, str | bool) else None
        if flag is None:
            raise self.expected("true or false")
        return flag


class Fields(dict[str, Value]):
    """The values of a mapping. To ask for one that the file leaves out raises the error that says so."""

    def __init__(self, mapping: Value, items: Iterable[tuple[str, Value]] = ()) -> None:
        super().__init__(items)
        self._mapping = mapping

    def __missing__(self, key: str) -> Value:
        raise self._mapping.error(f"the key `{key}` is missing; add it")

    def optional(self, key: str, default: object = None) -> Value:
        """`default` stands in for a value that is left out."""
        return self.get(key) or self._mapping.child(key, default)


def _text(data: object) -> str:
    return unicodedata.normalize("NFC", str(data)).strip()
