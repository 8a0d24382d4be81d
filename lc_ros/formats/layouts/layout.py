"""The `layout` section: variables and links taken from another file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from lc_ros.formats.foreign import FLOOR_FORMATS, floor_format, refuse_foreign, refuse_structured
from lc_ros.formats.layouts import first_release, nav2_map, route_graphs
from lc_ros.formats.layouts.edges import read_edges
from lc_ros.formats.layouts.graph_files import read_gml, read_graphml
from lc_ros.formats.layouts.lanes import on_floor
from lc_ros.formats.layouts.moving_ai import read_map
from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.layouts.positions import read_positions
from lc_ros.formats.layouts.sheet import Hints
from lc_ros.formats.source import Source
from lc_ros.formats.value import Value
from lc_ros.model.floor import VARIABLES
from lc_ros.model.names import Names

FORMATS = ("positions", "edges", "graphml", "gml", "movingai", *FLOOR_FORMATS)

_GRAPHS = {
    "graphml": read_graphml,
    "gml": read_gml,
    "nav2_route": route_graphs.read_nav2_route,
    "rmf": route_graphs.read_rmf,
    "lif": route_graphs.read_lif,
}
_TABLES = ("positions", "edges")
_NEEDS = {"positions": "range", "movingai": "spacing"}
_FORMATS_OF_KEY = {
    "range": ("positions",),
    "spacing": ("movingai", "nav2_map"),
    "clearance": ("nav2_map",),
    "level": ("rmf", "lif"),
    "unit": ("positions",),
    "columns": _TABLES,
    "header": _TABLES,
    "comments": _TABLES,
}
_SUFFIXES = {".graphml": "graphml", ".gml": "gml", ".map": "movingai", ".edges": "edges", ".edgelist": "edges"}
_OPENINGS = {"graphml": r"\s*<[?!g]", "gml": r"(?:.*\n){0,9}\s*graph\s*\[", "movingai": r"\s*type\s+octile"}


def read_layout(section: Value, folder: Path, has_fleet: bool, as_first_release: bool) -> Outline:
    """With `as_first_release`, a table is read by that release's rules, unless the section says how to read it."""
    fields = section.fields("file", "format", "variables", "map", *_FORMATS_OF_KEY)
    section.require(fields, "file")
    source = _named_file(fields["file"], folder)
    variables_are = fields["variables"].one_of(Names("value", VARIABLES)) if "variables" in fields else "nodes"
    if "format" in fields:
        marked: str | None = fields["format"].one_of(Names("format", FORMATS))
    else:
        marked = _marked_format(source) or (None if as_first_release else floor_format(source))
    kind = marked or ("positions" if "range" in fields else "edges")
    if not as_first_release and not _marked_format(source) and kind not in FLOOR_FORMATS:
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
    elif kind == "nav2_map":
        spacing = fields["spacing"].positive() if "spacing" in fields else nav2_map.SPACING
        clearance = fields["clearance"].number(0) if "clearance" in fields else nav2_map.CLEARANCE
        outline = nav2_map.read_nav2_map(source, spacing, clearance)
    else:
        outline = _GRAPHS[kind](source)
    if "level" in fields:
        outline = outline.on_level(fields["level"].one_of(Names("level", outline.levels)))
    if not outline.variables:
        raise source.error(1, f"holds no robots when read as {kind}; check the file, or set the layout's `format`")
    if variables_are == "lanes" and not outline.links:
        raise fields["variables"].error(f"{source.file} joins no two nodes, so it has no lanes; use `nodes`")
    outline.warn_of_odd_names()
    outline = on_floor(outline.respelled(), variables_are, has_fleet)
    if "map" in fields and not fields["map"].is_null:
        outline.floor_map = nav2_map.read_occupancy(_named_file(fields["map"], folder))
    return outline


def _named_file(name: Value, folder: Path) -> Source:
    path = folder / name.text().replace("\\", "/")
    with name.blamed():
        return Source.read(path)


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
