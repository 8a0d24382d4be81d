"""GML and GraphML, of which a layout needs only the nodes, their labels and positions, and the edges.

networkx's readers refuse parallel links or duplicate labels, name no lines and have no limits.
"""

import html
import re
from collections import Counter
from xml.parsers import expat

from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.source import TOO_DEEP, Source
from lc_ros.formats.value import parse_number
from lc_ros.model.errors import shown
from lc_ros.model.floor import Point
from lc_ros.model.limits import MAX_NESTING

_GML_TOKEN = re.compile(r'#.*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_ATTRIBUTES = {"id", "label", "name", "x", "y", "longitude", "latitude", "source", "target"}


class _Graph:
    """Collects nodes and edges by id, then names each variable after its label."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._by_id = Outline(file=source.file)
        self._labels: dict[str, str] = {}
        self._first_use: dict[str, int] = {}
        self._units: set[str] = set()

    def add(self, kind: str, attributes: dict[str, str], line: int) -> None:
        for key in ("id",) if kind == "node" else ("source", "target"):
            if key not in attributes:
                raise self._source.error(line, f"has no `{key}`; add it", kind)
        if kind == "edge":
            self._by_id.add_link(attributes["source"], attributes["target"], line)
            self._first_use.setdefault(attributes["source"], line)
            self._first_use.setdefault(attributes["target"], line)
            return
        node = attributes["id"]
        if node in self._labels:
            raise self._source.error(line, f"the id {shown(node)} is used twice; change one", kind)
        self._by_id.add_variable(node, self._position(attributes), line)
        self._labels[node] = attributes.get("label") or attributes.get("name") or node

    def outline(self, format: str) -> Outline:
        for node, line in self._first_use.items():
            if node not in self._labels:
                raise self._source.error(line, f"no node has the id {shown(node)}; add it or remove the edge", "edge")
        uses = Counter(self._labels.values())
        outline = Outline.of(self._source, format, unit=" and ".join(sorted(self._units)) or None)
        names = {}
        for node, name in self._labels.items():
            if uses[name] > 1:
                while name in uses or name in outline.variables:
                    name = f"{name} {node}"
            names[node] = name
            outline.add_variable(name, self._by_id.variables[node])
        for a, b in self._by_id.links:
            outline.add_link(names[a], names[b])
        return outline

    def _position(self, attributes: dict[str, str]) -> Point | None:
        for unit, keys in (("m", ("x", "y")), ("degrees", ("longitude", "latitude"))):
            x, y = (parse_number(attributes.get(key, "")) for key in keys)
            if x is not None and y is not None:
                self._units.add(unit)
                return x, y
        return None


def read_gml(source: Source) -> Outline:
    graph = _Graph(source)
    path: list[str] = []
    attributes: dict[str, str] = {}
    key = None
    line, opened, offset = 1, 1, 0
    for match in _GML_TOKEN.finditer(source.text):
        token = match[0]
        line += source.text.count("\n", offset, match.start())
        offset = match.start()
        if token.startswith("#"):
            continue
        if token == '"':
            raise source.error(line, "a quote is never closed; close it, or check whether the file is cut off")
        if key is None and token == "]" and path:
            if path in (["graph", "node"], ["graph", "edge"]):
                graph.add(path[1], attributes, opened)
            path.pop()
        elif not path and token.lower() == "graph":  # also ends a title of any number of words
            key = "graph"
        elif key is None and (token[0].isalpha() or token[0] == "_" or (not path and token not in "[]")):
            key = token.lower()
        elif key is None or token == "]":
            raise source.error(line, f"expected a {'value' if key else 'key'}, found {shown(token)}; check the pairs")
        elif token == "[":
            path.append(key)
            key = None
            if len(path) > MAX_NESTING:
                raise source.error(line, TOO_DEEP)
            if len(path) == 2:
                attributes, opened = {}, line
        else:
            if (len(path) == 2 and key in _ATTRIBUTES) or (path[2:] == ["graphics"] and key in ("x", "y")):
                attributes[key] = html.unescape(token.strip('"')).strip()
            key = None
    if path:
        raise source.error(line, f"the file ends inside {shown(path[-1])}; add `]`, or check whether it is cut off")
    return graph.outline("gml")


def read_graphml(source: Source) -> Outline:
    graph, parser = _Graph(source), expat.ParserCreate("utf-8")  # the text is decoded already, whatever it declares
    skipped = source.line_at(len(source.text) - len(source.text.lstrip())) - 1  # XML must start at once
    keys: dict[str, str] = {}  # a key's id -> the attribute's name
    opened: list[tuple[str, dict[str, str], int]] = []  # each element's tag, attributes and line
    texts: list[str] = []

    def refuse(complaint: str) -> None:
        raise source.error(parser.CurrentLineNumber + skipped, complaint)

    def start(name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2].lower()
        attributes = {key.lower(): value.strip() for key, value in attributes.items()}
        if len(opened) >= MAX_NESTING:
            refuse(f"is nested deeper than the limit of {MAX_NESTING}; flatten it")
        if tag == "hyperedge":
            refuse("a link joins two nodes; replace the hyperedge by edges")
        if tag == "key":
            keys[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", "")).lower()
        opened.append((tag, attributes, parser.CurrentLineNumber + skipped))
        texts.clear()

    def end(_: str) -> None:
        tag, attributes, line = opened.pop()
        if tag in ("node", "edge"):
            graph.add(tag, attributes, line)
        node = next((found for kind, found, _ in reversed(opened) if kind in ("node", "edge")), {})
        text = "".join(texts).strip()
        if tag == "data" and (key := keys.get(attributes.get("key", ""), "")) in _ATTRIBUTES and text:
            node.setdefault(key, text)
        elif tag == "nodelabel" and text:  # yEd keeps labels and positions in elements of its own
            node.setdefault("label", text)
        elif tag == "geometry":
            node.update({axis: attributes[axis] for axis in "xy" if axis in attributes})

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, texts.append
    parser.EntityDeclHandler = lambda *_: refuse("declares an XML entity, which is not allowed; write out its text")
    parser.buffer_text = True
    try:
        parser.Parse(source.text.lstrip().encode(), True)
    except expat.ExpatError as error:
        refuse(f"not valid XML: {expat.ErrorString(error.code)}; repair it, or check whether the file is cut off")
    return graph.outline("graphml")
