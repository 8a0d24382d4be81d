"""Position tables and edge lists, as people type them and spreadsheets save them."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from lc_ros.model.errors import shown
from lc_ros.model.limits import LARGEST
from lc_ros.model.readers.network import Network
from lc_ros.model.readers.source import Source
from lc_ros.model.readers.value import is_ambiguous, parse_number

_DELIMITERS = ";\t,| "
_SAMPLE = 200  # rows that decide the delimiter and hold the header
_LINE = re.compile(r"^.*$", re.MULTILINE)
_IGNORED = re.compile(r"\s*(#|%|//|sep=.$|$)", re.IGNORECASE)

# Headings, as words in lower case with single spaces.
_X, _Y = (re.compile(rf"((pos|position|loc|location|coord) ?)?{axis}( .*|pos|coord)?") for axis in "xy")
_NAME = re.compile(r"(.* )?(name|label)|(robot|node|mote|sensor|amr)? ?id|robot|node|mote|sensor|.* id")
_DEGREES = re.compile(r"lat|latitude|lon|lng|longitude")
_FROM = re.compile(r"(source|src|from)( ?(node|robot|id))*|(node|robot|id) ?[1a]")
_TO = re.compile(r"(target|dst|dest|destination|to)( ?(node|robot|id))*|(node|robot|id) ?[2b]")


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def column(self, heading: re.Pattern[str]) -> int | None:
        words = (" ".join(re.findall(r"[^\W_]+", cell.casefold())) for cell in self.cells)
        return next((index for index, word in enumerate(words) if heading.fullmatch(word)), None)


def _rows(source: Source, delimiter: str) -> Iterator[_Row]:
    for line, match in enumerate(_LINE.finditer(source.text), 1):
        if _IGNORED.match(match[0]):
            continue
        text = re.sub(r"\s#(\s.*)?$", "", match[0])
        text = text.replace("\t", " ").strip() if delimiter == " " else text
        try:
            cells = [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
        except csv.Error as error:
            raise source.error(line, f"is not a row of a table ({error}); check the layout's `file`") from None
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield _Row(line, cells)


def _delimiter(source: Source, fits: Callable[[_Row], bool]) -> str:
    """The first delimiter that splits the rows about as well as any."""
    scores = {delimiter: sum(map(fits, islice(_rows(source, delimiter), _SAMPLE))) for delimiter in _DELIMITERS}
    return next(delimiter for delimiter, score in scores.items() if 2 * score >= max(scores.values()))


def _has_coordinates(row: _Row) -> bool:
    return sum(parse_number(cell) is not None for cell in row.cells) >= 2


def read_positions(source: Source, reach: float) -> Network:
    """Rows of name, x and y. Robots at most `reach` apart are linked."""
    delimiter = _delimiter(source, _has_coordinates)
    after, columns, width = _position_columns(source, list(islice(_rows(source, delimiter), _SAMPLE)))
    network = Network(source.file)
    marks: dict[str, tuple[int, str]] = {}  # decimal mark -> its clearest use
    for line, cells in _rows(source, delimiter):
        if line <= after:
            continue
        if len(cells) <= max(columns) or not cells[columns[0]]:
            raise source.error(line, "needs a name, x and y; complete the row, or put # before it")
        if len(cells) > width and delimiter in ", " and parse_number(cells[width]) is not None:
            raise source.error(line, f"has {len(cells)} columns, not {width}; separate the columns by semicolons")
        name, *texts = (cells[column] for column in columns)
        if name.casefold() in ("total", "sum", "average", "mean"):
            raise source.error(line, f"{name!r} looks like a spreadsheet's summary row; remove it, or rename the robot")
        if name in network.robots:
            raise source.error(line, f"the robot {shown(name)} is listed twice; remove or rename one")
        x, y = (_coordinate(source, line, axis, text) for axis, text in zip("xy", texts, strict=True))
        network.add_robot(name, (x, y), line)
        for text in texts:
            for mark in ",.":
                if mark in text and (mark not in marks or is_ambiguous(marks[mark][1])):
                    marks[mark] = line, text
    if "," in marks and ("." in marks or (delimiter != ";" and is_ambiguous(marks[","][1]))):
        line, text = marks[","]
        raise source.error(line, f"the comma in {text!r} may mark decimals or thousands; use decimal points throughout")
    _link_in_range(network, reach)
    return network


def _position_columns(source: Source, rows: list[_Row]) -> tuple[int, tuple[int, int, int], int]:
    """The last line above the data, the columns of name, x and y, and the number of columns."""
    for row in rows:
        if row.column(_DEGREES) is not None and row.column(_X) is None and not _has_coordinates(row):
            raise source.error(row.line, "a range cannot be measured in degrees; give the columns x and y in metres")
        x, y = row.column(_X), row.column(_Y)
        if x is not None and y is not None:
            others = [index for index, cell in enumerate(row.cells) if index not in (x, y) and cell]
            name = row.column(_NAME)
            if name not in others:
                name = others[0] if others else 0 if min(x, y) > 0 else None  # an index column may have no heading
            if name is None:
                raise source.error(row.line, "has no column for the robots' names; add one")
            return row.line, (name, x, y), len(row.cells)
        if _has_coordinates(row) and all(parse_number(cell) is not None for cell in row.cells[1:3]):
            break
    for row in rows:
        # Without headings to go by, data starts at the first row with a number for x or y.
        if any(parse_number(cell) is not None for cell in row.cells[1:3]) and not _is_title(row):
            if len(row.cells) > 3 and parse_number(row.cells[3]) is not None:
                raise source.error(row.line, "has more numbers than x and y; add a header such as `name x y z`")
            return row.line - 1, (0, 1, 2), 3
    raise source.error(1, "has no rows of name, x and y; check the file, or remove `range` if it lists links")


def _is_title(row: _Row) -> bool:
    """Whether a row with a number in it reads as words, like `Floor 2 of the north hall`."""
    return sum(cell.isalpha() for cell in row.cells[1:]) > 1 and not _has_coordinates(row)


def _coordinate(source: Source, line: int, axis: str, text: str) -> float:
    number = parse_number(text)
    if number is None or abs(number) > LARGEST:
        raise source.error(line, f"expected a number such as 12.5, without unit or grouping, found {shown(text)}", axis)
    return number


def _link_in_range(network: Network, reach: float) -> None:
    names = sorted(network.robots)
    points = np.array([network.robots[name] for name in names]).reshape(-1, 2)
    reach *= 1 + 1e-9  # a distance of exactly `reach` counts, however it rounds
    along = points[:, int(np.ptp(points, axis=0).argmax())] if names else points[:, 0]
    order = np.argsort(along, kind="stable")
    starts, stops = np.searchsorted(along[order], along - reach), np.searchsorted(along[order], along + reach, "right")
    for index, name in enumerate(names):
        near = order[starts[index] : stops[index]]
        near = near[(near > index) & (np.hypot(*(points[near] - points[index]).T) <= reach)]
        for other in sorted(near):
            network.add_link(name, names[other])


def read_edges(source: Source, certain: bool) -> Network:
    """Rows of two names. Unless it is `certain` that the file lists links, further columns need a header."""
    delimiter = _delimiter(source, lambda row: len(row.cells) >= 2)
    sample = list(islice(_rows(source, delimiter), _SAMPLE))
    after, first, second = 0, 0, 1
    for row in sample[:10]:
        a, b = row.column(_FROM), row.column(_TO)
        # `node1 node2` is a link, not a header, where those names come again.
        if (
            a is not None
            and b is not None
            and not any({row.cells[a], row.cells[b]} & set(r.cells) for r in sample if r is not row)
        ):
            after, first, second, certain = row.line, a, b, True
            break
    else:
        numbered = [all(cell.isdigit() for cell in row.cells[:2]) for row in sample]
        if len(sample) > 2 and all(numbered[1:]) and not any(cell.isdigit() for cell in sample[0].cells[:2]):
            raise source.error(
                sample[0].line, "may be a title or a link; put # before it, or `source target` above the links"
            )

    network = Network(source.file)
    for line, cells in _rows(source, delimiter):
        if line <= after:
            continue
        if len(cells) <= max(first, second) or not (cells[first] and cells[second]):
            raise source.error(line, "needs the names of two robots; complete the row, or put # before it")
        if len(cells) > 2 and not certain and not cells[2].startswith("{"):
            raise source.error(
                line,
                "has more than two columns; give the layout a `range` if these are positions, "
                "`format: edges` if they are links, or put # before a title",
            )
        network.add_robot(cells[first], line=line)
        network.add_robot(cells[second], line=line)
        network.add_link(cells[first], cells[second], line)
    return network
