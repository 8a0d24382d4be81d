"""The `layout` section: robots and links taken from another file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from lc_ros.model.names import Names
from lc_ros.model.readers.foreign import refuse_foreign, refuse_structured
from lc_ros.model.readers.graph_files import read_gml, read_graphml
from lc_ros.model.readers.moving_ai import read_map
from lc_ros.model.readers.outline import Outline
from lc_ros.model.readers.source import Source
from lc_ros.model.readers.tables import first_release
from lc_ros.model.readers.tables.edges import read_edges
from lc_ros.model.readers.tables.positions import read_positions
from lc_ros.model.readers.tables.table import Hints
from lc_ros.model.readers.value import Value

FORMATS = ("positions", "edges", "graphml", "gml", "movingai")

_TABLES = ("positions", "edges")
_NEEDS = {"positions": "range", "movingai": "spacing"}
_FORMATS_OF_KEY = {
    "range": ("positions",),
    "spacing": ("movingai",),
    "unit": ("positions",),
    "columns": _TABLES,
    "header": _TABLES,
    "comments": _TABLES,
}
_SUFFIXES = {".graphml": "graphml", ".gml": "gml", ".map": "movingai", ".edges": "edges", ".edgelist": "edges"}
_OPENINGS = {"graphml": r"\s*<[?!g]", "gml": r"(?:.*\n){0,9}\s*graph\s*\[", "movingai": r"\s*type\s+octile"}


def read_layout(section: Value, folder: Path, as_first_release: bool = False) -> Outline:
    """With `as_first_release`, a table is read by that release's rules, unless the section says how to read it."""
    fields = section.fields("file", "format", *_FORMATS_OF_KEY)
    section.require(fields, "file")
    path = folder / fields["file"].text().replace("\\", "/")
    with fields["file"].blamed():
        source = Source.read(path)
    marked = fields["format"].one_of(Names("format", FORMATS)) if "format" in fields else _marked_format(source)
    kind = marked or ("positions" if "range" in fields else "edges")
    if not as_first_release and not _marked_format(source):
        refuse_foreign(source)
    if kind in _NEEDS:
        section.require(fields, _NEEDS[kind])
    for key, owners in _FORMATS_OF_KEY.items():
        if key in fields and kind not in owners:
            raise fields[key].error(
                f"applies to the format {' or '.join(owners)}, and the file is read as {kind}; "
                f"remove it{'' if marked else ', or give a `range` if the file holds positions'}"
            )

    if kind in _TABLES:
        outline = _read_table(source, fields, marked is not None, as_first_release)
    elif kind == "movingai":
        outline = read_map(source, fields["spacing"].integer(1))
    else:
        outline = read_gml(source) if kind == "gml" else read_graphml(source)
    if not outline.robots:
        raise source.error(1, f"holds no robots when read as {kind}; check the file, or set the layout's `format`")
    outline.warn_of_odd_names()
    return outline.respelled()


def _read_table(source: Source, fields: Mapping[str, Value], certain: bool, as_first_release: bool) -> Outline:
    hints = Hints.read(fields)
    if as_first_release and hints == Hints():
        if "range" in fields:
            return first_release.read_positions(source, fields["range"].positive())
        return first_release.read_edges(source, certain)
    refuse_structured(source)
    if "range" in fields:
        return read_positions(source, fields["range"].positive(), hints)
    return read_edges(source, hints, certain)


def _marked_format(source: Source) -> str | None:
    for kind, opening in _OPENINGS.items():
        if re.match(opening, source.text[:2000], re.IGNORECASE):
            return kind
    return _SUFFIXES.get(source.suffix)
