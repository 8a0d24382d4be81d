"""The `layout` section: a network taken from another file."""

from __future__ import annotations

import re
from pathlib import Path

from lc_ros.model.names import Names
from lc_ros.model.readers.graph_files import read_gml, read_graphml
from lc_ros.model.readers.moving_ai import read_map
from lc_ros.model.readers.network import Network
from lc_ros.model.readers.source import Source
from lc_ros.model.readers.tables import read_edges, read_positions
from lc_ros.model.readers.value import Value

FORMATS = ("positions", "edges", "graphml", "gml", "movingai")

_NEEDS = {"positions": "range", "movingai": "spacing"}
_SUFFIXES = {".graphml": "graphml", ".gml": "gml", ".map": "movingai", ".edges": "edges", ".edgelist": "edges"}
_OPENINGS = {"graphml": r"\s*<[?!g]", "gml": r"(?:.*\n){0,9}\s*graph\s*\[", "movingai": r"\s*type\s+octile"}


def read_layout(section: Value, folder: Path) -> Network:
    fields = section.fields("file", "format", "range", "spacing")
    section.require(fields, "file")
    path = folder / fields["file"].text().replace("\\", "/")
    with fields["file"].blamed():
        source = Source.read(path)
    marked = fields["format"].one_of(Names("format", FORMATS)) if "format" in fields else _marked_format(source)
    kind = marked or ("positions" if "range" in fields else "edges")
    for owner, key in _NEEDS.items():
        if kind == owner:
            section.require(fields, key)
        elif key in fields:
            raise fields[key].error(f"applies to the format {owner}, and the file is read as {kind}; remove it")

    if kind == "positions":
        network = read_positions(source, fields["range"].positive())
    elif kind == "edges":
        network = read_edges(source, certain=marked is not None)
    elif kind == "movingai":
        network = read_map(source, fields["spacing"].integer(1))
    else:
        network = read_gml(source) if kind == "gml" else read_graphml(source)
    if not network.robots:
        raise source.error(1, f"holds no robots when read as {kind}; check the file, or set the layout's `format`")
    return network.respelled()


def _marked_format(source: Source) -> str | None:
    for kind, opening in _OPENINGS.items():
        if re.match(opening, source.text[:2000], re.IGNORECASE):
            return kind
    return _SUFFIXES.get(source.suffix)
