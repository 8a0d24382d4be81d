"""What the `layout` section says of a table. Where it is silent, the table itself must show it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from lc_ros.formats.tables.rows import Row, read_lines, split
from lc_ros.formats.tables.table import TextTable, named_number
from lc_ros.formats.value import Value
from lc_ros.model.errors import shown
from lc_ros.model.names import Names

AS_COMMENT = "put # and a space before it"


@dataclass(frozen=True)
class Hints:
    columns: Value | None = None
    header: bool | None = None
    comments: bool | None = None
    unit: Value | None = None

    @classmethod
    def read(cls, fields: Mapping[str, Value]) -> Hints:
        return cls(
            columns=fields.get("columns"),
            header=fields["header"].flag() if "header" in fields else None,
            comments=fields["comments"].flag() if "comments" in fields else None,
            unit=fields.get("unit"),
        )

    @property
    def has_comments(self) -> bool:
        return self.comments is not False

    def given_columns(self, roles: Sequence[str], headers: Iterable[Row]) -> tuple[Row | None, tuple[int, ...]]:
        """The columns that `columns` gives, and if it gives headings, the one of `headers` that has them."""
        if self.columns is None:
            return None, ()
        if not self.columns.is_list or len(self.columns.elements()) != len(roles):
            raise self.columns.expected(f"[{', '.join(roles)}], as headings or as numbers from 1")
        given = self.columns.elements()
        named = [column.text() for column in given if not column.text().isdecimal()]

        def fit(row: Row) -> tuple[int, int]:
            return sum(Names("heading", row.cells).find(text) is not None for text in named), len(row.cells)

        header = max(headers, key=fit, default=None) if named else None
        columns = tuple(named_number(column, header.cells if header else []) for column in given)
        if len(set(columns)) < len(columns):
            raise self.columns.error("names a column twice; give different ones")
        return header, columns

    def warn_of_hidden_rows(self, table: TextTable, is_data: Callable[[Row], bool]) -> None:
        """Warn of comments such as `#1,0,0`, which may be about a node whose name starts with the mark."""
        source, start = table.source, table.header.line if table.header else 0
        marked = (
            Row(line=line, cells=split(source, line, text, table.delimiter))
            for line, text in read_lines(source, comments=False)
            if line > start and re.match(r"\s*[#%]\w", text)
        )
        if self.comments is None and (hidden := list(filter(is_data, marked))):
            more = f" (and {len(hidden) - 1} more like it)" if hidden[1:] else ""
            source.warn(
                hidden[0].line,
                f"the row of {shown(hidden[0].cells[0])}{more} is skipped as a comment; give the layout "
                "`comments: false` if that is a name, or `comments: true` if not",
            )


def to_confirm(columns: Iterable[int]) -> str:
    return f"Give the layout `columns: {[c + 1 for c in columns]}` to confirm that, or other columns to change it"
