"""An edge list's lines as rows: columns, or names joined by arrows."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

from lc_ros.model.limits import MAX_LINKS
from lc_ros.model.readers.delimited import SAMPLE, Row, find_delimiter, read_lines, read_rows, split
from lc_ros.model.readers.source import Source
from lc_ros.model.readers.tables.table import cell

_MOST_ROWS = 2 * MAX_LINKS + SAMPLE  # a link may be listed both ways
_ATTRIBUTES = re.compile(r"[ \t]\{[^{\n]*\}[ \t]*$", re.MULTILINE)  # as networkx writes them
_ARROW = re.compile(r"(<[-=]{1,3}>?|[-=–—]{1,3}>|[←→↔⇒⇔⟶⟷]|(?<=[\s,;])--+(?=[\s,;]))")
_DASH = re.compile(r"((?<=\s)[-–—](?=\s)|:(?=\s)|(?<=\w)--(?=\w+$))")  # an arrow only where nothing else divides
_DIVIDER = re.compile(r"[,;\t|]")
_TRIMMED = " \t,;|\"'"


def read_edge_rows(source: Source, comments: bool) -> tuple[str, list[Row]]:
    """The delimiter and the rows. A line such as `a -> b -> c` gives a row for each arrow."""
    source = replace(source, text=_ATTRIBUTES.sub("", source.text))
    sample = [_joined(text) for _, text in islice(read_lines(source, comments), SAMPLE)]
    if 2 * sum(map(bool, sample)) >= len(sample) and any(sample[-2:]):
        spaced = any(" " in parts[0] for parts in sample if parts)
        delimiter, found = " ", _arrow_rows(source, comments, spaced)
    else:
        delimiter = find_delimiter(source, lambda row: len(row.cells) >= 2, comments)
        if delimiter == ",":  # it may be the decimal comma of `a b 0,5`
            samples = {mark: list(islice(read_rows(source, mark, comments), SAMPLE)) for mark in ", "}
            delimiter = " " if shared_names(samples[" "], 0, 1) and not shared_names(samples[","], 0, 1) else ","
        found = read_rows(source, delimiter, comments)
    rows = list(islice(found, _MOST_ROWS + 1))
    if len(rows) > _MOST_ROWS:
        raise source.error(rows[-1].line, f"has more rows than the limit of {MAX_LINKS} links allows; use fewer")
    return delimiter, rows


def shared_names(rows: Sequence[Row], first: int, second: int) -> set[str]:
    """What two columns have in common. Those of a link's ends nearly always have something."""
    return ({cell(row, first) for row in rows} & {cell(row, second) for row in rows}) - {""}


def _joined(text: str) -> list[str]:
    """The names of a line with the arrows between them, or nothing if it has no such form."""
    text = text.strip(_TRIMMED)
    parts = _ARROW.split(text)
    if len(parts) == 1 and not _DIVIDER.search(text):
        parts = _DASH.split(text)
    parts = [part.strip(_TRIMMED) for part in parts]
    return parts if len(parts) > 1 and all(parts) and not any(map(_DIVIDER.search, parts[:-1])) else []


def _arrow_rows(source: Source, comments: bool, spaced: bool) -> Iterator[Row]:
    """Further columns may follow the last name. If names are `spaced`, a space does not start one."""
    for line, text in read_lines(source, comments):
        if not (parts := _joined(text)):
            if cells := split(source, line, _DIVIDER.sub(" ", text), " "):
                yield Row(line=line, cells=cells)
            continue
        last = re.sub(r"\s*\[.*=.*\]$", "", parts[-1]).strip(_TRIMMED) or parts[-1]  # Graphviz's attributes
        parts[-1], *further = re.split(r"\s*(?:[,;\t|]|:\s)\s*" if spaced else r":?[\s,;|]+", last)
        for arrow, ends in zip(parts[1::2], pairwise(parts[::2])):
            backwards = arrow[0] in "<←" and arrow[-1] != ">"
            yield Row(line=line, cells=[*(reversed(ends) if backwards else ends), *further])
