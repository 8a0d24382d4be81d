"""A model, and the part of it that one robot uses."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

from lc_ros.model.errors import ModelError, some
from lc_ros.model.floor import Floor, Occupancy, Point, Shapes
from lc_ros.model.limits import is_legal_name
from lc_ros.model.names import Names
from lc_ros.model.potentials import Array, Potential
from lc_ros.model.variable import Evidence, Variable

Link = tuple[str, str]

DISTRIBUTED_METHODS = ("local", "conditioning", "bounded", "loopy", "trw")
METHODS = (*DISTRIBUTED_METHODS, "clustering")
OBJECTIVES = ("latency", "table")
SOLVE_BUDGET = 2**27  # entries: 1 GiB
ROBOT_BUDGET = 2**14  # entries: no message is above 128 KiB
DEFAULT_SPACING = 4.0  # metres between the cells of a grid


@dataclass(frozen=True)
class GivenTree:
    """A user's choice of associated tree. The planner completes what it leaves open."""

    tree: tuple[Link, ...] = ()
    cutset: tuple[str, ...] = ()
    cuts: tuple[Link, ...] = ()  # (loop cutset variable, the neighbour that gets its leaf copy)
    bridges: tuple[Link, ...] = ()  # of a plan file: unlinked variables that the tree joins, in one process only


@dataclass(frozen=True)
class Settings:
    """How to infer: the model file's `inference` section."""

    method: str = "local"
    max_table: int | None = None  # None: SOLVE_BUDGET in one process, ROBOT_BUDGET on a robot
    minimize: str = "latency"
    joint: bool = False
    insist_on_exact: bool = False
    damping: float = 0.3
    tolerance: float = 1e-6
    max_iterations: int = 500
    given: GivenTree | None = None

    def __post_init__(self) -> None:
        for holds, complaint in (
            (self.method in METHODS, f"method must be one of {', '.join(METHODS)}, not {self.method!r}"),
            (self.minimize in OBJECTIVES, f"minimize must be latency or table, not {self.minimize!r}"),
            (self.max_table is None or self.max_table >= 1, f"max_table must be at least 1, not {self.max_table}"),
            (0 <= self.damping < 1, f"damping must be at least 0 and below 1, not {self.damping}"),
            (self.tolerance > 0, f"tolerance must be above 0, not {self.tolerance}"),
            (self.max_iterations >= 1, f"max_iterations must be at least 1, not {self.max_iterations}"),
        ):
            if not holds:
                raise ModelError(complaint)


@dataclass(frozen=True)
class Mobility:
    """Neighbours by distance: linked within `range`, unlinked beyond `range + hysteresis` (metres)."""

    range: float
    hysteresis: float = 0.5
    max_degree: int = 4


@dataclass(frozen=True)
class Grid:
    """Cell (row, column), counted from 0, holds r<row>c<column> at x = column * spacing, y = -row * spacing."""

    rows: int
    columns: int
    spacing: float
    cells: Mapping[str, tuple[int, int]]  # without the missing ones


@dataclass(frozen=True)
class LayoutFile:
    """How a layout file was read."""

    file: str
    format: str
    columns: tuple[str, ...] = ()  # of a table: those that were used, by heading or else by number
    unit: str | None = None  # in which the file gives positions


@dataclass(frozen=True, eq=False)
class EdgeTimes:
    """How one direction of a lane drives. Arrays have an entry for each of the lane's states."""

    seconds: float  # when nothing holds a robot up
    held_up: Array | None = None  # the chance that an attempt fails, or takes over twice as long
    slowdown: Array | None = None  # in place of the lane's


