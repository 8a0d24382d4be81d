"""The one place where a file's bytes become text."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from lc_ros.formats.output import note_input
from lc_ros.model.errors import ModelError, shown, warn
from lc_ros.model.limits import MAX_FILE_BYTES, MAX_NESTING

TOO_DEEP = f"is nested deeper than the limit of {MAX_NESTING}; check the brackets"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or an archive; save the sheet as CSV, or unpack the archive",
    rb"\x1f\x8b": "compressed; unpack it",
    rb"\x89PNG|\xff\xd8\xff|P[56]\s+(#.*\s+)*\d+\s+\d+\s+255\s[^\d]": (
        "an image; if it is that of a Nav2 map, give the layout the map's YAML file, which has its scale"
    ),
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']((?:iso|windows|cp|latin)[\w-]{1,20})[\"']", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Location:
    """What an error or a warning is about."""

    file: str = ""
    line: int | None = None
    key: str = ""

    def message(self, text: str) -> str:
        """One line of plain text, "file:line: key: text", without the parts that are unknown."""
        where = f"{self.file}:{self.line}" if self.file and self.line else self.file
        message = ": ".join(filter(None, (where, self.key, text)))
        return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in message)

    def error(self, complaint: str) -> ModelError:
        return ModelError(self.message(complaint))

    def warn(self, doubt: str) -> None:
        warn(self.message(doubt))

    @contextmanager
    def blamed(self, about: str = "") -> Iterator[None]:
        """Give this location to a ModelError raised by code that knows none."""
        try:
            yield
        except ModelError as error:
            raise self.error(f"{about}{error}") from None


@dataclass(frozen=True)
class Source:
    """A file's text, in composed Unicode with plain line feeds."""

    file: str
    text: str

    @classmethod
    def read(cls, path: str | os.PathLike[str], limit: int = MAX_FILE_BYTES) -> Source:
        file = os.fspath(path)
        text = _decode(file, _read_bytes(file, limit)).lstrip("\ufeff").rstrip("\x1a")
        text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
        note_input(file)
        source = cls(file=file, text=unicodedata.normalize("NFC", text))
        if control := _CONTROL.search(source.text):
            raise source.error(
                source.line_at(control.start()),
                f"holds the control character {control[0]!r}, so it is not plain text; save it as UTF-8 text",
            )
        return source

    @property
    def suffix(self) -> str:
        return os.path.splitext(self.file)[1].lower()

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def error(self, line: int | None, complaint: str, key: str = "") -> ModelError:
        return Location(self.file, line, key).error(complaint)

    def warn(self, line: int | None, doubt: str) -> None:
        Location(self.file, line).warn(doubt)


def _read_bytes(file: str, limit: int) -> bytes:
    try:
        with open(file, "rb") as stream:
            # A pipe has no size, so the read is bounded too.
            if (size := os.fstat(stream.fileno()).st_size) <= limit:
                data = stream.read() if size else stream.read(limit + 1)
                if len(data) <= limit:
                    return data
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Location(file or "''").error(f"cannot be read ({cause}); check the path") from None
    raise Location(file).error(f"is larger than the limit of {limit >> 20} MiB; check the path")


def _decode(file: str, data: bytes) -> str:
    for opening, complaint in _BINARY.items():
        if re.match(opening, data):
            raise Location(file).error(f"is not plain text but {complaint}")
    marked = _marked_encoding(data)
    try:
        return data.decode(marked or "utf-8")
    except LookupError:
        raise Location(file, 1).error(f"declares the unknown encoding {marked!r}; save it as UTF-8") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if marked:
        raise Location(file, line).error(f"is not valid {marked}, or is cut off; save it as UTF-8")
    # Western text has its accents one or two at a time, and they do not happen to form UTF-8.
    if data.decode("utf-8", "ignore").isascii() and not re.search(rb"[\x80-\xff]{4}", data):
        with suppress(UnicodeDecodeError):
            return _as_western(file, data)
    raise Location(file, line).error("is neither UTF-8 nor Western Windows text, or mixes them; save it as UTF-8")


def _as_western(file: str, data: bytes) -> str:
    """A few bytes cannot show their code page, so this warns, unless they are all in comments."""
    text = data.decode("windows-1252")
    for line, words in enumerate(text.splitlines(), 1):
        for word in re.split(r"[\s,;:\[\]{}<>\"]", re.sub(r"(^|\s)#\s.*", "", words)):
            if not word.isascii():
                doubt = f"is not UTF-8, so it is read as Windows-1252, which gives {shown(word)}; save it as UTF-8"
                Location(file, line).warn(doubt)
                return text
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[:2].count(0) == 1:  # UTF-16 without a mark: every format starts with an ASCII character
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    declared = _DECLARED.match(data)
    return declared[1].decode() if declared else None
