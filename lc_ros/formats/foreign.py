"""Telling the files of other tools by their content: to read them, or so that an error can call them what they are."""

import os
import re
from typing import NamedTuple

from lc_ros.formats.source import Source

_JSON = r"\A\s*(?:(?://|```).*\n\s*)*[\[{]\s*[\[{\"]"
_KEY = r"""(^ *|[{{,]\s*)["']?{}["']? *:"""
_STRUCTURED = {"JSON": _JSON, "XML": r"\A\s*<[?!\w][^>]*>\s*<", "YAML": r"^[\w-]+:( *\n *(- |[\w-]+:)| +[\[{])"}
_OPENINGS = {"graphml": r"\s*<[?!g]", "gml": r"(?:.*\n){0,9}\s*graph\s*\[", "movingai": r"\s*type\s+octile"}
_SUFFIXES = {".graphml": "graphml", ".gml": "gml", ".map": "movingai", ".edges": "edges", ".edgelist": "edges"}
_AS_EDGES = "for a layout, list the two nodes of each edge, under the header `source,target`, in a CSV file"


class _Foreign(NamedTuple):
    name: str
    patterns: tuple[str, ...]  # of which the file has all
    format: str = ""  # of a layout, if lc_ros reads it
    advice: str = _AS_EDGES  # if not


_KINDS = (  # the first that fits counts
    _Foreign("a Nav2 map", (_KEY.format("image"), _KEY.format("resolution")), "nav2_map"),
    _Foreign("a Nav2 route graph", (_JSON, r'"features"', r'"startid"'), "nav2_route"),
    _Foreign("a VDMA LIF layout", (_JSON, r'"lifVersion"|"layoutId"'), "lif"),
    _Foreign(
        "an Open-RMF building map",  # has lanes too, but in pixels
        (r"^levels *:", r"^ +(drawing|walls|floors|measurements) *:"),
        advice="give the layout a navigation graph, which `building_map_generator nav` makes of it",
    ),
    _Foreign("an Open-RMF navigation graph", (_KEY.format("levels"), _KEY.format("(lanes|vertices)")), "rmf"),
    _Foreign(
        "GeoJSON without `startid` and `endid`",
        (_JSON, r'"Feature(Collection)?"'),
        advice="for a route graph, give each point the property `id`, and each line `id`, `startid` and `endid`, "
        "in metres",
    ),
    _Foreign("a Graphviz graph", (r"\A(?:(?://|#).*\n|\s)*(strict +)?(di)?graph\b[^\n\[]*\s?\{",)),
    _Foreign("a Pajek network", (r"^\*[Vv]ertices +\d",)),
)
FLOOR_FORMATS = tuple(kind.format for kind in _KINDS if kind.format)


def marked_format(source: Source) -> str | None:
    """The layout's format that a file declares, by its first words or its suffix."""
    found = (format for format, opening in _OPENINGS.items() if re.match(opening, source.text[:2000], re.IGNORECASE))
    return next(found, _SUFFIXES.get(source.suffix))


def floor_format(source: Source) -> str | None:
    return kind.format if (kind := _kind_of(source)) and kind.format else None


def refuse_foreign(source: Source) -> None:
    """Raise an error that names the file's format, if it is one of another tool."""
    if (kind := _kind_of(source)) and kind.format:
        advice = f"name it in a model as `layout: {{file: {os.path.basename(source.file)}}}`, with no `format`"
        raise source.error(None, f"is {kind.name}, not a model or a table; {advice}")
    if kind:
        raise source.error(None, f"is {kind.name}, which lc_ros does not read; {kind.advice}")


def refuse_structured(source: Source) -> None:
    """Raise an error if what should be a table is nested data."""
    for kind, pattern in _STRUCTURED.items():
        if re.search(pattern, source.text[:2000], re.MULTILINE):
            advice = "give a CSV file under the header `name,x,y` or `source,target`"
            raise source.error(None, f"is {kind}, not a table; {advice}")


def _kind_of(source: Source) -> _Foreign | None:
    fitting = (kind for kind in _KINDS if all(re.search(part, source.text, re.MULTILINE) for part in kind.patterns))
    return next(fitting, None)
