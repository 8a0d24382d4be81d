"""A table's text as rows of cells, whatever separates them."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from lc_ros.formats.source import Source

SAMPLE = 200  # rows that decide the delimiter and the columns, and hold the header
DELIMITERS = ";\t,| \N{FULLWIDTH COMMA}\N{FULLWIDTH SEMICOLON}"

_AT_ONCE = 2**16  # characters that are split into lines
_COMMENT = re.compile(r"\s*(#+|%+|//+) *")
_EMPTY = re.compile(r"\s*(sep=.)?|(?=.*[-=]{3})[-=+:|\s]*", re.IGNORECASE)  # or Excel's hint, or a ruled line


class Row(NamedTuple):
    """Its cells are trimmed, and the last is not empty."""

    line: int
    cells: list[str]


def all_lines(source: Source) -> Iterator[tuple[int, str]]:
    """The number and text of every line, without a second copy of a long file."""

    def blocks(text: str, start: int = 0) -> Iterator[list[str]]:
        while (end := text.find("\n", start + _AT_ONCE)) >= 0:
            yield text[start:end].split("\n")
            start = end + 1
        yield text[start:].split("\n")

    return enumerate(chain.from_iterable(blocks(source.text)), 1)


def is_blank(text: str) -> bool:
    return _EMPTY.fullmatch(text) is not None


def read_lines(source: Source, comments: bool = True) -> Iterator[tuple[int, str]]:
    """Every line that is not blank. With `comments`, what is one is left out."""
    for line, text in all_lines(source):
        if not is_blank(text) and not (comments and _COMMENT.match(text)):
            yield line, re.sub(r"\s#(\s.*)?$", "", text) if comments else text


def uncommented(text: str) -> str | None:
    """What a comment says, or None if the line is not one."""
    mark = _COMMENT.match(text)
    return text[mark.end() :] if mark else None


def untrimmed(source: Source, line: int, text: str, delimiter: str) -> list[str]:
    """A line is a row, so that a stray quote swallows no others."""
    if '"' not in text and delimiter != " ":
        return text.split(delimiter)
    text = text.replace("\t", " ").strip() if delimiter == " " else text
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise source.error(line, f"is not a row of a table ({error}); check the path") from None


def split(source: Source, line: int, text: str, delimiter: str) -> list[str]:
    cells = [cell.strip() for cell in untrimmed(source, line, text, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def read_rows(source: Source, delimiter: str, comments: bool = True) -> Iterator[Row]:
    """Every row that is neither blank nor a comment."""
    for line, text in read_lines(source, comments):
        if cells := split(source, line, text, delimiter):
            yield Row(line=line, cells=cells)


def find_delimiter(source: Source, fits: Callable[[Row], bool], comments: bool = True) -> str:
    """The first delimiter under which about as many rows fit as under any."""
    scores = {mark: sum(map(fits, islice(read_rows(source, mark, comments), SAMPLE))) for mark in DELIMITERS}
    return next(mark for mark, score in scores.items() if 2 * score >= max(scores.values()))