@dataclass(frozen=True, eq=False)
class Model:
    """A pairwise Markov network whose variables are robots or, if it has a `fleet`, places."""

    variables: Mapping[str, Variable]
    links: Mapping[Link, Potential]  # each pair once; a table's rows belong to the first variable
    evidence: Mapping[str, Evidence] = field(default_factory=dict)
    settings: Settings = Settings()
    default_variable: Variable | None = None
    default_link: Potential | None = None
    mobility: Mobility | None = None
    grid: Grid | None = None
    spellings: Mapping[str, str] = field(default_factory=dict)  # imported name -> legal name, where they differ
    layout: LayoutFile | None = None
    fleet: tuple[str, ...] = ()  # the robots that observe the places
    outvote: bool = False  # whether they leave out one that the others keep contradicting
    floor: Floor | None = None
    floor_map: Occupancy | None = None  # the layout's `map`, which changes no belief
    lane_ends: Mapping[str, Link] = field(default_factory=dict)  # of each variable that is a lane: its two nodes
    node_spellings: Mapping[str, str] = field(default_factory=dict)  # as `spellings`, of those nodes
    former_names: Mapping[str, str] = field(default_factory=dict)  # of lanes that older releases call otherwise
    edges: Mapping[Link, EdgeTimes] = field(default_factory=dict)  # by the nodes from and to which each leads
    time_zone: str | None = None  # of the site, for the variables' cycles

    @property
    def robots(self) -> Mapping[str, Variable]:
        """The public name of `variables`."""
        return self.variables

    @property
    def has_cycle(self) -> bool:
        return any(variable.cycle for variable in self.variables.values())

    @cached_property
    def names(self) -> Names:
        return Names(self.kind, self.variables, self.spellings)

    @cached_property
    def _names_with_neighbours(self) -> Names:
        return Names(self.kind, dict.fromkeys(chain(self.variables, *self.links)), self.spellings)

    def spelling(self, text: str) -> str:
        """The model's spelling of a variable that it lists or links to, or `text` itself if that fits none or several.

        `text` may be an imported name, and in any letter case. An exact match wins.
        """
        return self._names_with_neighbours.find(text) or text

    @property
    def kind(self) -> str:
        """What a message calls a variable."""
        return "place" if self.fleet else "robot"

    @property
    def members(self) -> tuple[str, ...]:
        """The listed robots, each of which runs an lc_node."""
        return self.fleet or tuple(self.variables)

    def member(self, text: str) -> str:
        """The model's spelling of a robot that may run an lc_node. Any may join a `fleet`."""
        if not self.fleet:
            return self.entry(self.spelling(text)).variable.name
        return Names("robot", self.fleet).find(text) or _legal(text)

    @property
    def is_of_lanes(self) -> bool:
        """Whether its variables are the lanes of a floor."""
        return self.floor is not None and self.floor.variables_are == "lanes"

    @property
    def occupancy(self) -> Occupancy | None:
        """The map to draw: that of the layout, or else the one on which its lanes were found."""
        return self.floor_map or (self.floor.occupancy if self.floor else None)

    @cached_property
    def _shapes(self) -> Shapes:
        if self.floor and self.is_of_lanes:
            return Shapes([(name, edge.path) for edge, name in self.floor.lane_of.items()])
        return Shapes([(name, (variable.position,)) for name, variable in self.variables.items() if variable.position])

    def nearest(self, point: Point) -> tuple[str, float] | None:
        """The variable nearest to (x, y) and the metres to it, or None if none has a position. Ties go by name."""
        return self._shapes.nearest(point)

    @cached_property
    def lanes_by_ends(self) -> dict[Link, str]:
        """The variables that are lanes, by their two nodes in either order."""
        return {way: lane for lane, ends in self.lane_ends.items() for way in (ends, ends[::-1])}

    @cached_property
    def node_names(self) -> Names:
        """Of the nodes between which those lanes run."""
        return Names("node", {node for ends in self.lane_ends.values() for node in ends}, self.node_spellings)

    def log_table(self, link: Link) -> Array:
        return self.links[link].log_table(self.variables[link[0]].states, self.variables[link[1]].states)

    def log_tables(self, by_link: Sequence[Array] = ()) -> dict[str, dict[str, Array]]:
        """Each variable's link potentials by neighbour, with a row per own state. `by_link` stands in for them all."""
        tables: dict[str, dict[str, Array]] = {name: {} for name in self.variables}
        for (a, b), table in zip(self.links, by_link or map(self.log_table, self.links)):
            tables[a][b], tables[b][a] = table, table.T
        return tables

    def with_each(self, change: Callable[[Variable], Variable]) -> Model:
        """A copy with every variable changed, and the default one too."""
        variables = {name: change(variable) for name, variable in self.variables.items()}
        return replace(
            self, variables=variables, default_variable=self.default_variable and change(self.default_variable)
        )

    def with_settings(self, **changes: Any) -> Model:
        """A copy with other settings. Those given as None stay as they are."""
        changes = {name: value for name, value in changes.items() if value is not None}
        return replace(self, settings=replace(self.settings, **changes))

    def entry(self, name: str) -> Entry:
        """All that robot `name` may know. In a moving fleet, a robot that is not listed takes the defaults."""
        variable = self.variables.get(name)
        if variable is None:
            if self.mobility is None or self.default_variable is None:
                raise ModelError(
                    f"the model has no robot {name!r}; it lists {some(self.variables)}. "
                    "An unlisted robot can join only a model with `defaults` and `mobility`"
                )
            variable = replace(self.default_variable, name=_legal(name))
        links = {link: potential for link, potential in self.links.items() if name in link}
        known = {end: self.variables[end].states for link in links for end in link if end in self.variables}
        return Entry(
            variable=variable,
            links=links,
            listed_states=known,
            default_link=self.default_link,
            evidence=self.evidence.get(name),
            settings=self.settings,
            mobility=self.mobility,
            time_zone=self.time_zone,
        )


def _legal(name: str) -> str:
    if not is_legal_name(name):
        raise ModelError(f"{name!r} cannot name a robot: use letters, digits and single _, a letter first")
    return name


@dataclass(frozen=True, eq=False)
class Entry:
    """One robot's own entry and its own links."""

    variable: Variable
    links: Mapping[Link, Potential]
    listed_states: Mapping[str, tuple[str, ...]]  # of the neighbours that its file happens to describe
    default_link: Potential | None
    evidence: Evidence | None
    settings: Settings
    mobility: Mobility | None
    time_zone: str | None = None

    @property
    def neighbours(self) -> list[str]:
        return [b if a == self.variable.name else a for a, b in self.links]

    def log_table(self, neighbour: str, states: Sequence[str]) -> Array:
        """The potential of the link to a neighbour that reports `states`, with a row per own state."""
        name = self.variable.name
        listed = self.listed_states.get(neighbour, states)
        if set(listed) != set(states):
            raise ModelError(f"it has the states {list(states)} where the file of {name} lists {list(listed)}")
        pairs = sorted([(name, neighbour), (neighbour, name)])
        link = next((pair for pair in pairs if pair in self.links), pairs[0])
        potential = self.links.get(link, self.default_link)
        if potential is None:
            raise ModelError(f"the file of {name} has neither a link to it nor a default link")
        if link[0] == name:
            table = potential.log_table(self.variable.states, listed)
        else:
            table = potential.log_table(listed, self.variable.states).T
        return table[:, [listed.index(state) for state in states]]
