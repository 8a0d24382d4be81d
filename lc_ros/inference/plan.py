"""A plan: the associated tree, its relevant sets and what they cost. No table is allocated here."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from lc_ros.model.errors import ModelError
from lc_ros.model.model import Link

# The latency model: one hop over Wi-Fi, and one 8-byte entry at about 30 Mbit/s.
HOP_SECONDS = 2e-3
ENTRY_SECONDS = 2e-6

Role = Literal["tree", "cut", "leaf", "loose"]  # at a cut, the cutset variable's end is "cut" and the other "leaf"


def pair(a: str, b: str) -> Link:
    """The one spelling of an undirected link."""
    return (a, b) if a < b else (b, a)


@dataclass(frozen=True)
class Network:
    """All that a planner sees: no priors, observations or potentials."""

    states: Mapping[str, int]
    links: Mapping[Link, float]  # pair(a, b) -> strength, from 0 (independent ends) to 1 (one fixes the other)
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # a hint, which only one process has


@dataclass(frozen=True)
class Plan:
    """Where each link's potential enters the computation.

    `tree` spans every component. Each link is one of:

    - a tree link;
    - a cut `(l, j)`: loop cutset variable `l` hangs a leaf copy on `j`, and is relevant on the tree path between them;
    - loose: left out of the exact computation, and bridged by belief-propagation messages.

    In one process a message needs no link, so the tree may also have `bridges`, which join unlinked variables.
    Under `loopy` and `trw` every link is loose, and under `clustering` every link is cut. Their trees are `bare`: they
    carry messages but no potential, and that of `clustering` need not follow the links.
    """

    states: Mapping[str, int]
    tree: tuple[Link, ...]
    cuts: tuple[Link, ...] = ()
    loose: Mapping[Link, float] = field(default_factory=dict)  # pair(a, b) -> 1, or trw's appearance probability
    method: str = "local"
    bridges: frozenset[Link] = frozenset()  # each is in `tree`, as pair(a, b)

    @property
    def bare(self) -> bool:
        return self.method in ("loopy", "trw", "clustering")

    @cached_property
    def tree_links(self) -> list[Link]:
        """The part of the tree that carries potentials."""
        return [] if self.bare else [link for link in self.tree if link not in self.bridges]

    @cached_property
    def links(self) -> list[Link]:
        return sorted(pair(*link) for link in (*self.tree_links, *self.cuts, *self.loose))

    @cached_property
    def roles(self) -> dict[str, dict[str, Role]]:
        """What each of a variable's links is to that variable."""
        roles: dict[str, dict[str, Role]] = {variable: {} for variable in self.states}
        for a, b in self.tree_links:
            roles[a][b] = roles[b][a] = "tree"
        for a, b in self.cuts:
            roles[a][b], roles[b][a] = "cut", "leaf"
        for a, b in self.loose:
            roles[a][b] = roles[b][a] = "loose"
        return roles

    @cached_property
    def cutset(self) -> list[str]:
        return sorted({variable for variable, _ in self.cuts})

    @cached_property
    def neighbours(self) -> dict[str, list[str]]:
        """Each variable's neighbours on the tree."""
        neighbours: dict[str, list[str]] = {variable: [] for variable in self.states}
        for a, b in self.tree:
            neighbours[a].append(b)
            neighbours[b].append(a)
        return neighbours

    @cached_property
    def parents(self) -> dict[str, str | None]:
        """The tree hung from one leaf per component, in depth-first order: a parent comes before its children."""
        parents: dict[str, str | None] = {}
        for root in sorted(self.states, key=lambda variable: (len(self.neighbours[variable]), variable)):
            stack: list[tuple[str, str | None]] = [(root, None)]
            while stack:
                variable, parent = stack.pop()
                if variable not in parents:
                    parents[variable] = parent
                    stack += [(child, variable) for child in self.neighbours[variable] if child != parent]
        return parents

    def children(self, variable: str) -> list[str]:
        return [other for other in self.neighbours[variable] if other != self.parents[variable]]

    @cached_property
    def roots(self) -> dict[str, str]:
        """The root of each variable's component."""
        roots: dict[str, str] = {}
        for variable, parent in self.parents.items():
            roots[variable] = variable if parent is None else roots[parent]
        return roots

    def check(self, max_relevant: float = math.inf) -> None:
        """Raise ModelError unless this is an associated tree. Call it first on a plan from outside."""
        for a, b in (*self.tree, *self.cuts, *self.loose):
            if a == b or a not in self.states or b not in self.states:
                raise ModelError(f"the plan's link {a}-{b} does not join two of its variables")
        if len(set(self.links)) < len(self.links):
            raise ModelError("the plan uses a link twice")
        if len(self.tree) != len(self.states) - len(set(self.roots.values())):
            raise ModelError("the plan's tree has a cycle")
        for a, b in (*self.cuts, *self.loose):
            if self.roots[a] != self.roots[b]:
                raise ModelError(f"the plan's tree does not connect {a} and {b}")
        if any(len(relevant) > max_relevant for _, relevant in self._relevant_sets()):
            raise ModelError(f"the plan has a relevant set of more than {max_relevant} variables")

    @cached_property
    def _relevant(self) -> dict[str, frozenset[str]]:
        return dict(self._relevant_sets())

    def _relevant_sets(self) -> Iterator[tuple[str, frozenset[str]]]:
        """The relevant set of the link from each variable to its parent: who has a copy on both sides of it."""
        copies: dict[str, dict[str, int]] = {name: {} for name in self.states}  # of each cutset variable, in a subtree
        total = dict.fromkeys(self.cutset, 1)
        whole: dict[str, set[str]] = {root: set() for root in self.roots.values()}
        for variable, host in self.cuts:
            copies[variable][variable] = copies[host][variable] = 1
            total[variable] += 1
            whole[self.roots[variable]].add(variable)
        if self.method == "conditioning":
            frozen = {root: frozenset(cutset) for root, cutset in whole.items()}
            yield from ((variable, frozen[root]) for variable, root in self.roots.items())
            return
        for variable, parent in reversed(self.parents.items()):
            below = copies.pop(variable)
            yield variable, frozenset(below)
            if parent is not None:
                above, below = (below, copies[parent]) if len(below) > len(copies[parent]) else (copies[parent], below)
                copies[parent] = above
                for name, count in below.items():
                    above[name] = above.get(name, 0) + count
                    if above[name] == total[name]:
                        del above[name]

    def relevant(self, a: str, b: str) -> frozenset[str]:
        """The paper's R_ab, for a tree link."""
        return self._relevant[a if self.parents[a] == b else b]

    def relevant_at(self, variable: str) -> frozenset[str]:
        """The paper's R_i."""
        return self._relevant[variable].union(*[self._relevant[child] for child in self.children(variable)])

    def axes(self, sender: str, receiver: str) -> frozenset[str]:
        """The variables of a message: the relevant set, and the receiver if the sender propagates to it."""
        relevant = self.relevant(sender, receiver)
        propagates = sender not in relevant and self.roles[sender].get(receiver) == "tree"
        return relevant | {receiver} if propagates else relevant

    @cached_property
    def orderings(self) -> dict[Link, tuple[str, ...]]:
        """The axes of each (sender, receiver) message, by name. Variables with one state need none."""
        fixed = {name for name, states in self.states.items() if states == 1}
        return {link: tuple(sorted(self.axes(*link) - fixed)) for a, b in self.tree for link in ((a, b), (b, a))}

    def entries(self, variables: Iterable[str]) -> int:
        return math.prod(map(self.states.__getitem__, variables))

    def table(self, variable: str) -> int:
        """The number of entries in a variable's table, which spans itself and its relevant set."""
        relevant = self.relevant_at(variable)
        return self.entries(relevant) * (1 if variable in relevant else self.states[variable])

    @cached_property
    def tables(self) -> dict[str, int]:
        return {variable: self.table(variable) for variable in self.states}

    @property
    def largest_table(self) -> int:
        return max(self.tables.values(), default=0)

    @cached_property
    def hops(self) -> int:
        """The longest path on the tree."""
        return round(self._longest_path(1.0, 0.0))

    @cached_property
    def latency(self) -> float:
        """Predicted seconds from the worst-placed variable's evidence to the last belief."""
        return self._longest_path(HOP_SECONDS, ENTRY_SECONDS)

    def _longest_path(self, per_hop: float, per_entry: float) -> float:
        height = dict.fromkeys(self.states, 0.0)
        longest = 0.0
        for variable, parent in reversed(self.parents.items()):
            if parent is not None:
                entries = min(self.entries(self.axes(variable, parent)), 2**512)  # stay within a float
                path = height[variable] + per_hop + per_entry * entries
                longest = max(longest, height[parent] + path)
                height[parent] = max(height[parent], path)
        return longest
