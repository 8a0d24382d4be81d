"""The `layout` section: variables and links taken from another file."""

from pathlib import Path

from lc_ros.formats import foreign
from lc_ros.formats.layouts import edges, first_release, graph_files, moving_ai, nav2_map, positions, route_graphs
from lc_ros.formats.layouts.hints import Hints
from lc_ros.formats.layouts.lanes import on_floor
from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.source import Source
from lc_ros.formats.value import Fields, Value
from lc_ros.model.floor import VARIABLES
from lc_ros.model.names import Names

_TABLES = ("positions", "edges")
_GRAPHS = {
    "graphml": graph_files.read_graphml,
    "gml": graph_files.read_gml,
    "nav2_route": route_graphs.read_nav2_route,
    "rmf": route_graphs.read_rmf,
    "lif": route_graphs.read_lif,
}
_FORMATS = Names("format", (*_TABLES, *_GRAPHS, "movingai", "nav2_map"))
_FORMATS_OF_KEY = {
    "range": ("positions",),
    "spacing": ("movingai", "nav2_map"),
    "clearance": ("nav2_map",),
    "level": ("rmf", "lif"),
    "unit": ("positions",),
    **dict.fromkeys(("columns", "header", "comments"), _TABLES),
}


def read_layout(section: Value, folder: Path, has_fleet: bool, as_first_release: bool) -> Outline:
    """With `as_first_release`, a table is read by that release's rules, unless the section says how to read it."""
    fields = section.fields("file", "format", "variables", "map", *_FORMATS_OF_KEY)
    source = _named_file(fields["file"], folder)
    variables_are = fields.optional("variables", "nodes").one_of(Names("value", VARIABLES))
    outline = _read_file(source, fields, as_first_release)
    if variables_are == "lanes" and not outline.links:
        raise fields["variables"].error(f"{source.file} joins no two nodes, so it has no lanes; use `nodes`")
    outline.warn_of_odd_names()
    outline = on_floor(outline.respelled(), variables_are, has_fleet)
    if fields.optional("map").is_null:
        return outline
    return outline.adding(floor_map=nav2_map.read_cells(_named_file(fields["map"], folder))[0])


def _named_file(name: Value, folder: Path) -> Source:
    path = name.path(folder)
    with name.blamed():
        return Source.read(path)


def _read_file(source: Source, fields: Fields, as_first_release: bool) -> Outline:
    marked = foreign.marked_format(source)
    found = marked or (None if as_first_release else foreign.floor_format(source))
    known = fields["format"].one_of(_FORMATS) if "format" in fields else found
    format = known or ("positions" if "range" in fields else "edges")
    if not (as_first_release or marked or format in foreign.FLOOR_FORMATS):
        foreign.refuse_foreign(source)
    for key, owners in _FORMATS_OF_KEY.items():
        if key in fields and format not in owners:
            raise fields[key].error(
                f"applies to the format {' or '.join(owners)}, and the file is read as {format}; "
                f"remove it{'' if known else ', or give a `range` if the file holds positions'}"
            )

    if format in _TABLES:
        reach = fields["range"].positive() if format == "positions" else None
        outline = _read_table(source, Hints.read(fields), reach, bool(known), as_first_release)
    elif format == "movingai":
        outline = moving_ai.read_map(source, fields["spacing"].integer(1))
    else:
        outline = nav2_map.read_nav2_map(source, fields) if format == "nav2_map" else _GRAPHS[format](source)
    if "level" in fields:
        outline = outline.on_level(fields["level"].one_of(Names("level", outline.levels)))
    if not outline.variables:
        raise source.error(1, f"holds no nodes when read as {format}; check the file, or set the layout's `format`")
    return outline


def _read_table(source: Source, hints: Hints, reach: float | None, certain: bool, as_first_release: bool) -> Outline:
    if as_first_release and hints == Hints():
        return first_release.read_positions(source, reach) if reach else first_release.read_edges(source, certain)
    foreign.refuse_structured(source)
    return positions.read_positions(source, reach, hints) if reach else edges.read_edges(source, hints, certain)
