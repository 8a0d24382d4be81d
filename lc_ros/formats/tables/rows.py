"""A table's text as rows of cells: what separates them, and which line may head them."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice, takewhile
from typing import NamedTuple

from lc_ros.formats.source import Source

SAMPLE = 200  # rows that decide the delimiter and the columns, and hold the header
DELIMITERS = ";\t,| \N{FULLWIDTH COMMA}\N{FULLWIDTH SEMICOLON}"

_AT_ONCE = 2**16  # characters that are split into lines
_NEAR = 20  # lines, among which a header has a row that is as wide
_NUMBER_OR_TIME = re.compile(r"[-+]?\d[\d.,]*|.*\d:\d\d.*|\d+([-./]\d+){2}")
_COMMENT = re.compile(r"\s*(#+|%+|//+) *")
_EMPTY = re.compile(r"\s*(sep=.)?|(?=.*[-=]{3})[-=+:|\s]*", re.IGNORECASE)  # or Excel's hint, or a ruled line


class Row(NamedTuple):
    """Its cells are trimmed, and the last is not empty."""

    line: int
    cells: list[str]

    def cell(self, number: int) -> str:
        return self.cells[number] if number < len(self.cells) else ""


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


def lines_above(source: Source, line: int) -> list[tuple[int, str]]:
    """The titles, comments and headers above a line."""
    return list(islice(takewhile(lambda found: found[0] < line, read_lines(source, comments=False)), SAMPLE))


def possible_headers(source: Source, first: Row, delimiter: str, width: int) -> Iterator[Row]:
    """Each line above the `first` row of data as headings, the nearest first.

    A header need not be separated as its data is. One in a comment, as numpy writes it, must be `width` wide.
    """
    for line, text in reversed(lines_above(source, first.line)):
        comment = uncommented(text)
        ways = []
        for words in [text] if comment is None else [comment, comment.partition(":")[2], text]:
            ways += [split(source, line, words, mark) for mark in delimiter + DELIMITERS]
            ways += [re.split(pattern, words.strip()) for pattern in (r"\s+(?![\s(\[])", r"\s\s+|\t")]
        fitting = [cells for cells in ways if len(cells) == width]
        if comment is None and delimiter != " " and len(ways[0]) > 1:
            yield Row(line=line, cells=ways[0])
        elif fitting or comment is None:
            yield Row(line=line, cells=(fitting or ways)[0])


def find_header(source: Source, worth: Callable[[str], int]) -> tuple[Row, str]:
    """The line whose cells are worth most as headings, and its delimiter. It may be a comment, as numpy writes it.

    A cell that may be data too, such as a name, is worth 1, and one that speaks of a role more.
    """
    lines = list(islice(read_lines(source, comments=False), SAMPLE))
    if not lines:
        raise source.error(1, "is empty; check the path")
    found, highest = (Row(line=lines[0][0], cells=[lines[0][1]]), ","), (False, -1, False, 0)
    for index, (line, text) in enumerate(lines):
        for mark in sorted(filter(text.__contains__, DELIMITERS), key=" ".__eq__):
            cells = split(source, line, uncommented(text) or text, mark)
            is_data = any(_NUMBER_OR_TIME.fullmatch(cell) and not worth(cell) for cell in cells)
            if len(cells) < 2 or (is_data and max(map(worth, cells)) < 2):
                continue
            if mark == " " and found[0].line == line and highest[0]:  # the spaces are within its headings
                continue
            below = lines[index + 1 : index + _NEAR]
            fits = any(len(split(source, *at, mark)) <= len(cells) <= len(untrimmed(source, *at, mark)) for at in below)
            total = sum(map(worth, cells)) - is_data
            if (score := (fits and total > 2, total, fits, -len(cells))) > highest:
                found, highest = (Row(line=line, cells=cells), mark), score
    return found
