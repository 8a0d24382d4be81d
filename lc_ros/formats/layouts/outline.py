"""The variables and links that a grid or a layout file gives, before they have states and potentials."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from lc_ros.formats.source import Location, Source
from lc_ros.formats.spelling import lookalikes, respell, sign_clash
from lc_ros.model.errors import shown
from lc_ros.model.floor import Edge, Occupancy, Point, Vertex
from lc_ros.model.limits import MAX_LINKS, MAX_VARIABLES
from lc_ros.model.model import LayoutFile, Link, Model

_NO_VALUE = frozenset(["nan", "n/a", "#n/a", "<na>", "null", "none", "inf", "-", "?"])


@dataclass
class Outline:
    """Refuses to grow past the limits, in the name of `file`."""

    file: str
    variables: dict[str, Point | None] = field(default_factory=dict)
    links: dict[Link, None] = field(default_factory=dict)  # a set that keeps its order
    lines: dict[str, int] = field(default_factory=dict)  # on which variables first appear
    nodes: dict[str, Vertex] = field(default_factory=dict)  # of a route graph or map; these and edges are not respelled
    edges: list[Edge] = field(default_factory=list)
    levels: dict[str, set[str]] = field(default_factory=dict)  # the nodes that each `level` of a layout would choose
    occupancy: Occupancy | None = None
    draft: Model = field(default_factory=lambda: Model(variables={}, links={}))  # with all else that the file says

    @classmethod
    def of(cls, source: Source, format: str, unit: str | None = None, columns: tuple[str, ...] = ()) -> Outline:
        return cls(file=source.file).adding(layout=LayoutFile(source.file, format, columns, unit))

    def adding(self, **fields_of_model: Any) -> Outline:
        return replace(self, draft=replace(self.draft, **fields_of_model))

    def add_variable(self, name: str, position: Point | None = None, line: int | None = None) -> None:
        self.variables[name] = position
        if line:
            self.lines.setdefault(name, line)
        if len(self.variables) > MAX_VARIABLES:
            raise Location(self.file, line).error(f"gives more than the limit of {MAX_VARIABLES} variables; use fewer")

    def add_link(self, a: str, b: str, line: int | None = None) -> None:
        """Parallel links count once, and a variable's link to itself not at all."""
        if a != b and (b, a) not in self.links:
            self.links[a, b] = None
        if len(self.links) > MAX_LINKS:
            raise Location(self.file, line).error(f"gives more than the limit of {MAX_LINKS} links; use fewer")

    def add_node(self, name: str, node: Vertex) -> None:
        self.nodes[name] = node
        self.levels.setdefault(node.level, set()).add(name)
        self.add_variable(name, node.position)

    def add_edge(self, edge: Edge) -> None:
        self.edges.append(edge)
        self.add_link(edge.start, edge.end)

    def on_level(self, level: str) -> Outline:
        part = Outline(file=self.file, draft=self.draft)
        for name, node in self.nodes.items():
            if name in self.levels[level]:
                part.add_node(name, node)
        for edge in self.edges:
            if edge.start in part.nodes and edge.end in part.nodes:
                part.add_edge(edge)
        return part

    def warn_of_odd_names(self) -> None:
        if blank := next((name for name in self.lines if name.casefold() in _NO_VALUE), None):
            Location(self.file, self.lines[blank]).warn(
                f"{shown(blank)} is taken for a node, but may mark a missing value; fill it in, or rename the node"
            )
        if pairs := list(lookalikes(self.lines)):
            a, b = pairs[0]
            more = f" (as are {len(pairs) - 1} more such pairs)" if len(pairs) > 1 else ""
            Location(self.file, self.lines[b]).warn(
                f"{shown(b)} and {shown(a)} of line {self.lines[a]} are taken for two nodes{more}; "
                "spell them alike if they are one, or rename one if not"
            )

    def respelled(self) -> Outline:
        """The same variables and links under names that ROS accepts."""
        spellings = respell(self.variables)
        legal = {name: spellings.get(name, name) for name in self.variables}
        # Nodes of every release must give a file's variables the same names, so the sign cannot be spelt out here.
        if clash := sign_clash(self.variables):
            both = " and ".join(f"{shown(name)} is called {legal[name]}" for name in clash)
            doubt = f"a name in ROS has no minus sign, so {both}; to choose, write a letter for each minus"
            Location(self.file).warn(doubt)
        variables = {legal[name]: position for name, position in self.variables.items()}
        links = {(legal[a], legal[b]): None for a, b in self.links}
        return replace(self, variables=variables, links=links).adding(spellings=spellings)
