"""An edge list as variables and links. Its lines are columns, or names joined by arrows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise

from lc_ros.formats.layouts.edge_columns import find_edges
from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.layouts.sheet import AS_COMMENT, Hints, Sheet, shared_names, warn_of_hidden_rows
from lc_ros.formats.source import Source
from lc_ros.formats.tables.columns import cell
from lc_ros.formats.tables.delimited import SAMPLE, Row, find_delimiter, read_lines, read_rows, split
from lc_ros.model.errors import shown
from lc_ros.model.limits import MAX_LINKS
from lc_ros.model.model import LayoutFile

_MOST_ROWS = 2 * MAX_LINKS + SAMPLE  # a link may be listed both ways
_ATTRIBUTES = re.compile(r"[ \t]\{[^{\n]*\}[ \t]*$", re.MULTILINE)  # as networkx writes them
_ARROW = re.compile(r"(<[-=]{1,3}>?|[-=–—]{1,3}>|[←→↔⇒⇔⟶⟷]|(?<=[\s,;])--+(?=[\s,;]))")
_DASH = re.compile(r"((?<=\s)[-–—~=<>]+(?=\s)|:(?=\s)|(?<=\w)--(?=\w+$))")  # an arrow only where nothing else divides
_DIVIDER = re.compile(r"[,;\t|]")
_TRIMMED = " \t,;|\"'"


def read_edges(source: Source, hints: Hints, certain: bool) -> Outline:
    delimiter, found = _read_rows(replace(source, text=_ATTRIBUTES.sub("", source.text)), hints.has_comments)
    rows = list(islice(found, _MOST_ROWS + 1))
    if len(rows) > _MOST_ROWS:
        raise source.error(rows[-1].line, f"has more rows than the limit of {MAX_LINKS} links allows; use fewer")
    if not rows:
        return Outline(file=source.file)
    table = find_edges(source, delimiter, rows, hints, certain)
    outline = read_pairs(table)

    for name, line in outline.lines.items():
        if len(parts := re.split(r"\s*[,;]\s*", name)) > 1 and not outline.variables.keys().isdisjoint(parts):
            source.warn(line, f"{shown(name)} is taken for one robot; if it is a list, give each link a row of its own")
            break

    def is_link(row: Row) -> bool:
        a, b = (cell(row, column) for column in table.columns)
        return bool(a and b) and (a in outline.variables or b in outline.variables or a[1:].isdigit() or b[0] in "#%")

    warn_of_hidden_rows(table, hints, is_link)
    return outline


def read_pairs(table: Sheet) -> Outline:
    source = table.source
    outline = Outline(file=source.file, layout=LayoutFile(file=source.file, format="edges", columns=table.labels))
    for row in table.rows:
        a, b = (cell(row, column) for column in table.columns)
        if not (a and b):
            raise source.error(row.line, f"needs the names of two robots; complete the row, or {AS_COMMENT}")
        outline.add_variable(a, line=row.line)
        outline.add_variable(b, line=row.line)
        outline.add_link(a, b, row.line)
    return outline


def _read_rows(source: Source, comments: bool) -> tuple[str, Iterator[Row]]:
    """The delimiter and the rows. A line such as `a -> b -> c` gives a row for each arrow."""
    sample = [_joined(text) for _, text in islice(read_lines(source, comments), SAMPLE)]
    if 2 * sum(map(bool, sample)) >= len(sample) and any(sample[-2:]):
        return " ", _arrow_rows(source, comments, spaced=any(" " in parts[0] for parts in sample if parts))
    delimiter = find_delimiter(source, lambda row: len(row.cells) >= 2, comments)
    by_comma, by_space = (list(islice(read_rows(source, mark, comments), SAMPLE)) for mark in ", ")
    if delimiter == "," and shared_names(by_space, 0, 1) and not shared_names(by_comma, 0, 1):
        delimiter = " "  # that was the decimal comma of `a b 0,5`
    rows, between = read_rows(source, delimiter, comments), {cell(row, 1) for row in by_space}
    if delimiter == " " and len(between) == 1 and min(between).isalpha() and shared_names(by_space, 0, 2):
        return " ", (Row(line=line, cells=cells[:1] + cells[2:]) for line, cells in rows)  # a word, as in `a to b`
    return delimiter, rows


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
