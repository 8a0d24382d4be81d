"""An associated tree that can be changed, one loop at a time."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from itertools import accumulate, pairwise
from operator import and_, or_
from typing import NamedTuple

from lc_ros.inference.plan import ENTRY_SECONDS, HOP_SECONDS
from lc_ros.inference.planner.graph import Arc, Graph


class Opening(NamedTuple):
    """A loop with one link taken out and all others on the tree, before that link is cut."""

    loop: list[int]  # the present tree path between the ends of a left-over link
    at: int  # the link taken out is the one before loop[at]; 0 is the left-over link itself
    path: list[int]  # the new tree path, between the ends of the link taken out
    spans: list[int]  # the variables in the table of each variable on the path
    relevant: list[int]  # the relevant set of each link on the path


class AssociatedTree:
    """A spanning tree, its cuts and its relevant sets. Links that are neither on the tree nor cut are loose.

    A variable is relevant on a link if it has copies on both sides. Exchanging a left-over link for a tree link on its
    loop moves no copy across any link off that loop, so a change costs time in proportion to the loop alone.
    """

    def __init__(self, graph: Graph, links: Iterable[Arc], cuts: Iterable[Arc] = ()) -> None:
        self.graph = graph
        self.copies = [1 << variable for variable in graph.variables]  # at each: itself, and the leaf copies hung on it
        self.relevant: list[dict[int, int]] = [{} for _ in graph.variables]  # R_ij for each tree neighbour j of i
        for a, b in links:
            self.relevant[a][b] = self.relevant[b][a] = 0
        for variable, host in cuts:
            self.copies[host] |= 1 << variable
        self.parents = list(graph.variables)  # the root is its own parent
        descent = self.descent()
        below, above = self.copies.copy(), [0] * len(graph.variables)
        for parent, child in reversed(descent):
            self.parents[child] = parent
            above[child] = below[parent]  # so far: the parent and the later siblings
            below[parent] |= below[child]
        outside, spans = [0] * len(graph.variables), self.copies.copy()
        for parent, child in descent:
            outside[child] = above[child] | outside[parent]
            outside[parent] |= below[child]  # for the siblings to come
            relevant = self.relevant[parent][child] = self.relevant[child][parent] = below[child] & outside[child]
            spans[parent] |= relevant
            spans[child] |= relevant
        self.tables = graph.entries(spans)

    def copy(self) -> AssociatedTree:
        twin = copy.copy(self)
        twin.copies, twin.parents, twin.tables = self.copies.copy(), self.parents.copy(), self.tables.copy()
        twin.relevant = [around.copy() for around in self.relevant]
        return twin

    def descent(self) -> list[Arc]:
        """The tree links as (parent, child), from variable 0 downwards."""
        links = [(0, child) for child in self.relevant[0]]
        for parent, variable in links:
            links += [(variable, child) for child in self.relevant[variable] if child != parent]
        return links

    def cuts(self) -> list[Arc]:
        return [(a, b) for link in self.graph.links for a, b in (link, link[::-1]) if self.copies[b] >> a & 1]

    def is_loose(self, a: int, b: int) -> bool:
        return not (b in self.relevant[a] or self.copies[a] >> b & 1 or self.copies[b] >> a & 1)

    def size(self) -> tuple[float, float]:
        """The largest table, and the sum of all."""
        return max(self.tables), sum(self.tables)

    def delays(self, links: Iterable[Arc], relevant: Iterable[int], per_entry: float = ENTRY_SECONDS) -> list[float]:
        """The seconds that a message takes over each of these links, if it had that relevant set."""
        axes = [span if span >> a & 1 else span | 1 << b for (a, b), span in zip(links, relevant)]
        return [HOP_SECONDS + per_entry * entries for entries in self.graph.entries(axes)]

    def latency(self, per_entry: float = ENTRY_SECONDS) -> float:
        """The delay of the slowest path."""
        links = self.descent()[::-1]
        heights, slowest = [0.0] * len(self.tables), 0.0
        delays = self.delays(links, [self.relevant[a][b] for a, b in links], per_entry)
        for (parent, child), delay in zip(links, delays):
            height = heights[child] + delay
            slowest = max(slowest, height + heights[parent])
            heights[parent] = max(height, heights[parent])
        return slowest

    def loop(self, a: int, b: int) -> list[int]:
        """The tree path from a to b, found by climbing from both ends in turn."""
        parents = self.parents
        from_a, from_b, seen = [a], [b], {a, b}
        while True:
            if parents[a] != a:
                a = parents[a]
                if a in seen:
                    return from_a + from_b[from_b.index(a) :: -1]
                seen.add(a)
                from_a.append(a)
            if parents[b] != b:
                b = parents[b]
                if b in seen:
                    return from_a[: from_a.index(b) + 1] + from_b[::-1]
                seen.add(b)
                from_b.append(b)

    def open(self, loop: list[int], at: int = 0) -> Opening:
        """What the tree would be with the link before loop[at] taken out. Nothing changes until `adopt`."""
        first, last = loop[0], loop[-1]
        beside = []  # for each variable on the loop, the copies that reach the loop there
        for before, variable, after in zip([last, *loop], loop, [*loop[1:], first]):
            span = self.copies[variable]
            if variable == first:
                span &= ~(1 << last)
            elif variable == last:
                span &= ~(1 << first)
            for other, relevant in self.relevant[variable].items():
                if other != before and other != after:
                    span |= relevant
            beside.append(span)
        beside = beside[at:] + beside[:at]
        ahead = [*accumulate(beside[:0:-1], or_)][::-1]
        relevant_sets = [*map(and_, accumulate(beside, or_), ahead)]
        spans = [*map(or_, beside, relevant_sets), beside[-1]]
        return Opening(loop=loop, at=at, path=loop[at:] + loop[:at], spans=spans, relevant=relevant_sets)

    def adopt(self, opening: Opening, cut: Arc | None) -> None:
        """Change to an opening. The link taken out becomes `cut`, as (loop cutset variable, host), or else loose."""
        loop, at, path, spans, relevant_sets = opening
        first, last = loop[0], loop[-1]
        self.copies[first] &= ~(1 << last)
        self.copies[last] &= ~(1 << first)
        if at:
            a, b = loop[at - 1], loop[at]
            del self.relevant[a][b], self.relevant[b][a]
            orphans = [last, *loop[:at]] if self.parents[a] == b else [first, *reversed(loop[at:])]
            for parent, child in pairwise(orphans):
                self.parents[child] = parent
        extra = 0
        if cut:
            extra = 1 << cut[0]
            self.copies[cut[1]] |= extra
        for a, b, relevant in zip(path, path[1:], relevant_sets):
            self.relevant[a][b] = self.relevant[b][a] = relevant | extra
        for variable, table in zip(path, self.graph.entries(spans, extra)):
            self.tables[variable] = table
