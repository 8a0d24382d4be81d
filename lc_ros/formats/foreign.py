"""Telling the files of other tools by their content: to read them, or so that an error can call them what they are."""

from __future__ import annotations

import os
import re

from lc_ros.formats.source import Source

_NODES_AND_EDGES = "for a layout, list the two nodes of each edge, under the header `source,target`, in a CSV file"
_JSON = r"\A\s*(?:(?://|```).*\n\s*)*[\[{]\s*[\[{\"]"
_KEY = r"""(^ *|[{{,]\s*)["']?{}["']? *:"""
_BUILDING = (r"^levels *:", r"^ +(drawing|walls|floors|measurements) *:")  # has lanes too, but in pixels

# A layout's format, what it is, and the patterns that it has all of.
FLOOR_FORMATS = {
    "nav2_map": ("a Nav2 map", (_KEY.format("image"), _KEY.format("resolution"))),
    "nav2_route": ("a Nav2 route graph", (_JSON, r'"features"', r'"startid"')),
    "lif": ("a VDMA LIF layout", (_JSON, r'"lifVersion"|"layoutId"')),
    "rmf": ("an Open-RMF navigation graph", (_KEY.format("levels"), _KEY.format("(lanes|vertices)"))),
}
# What lc_ros does not read: what it is, its patterns, and what to do. The first that fits counts.
_KINDS = (
    (
        "an Open-RMF building map",
        _BUILDING,
        "give the layout a navigation graph, which `building_map_generator nav` makes of it",
    ),
    (
        "GeoJSON without `startid` and `endid`",
        (_JSON, r'"Feature(Collection)?"'),
        "for a route graph, give each point the property `id`, and each line `id`, `startid` and `endid`, in metres",
    ),
    ("a Graphviz graph", (r"\A(?:(?://|#).*\n|\s)*(strict +)?(di)?graph\b[^\n\[]*\s?\{",), _NODES_AND_EDGES),
    ("a Pajek network", (r"^\*[Vv]ertices +\d",), _NODES_AND_EDGES),
)
_STRUCTURED = {"JSON": _JSON, "XML": r"\A\s*<[?!\w][^>]*>\s*<", "YAML": r"^[\w-]+:( *\n *(- |[\w-]+:)| +[\[{])"}


def floor_format(source: Source) -> str | None:
    found = next((format for format, (_, patterns) in FLOOR_FORMATS.items() if _has(source, patterns)), None)
    return None if found == "rmf" and _has(source, _BUILDING) else found


def refuse_foreign(source: Source) -> None:
    """Raise an error that names the file's format, if it is one of another tool."""
    if format := floor_format(source):
        advice = f"name it in a model as `layout: {{file: {os.path.basename(source.file)}}}`, with no `format`"
        raise source.error(None, f"is {FLOOR_FORMATS[format][0]}, not a model or a table; {advice}")
    for kind, patterns, advice in _KINDS:
        if _has(source, patterns):
            raise source.error(None, f"is {kind}, which lc_ros does not read; {advice}")


def _has(source: Source, patterns: tuple[str, ...]) -> bool:
    return all(re.search(pattern, source.text, re.MULTILINE) for pattern in patterns)


def refuse_structured(source: Source) -> None:
    """Raise an error if what should be a table is nested data."""
    for kind, pattern in _STRUCTURED.items():
        if re.search(pattern, source.text[:2000], re.MULTILINE):
            raise source.error(
                None, f"is {kind}, not a table; give a CSV file under the header `name,x,y` or `source,target`"
            )
