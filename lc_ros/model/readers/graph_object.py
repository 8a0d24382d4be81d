"""A networkx graph, described as a model file would describe it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from lc_ros.model.errors import ModelError, shown
from lc_ros.model.limits import MAX_LINKS, MAX_ROBOTS
from lc_ros.model.names import respell
from lc_ros.model.readers.links import POTENTIAL_KEYS
from lc_ros.model.readers.robots import ROBOT_KEYS
from lc_ros.model.readers.settings import VERSION
from lc_ros.model.readers.value import Value


def describe_graph(graph: Any, defaults: Mapping[str, object]) -> tuple[Value, dict[str, str]]:
    """The document, and the spellings of the nodes whose names ROS forbids."""
    if not all(hasattr(graph, attribute) for attribute in ("nodes", "edges", "number_of_edges")):
        raise ModelError(f"expected a networkx graph, found {type(graph).__name__}")
    if len(graph) > MAX_ROBOTS or graph.number_of_edges() > MAX_LINKS:
        raise ModelError(f"the graph is past the limit of {MAX_ROBOTS} robots or {MAX_LINKS} links; split it")
    nodes: dict[str, object] = {}
    for node in graph:
        if nodes.setdefault(str(node), node) is not node:
            raise ModelError(f"two nodes are both written {shown(str(node))}; relabel one")
    spellings = respell(nodes)
    name = {node: spellings.get(text, text) for text, node in nodes.items()}
    robots = {name[node]: _among(data, ROBOT_KEYS) for node, data in graph.nodes(data=True)}

    links = []
    plain: set[frozenset[object]] = set()
    for a, b, data in graph.edges(data=True):
        potential = _among(data, POTENTIAL_KEYS)
        # As in a layout file, plain parallel edges count once and plain self-loops not at all.
        if not potential:
            if a == b or frozenset((a, b)) in plain:
                continue
            plain.add(frozenset((a, b)))
        links.append({"between": [name[a], name[b]], **potential})
    return Value({"version": VERSION, "defaults": defaults, "robots": robots, "links": links}), spellings


def _among(attributes: Mapping[str, object], keys: tuple[str, ...]) -> dict[str, object]:
    return {key: attributes[key] for key in keys if key in attributes}
