"""A networkx graph, described as a model file would describe it."""

from collections.abc import Iterable, Mapping
from typing import Any

from lc_ros.formats.models.links import POTENTIAL_KEYS
from lc_ros.formats.models.settings import FILE_VERSION
from lc_ros.formats.models.variables import VARIABLE_KEYS
from lc_ros.formats.spelling import respell, sign_clash
from lc_ros.formats.value import Value
from lc_ros.model.errors import ModelError, shown, warn
from lc_ros.model.limits import MAX_LINKS, MAX_VARIABLES


def describe_graph(graph: Any, defaults: Mapping[str, object]) -> tuple[Value, dict[str, str]]:
    """The document, and the spellings of the nodes whose names ROS forbids."""
    if not all(hasattr(graph, attribute) for attribute in ("nodes", "edges", "number_of_edges")):
        raise ModelError(f"expected a networkx graph, found {type(graph).__name__}")
    if len(graph) > MAX_VARIABLES or graph.number_of_edges() > MAX_LINKS:
        raise ModelError(f"the graph is past the limit of {MAX_VARIABLES} nodes or {MAX_LINKS} links; split it")
    nodes: dict[str, object] = {}
    for node in graph:
        if nodes.setdefault(str(node), node) is not node:
            raise ModelError(f"two nodes are both written {shown(str(node))}; relabel one")
    spellings = respell(nodes, signed=sign_clash(nodes) is not None)
    name = {node: spellings.get(text, text) for text, node in nodes.items()}
    variables = {name[node]: _among(data, VARIABLE_KEYS) for node, data in graph.nodes(data=True)}

    links = []
    seen: dict[tuple[object, object], dict[str, object]] = {}
    for a, b, data in graph.edges(data=True):
        potential = _among(data, POTENTIAL_KEYS)
        # As in a layout file, edges that say the same count once, and plain self-loops not at all.
        if (a, b) in seen or (b, a) in seen:
            first = seen.get((a, b), seen.get((b, a), {}))
            if _numbers(first, transposed=(a, b) not in seen) != _numbers(potential, transposed=False):
                raise ModelError(
                    f"{name[a]} and {name[b]} are linked twice, with different potentials; remove one edge, or give "
                    "both the same potential, a table transposed for the opposite direction"
                )
            continue
        if a == b and not potential:
            continue
        seen[a, b] = potential
        links.append({"between": [name[a], name[b]], **potential})
    return Value(data={"version": FILE_VERSION, "defaults": defaults, "robots": variables, "links": links}), spellings


def _among(attributes: Mapping[str, object], keys: tuple[str, ...]) -> dict[str, object]:
    for attribute in attributes:
        if (key := str(attribute).casefold()) in keys and key not in attributes:
            warn(f"the attribute {shown(attribute)} is ignored; call it {key!r} if the model should use it")
    return {key: attributes[key] for key in keys if key in attributes}


def _numbers(potential: Mapping[str, object], transposed: bool) -> dict[tuple[object, ...], float]:
    """Each number of a potential by its place, for comparing two."""

    def parts(value: Value) -> Iterable[tuple[object, Value]]:
        return value.items() if value.is_mapping else enumerate(value.elements())

    numbers: dict[tuple[object, ...], float] = {}
    for kind, value in Value(data=potential).items():
        if kind != "table":
            numbers[kind,] = value.number()
            continue
        for row, cells in parts(value):
            numbers |= {(column, row) if transposed else (row, column): cell.number() for column, cell in parts(cells)}
    return numbers
