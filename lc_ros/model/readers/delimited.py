"""A table's text as rows of cells, whatever separates them."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from lc_ros.model.readers.source import Source

SAMPLE = 200  # rows that decide the delimiter and hold the header

_DELIMITERS = ";\t,| "
_LINE = re.compile(r"^.*$", re.MULTILINE)
_IGNORED = re.compile(r"\s*(#|%|//|sep=.$|$)", re.IGNORECASE)


class Row(NamedTuple):
    """Its cells are trimmed, and the last is not empty."""

    line: int
    cells: list[str]


def read_rows(source: Source, delimiter: str) -> Iterator[Row]:
    """Every row that is neither blank nor a comment."""
    for line, match in enumerate(_LINE.finditer(source.text), 1):
        if _IGNORED.match(match[0]):
            continue
        text = re.sub(r"\s#(\s.*)?$", "", match[0])
        text = text.replace("\t", " ").strip() if delimiter == " " else text
        try:
            cells = [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
        except csv.Error as error:
            raise source.error(line, f"is not a row of a table ({error}); check the path") from None
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line=line, cells=cells)


def find_delimiter(source: Source, fits: Callable[[Row], bool]) -> str:
    """The first delimiter under which about as many rows fit as under any."""
    scores = {delimiter: sum(map(fits, islice(read_rows(source, delimiter), SAMPLE))) for delimiter in _DELIMITERS}
    return next(delimiter for delimiter, score in scores.items() if 2 * score >= max(scores.values()))
