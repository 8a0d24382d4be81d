"""Between a message's bytes and the values of its fields, with no message object in between.

Making one of rclpy's objects costs a robot more than the equations do. The bytes are plain CDR, as every middleware of
ROS gives them: after a header, each number is aligned to its size, as in a C struct, and a list or text follows its
length. Only the kinds of field that lc_ros's messages have are known here.
"""

import struct
import sys
from array import array
from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message

_HEADER = bytes([0, sys.byteorder == "little", 0, 0])
_CODES = {"boolean": "?", "uint16": "H", "int32": "i", "uint32": "I", "uint64": "Q", "float": "f", "double": "d"}
_TEXT = "string"
_NUMBERS = {code: (struct.calcsize(code), struct.Struct(code).unpack_from) for code in _CODES.values()}
_length_at = _NUMBERS["I"][1]


class Undecodable(Exception):
    def __init__(self, kind: Any) -> None:
        super().__init__(f"it cannot be decoded as {kind.__name__}")


def decode(raw: bytes, kind: Any) -> Any:
    """As rclpy's message object, for a message of any kind."""
    try:
        return deserialize_message(raw, kind)
    except (RuntimeError, ValueError, SystemError):
        raise Undecodable(kind) from None


def _fields(kind: Any) -> Iterator[tuple[str, bool]]:
    """Each one's code in `struct`, or nothing for text, and whether it is a list."""
    for spelling in kind.get_fields_and_field_types().values():
        element = spelling.removeprefix("sequence<").removesuffix(">")
        package, _, nested = spelling.partition("/")
        if nested:
            yield from _fields(getattr(import_module(f"{package}.msg"), nested))
        else:
            yield "" if element == _TEXT else _CODES[element], element != spelling


class Codec:
    """For one kind of message. Values are in the order of its definition, with those of a nested message in line."""

    def __init__(self, kind: Any) -> None:
        self._kind = kind
        self._codes, self._are_lists = zip(*_fields(kind))

    def read(self, raw: bytes) -> list[Any]:
        """Ignores whatever follows the last field. Raises Undecodable."""
        if raw[:2] != _HEADER[:2]:  # such as the other byte order, which the middleware can turn into ours
            raw = serialize_message(decode(raw, self._kind))
        try:
            return self._read(raw)
        except (struct.error, ValueError):
            raise Undecodable(self._kind) from None

    def _read(self, raw: bytes) -> list[Any]:
        values: list[Any] = []
        at, count = 4, 1
        for code, is_list in zip(self._codes, self._are_lists):
            if is_list:
                at += -at % 4 + 4
                (count,) = _length_at(raw, at - 4)
                if not count:  # and then nothing is aligned
                    values.append(())
                    continue
            if code:
                size, number_at = _NUMBERS[code]
                start = at + (4 - at) % size
                at = start + (size * count if is_list else size)
                values += (array(code, raw[start:at]),) if is_list else number_at(raw, start)
            else:
                texts = []
                for _ in range(count if is_list else 1):
                    start = at + -at % 4 + 4
                    at = start + _length_at(raw, start - 4)[0]
                    texts.append(raw[start : at - 1].decode())  # the length counts a final zero
                values.append(texts if is_list else texts[0])
        if at > len(raw):
            raise ValueError("cut short")
        return values

    def write(self, values: Iterable[Any]) -> bytes:
        items: list[Any] = []
        layout = ""
        for code, is_list, value in zip(self._codes, self._are_lists, values, strict=True):
            if is_list:
                layout += "I"
                items.append(len(value))
            if not code:
                for text in value if is_list else (value,):
                    data = text.encode()
                    layout += f"I{len(data) + 1}s"
                    items += len(data) + 1, data
            elif not is_list:
                layout += code
                items.append(value)
            elif len(value):
                data = (value.astype(code, copy=False) if type(value) is np.ndarray else array(code, value)).tobytes()
                layout += f"0{code}{len(data)}s"
                items.append(data)
        return _HEADER + struct.pack(layout, *items)
