"""Rows of two names as robots and links."""

from __future__ import annotations

from lc_ros.model.errors import shown
from lc_ros.model.fleet import LayoutFile
from lc_ros.model.readers.delimited import Row
from lc_ros.model.readers.outline import Outline
from lc_ros.model.readers.tables.table import AS_COMMENT, Hints, Table, cell, warn_of_hidden_rows, warn_of_lookalikes


def read_edges(table: Table, hints: Hints) -> Outline:
    outline, lines = read_pairs(table)
    for name, line in lines.items():
        if any(name.count(opening) != name.count(closing) for opening, closing in ("()", "[]", "{}")):
            raise table.source.error(
                line,
                f"{shown(name)} has half of a bracket; write two names a row with nothing around them, "
                'and quote a name such as "(0, 1)"',
            )

    def is_link(row: Row) -> bool:
        ends = [cell(row, column) for column in table.columns]
        return all(ends) and (any(end in lines for end in ends) or ends[0][1:].isdigit() or ends[1][0] in "#%")

    warn_of_hidden_rows(table, hints, is_link)
    warn_of_lookalikes(table.source, lines)
    return outline


def read_pairs(table: Table) -> tuple[Outline, dict[str, int]]:
    """The links as written, and the line on which each robot first appears."""
    source = table.source
    outline = Outline(file=source.file, layout=LayoutFile(file=source.file, format="edges", columns=table.labels))
    lines: dict[str, int] = {}
    for row in table.rows:
        a, b = (cell(row, column) for column in table.columns)
        if not (a and b):
            raise source.error(row.line, f"needs the names of two robots; complete the row, or {AS_COMMENT}")
        for name in (a, b):
            outline.add_robot(name, line=row.line)
            lines.setdefault(name, row.line)
        outline.add_link(a, b, row.line)
    return outline, lines
