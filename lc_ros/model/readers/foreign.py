"""Files that users hold their floors in and lc_ros does not read, so that an error can call them what they are."""

from __future__ import annotations

import re

from lc_ros.model.readers.source import Source

_AS_TABLE = "for a layout, list {} in a CSV file"
_NODES_AND_EDGES = _AS_TABLE.format("the two nodes of each edge, under the header `source,target`,")
_JSON = r"\A\s*[\[{]\s*[\[{\"]"

# What it is, the patterns that it has all of, and what to do. The first that fits counts.
_KINDS = (
    (
        "a Nav2 map",
        (r"^image *:", r"^resolution *:"),
        _AS_TABLE.format("the places on it that robots watch, under the header `name,x,y`,") + ", and give a `range`",
    ),
    (
        "a Nav2 route graph",
        (_JSON, r'"features"', r'"startid"'),
        _AS_TABLE.format("the startid and endid of each edge, under the header `source,target`,"),
    ),
    (
        "GeoJSON",
        (_JSON, r'"Feature(Collection)?"'),
        _AS_TABLE.format("its points, under `name,x,y` or `name,lon,lat`,"),
    ),
    ("a VDMA LIF layout", (_JSON, r'"lifVersion"'), _NODES_AND_EDGES),
    ("an Open-RMF navigation graph", (r"^levels *:", r"^ +(lanes|vertices) *:"), _NODES_AND_EDGES),
    ("a Graphviz graph", (r"\A(?:(?://|#).*\n|\s)*(strict +)?(di)?graph\b[^\n\[]*\s?\{",), _NODES_AND_EDGES),
    ("a Pajek network", (r"^\*[Vv]ertices +\d",), _NODES_AND_EDGES),
)
_STRUCTURED = {"JSON": _JSON, "XML": r"\A\s*<[?!\w][^>]*>\s*<", "YAML": r"^[\w-]+:( *\n *(- |[\w-]+:)| +[\[{])"}


def refuse_foreign(source: Source) -> None:
    """Raise an error that names the file's format, if it is one of another tool."""
    for kind, patterns, advice in _KINDS:
        if all(re.search(pattern, source.text, re.MULTILINE) for pattern in patterns):
            raise source.error(None, f"is {kind}, which lc_ros does not read; {advice}")


def refuse_structured(source: Source) -> None:
    """Raise an error if what should be a table is nested data."""
    for kind, pattern in _STRUCTURED.items():
        if re.search(pattern, source.text[:2000], re.MULTILINE):
            raise source.error(
                None, f"is {kind}, not a table; give a CSV file under the header `name,x,y` or `source,target`"
            )
