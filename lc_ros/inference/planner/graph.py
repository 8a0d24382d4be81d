"""One connected component of a network, with its variables numbered, as the heuristics see it."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property

from lc_ros.inference.plan import Network, pair
from lc_ros.model.model import Link

Arc = tuple[int, int]  # a link, from one numbered variable to another
Around = Mapping[int, Collection[int]]  # the neighbours of each variable that is yet to be eliminated

ASTRONOMICAL = 2.0**500  # larger tables are not told apart, so that even their squares fit a float


class Graph:
    """Variables are numbered in the order of their names. A set of variables is an int, with bit i for variable i."""

    def __init__(self, network: Network, names: Iterable[str], links: Iterable[Link]) -> None:
        self.names = sorted(names)
        self.numbers = {name: variable for variable, name in enumerate(self.names)}
        self.variables = range(len(self.names))
        self.states = [network.states[name] for name in self.names]
        self.positions = [network.positions[name] for name in self.names if name in network.positions]
        self.neighbours: list[dict[int, float]] = [{} for _ in self.variables]  # each with the link's strength
        self.links: list[Arc] = []
        for link in links:
            a, b = self.numbers[link[0]], self.numbers[link[1]]
            self.neighbours[a][b] = self.neighbours[b][a] = network.links[link]
            self.links.append((a, b))

    @cached_property
    def choices(self) -> list[list[int]]:
        """Each variable's neighbours, in a form to draw from."""
        return [list(others) for others in self.neighbours]

    @cached_property
    def bits(self) -> list[int]:
        """The logarithm of each variable's number of states, in whole units so that sums are exact."""
        return [round(64 * math.log2(states)) for states in self.states]

    @cached_property
    def typical_states(self) -> float:
        """The factor by which one more variable enlarges a table."""
        return max(2.0, math.exp(sum(map(math.log, self.states)) / len(self.states)))

    @cached_property
    def _alphabets(self) -> list[tuple[int, list[float]]]:
        """For each number of states: the variables that have it, and its powers."""
        members: dict[int, int] = {}
        for variable, states in enumerate(self.states):
            members[states] = members.get(states, 0) | 1 << variable
        alphabets = []
        for states, variables in members.items():
            powers = [1.0]
            for _ in range(variables.bit_count()):
                powers.append(min(powers[-1] * states, ASTRONOMICAL))
            alphabets.append((variables, powers))
        return alphabets

    def entries(self, spans: Sequence[int], extra: int = 0) -> list[float]:
        """The size of a table over each of these sets of variables, with the set `extra` added to all."""
        if len(self._alphabets) == 1:
            powers = self._alphabets[0][1]
            return [powers[(span | extra).bit_count()] for span in spans]
        sizes = [1.0] * len(spans)
        for variables, powers in self._alphabets:
            sizes = [size * powers[((span | extra) & variables).bit_count()] for size, span in zip(sizes, spans)]
        return [min(size, ASTRONOMICAL) for size in sizes]

    def degree(self, variable: int) -> int:
        return len(self.neighbours[variable])

    def distances(self, source: int) -> dict[int, int]:
        """Hops from `source` to every variable, nearest first."""
        distances, queue = {source: 0}, [source]
        for variable in queue:
            hops = distances[variable] + 1
            for other in self.neighbours[variable]:
                if other not in distances:
                    distances[other] = hops
                    queue.append(other)
        return distances

    def named(self, edges: Iterable[Arc]) -> list[Link]:
        return [(self.names[a], self.names[b]) for a, b in edges]

    def named_pairs(self, edges: Iterable[Arc]) -> list[Link]:
        """The names of undirected links."""
        return [pair(*link) for link in self.named(edges)]


class Forest:
    """A growing set of links that refuses to close a loop (union-find)."""

    def __init__(self, variables: int) -> None:
        self._leaders = list(range(variables))

    def leader(self, variable: int) -> int:
        """The same variable for all that are connected."""
        leaders = self._leaders
        while leaders[variable] != variable:
            leaders[variable] = leaders[leaders[variable]]
            variable = leaders[variable]
        return variable

    def join(self, a: int, b: int) -> bool:
        """Add a link, unless its ends are connected already. The leader of `a` leads on."""
        a, b = self.leader(a), self.leader(b)
        self._leaders[b] = a
        return a != b


def spanning_tree(graph: Graph, preferred: Iterable[Arc]) -> list[Arc]:
    """Kruskal's algorithm: take the links in this order, except those that would close a loop."""
    forest, tree = Forest(len(graph.variables)), list[Arc]()
    for link in preferred:
        if len(tree) == len(graph.variables) - 1:
            break
        if forest.join(*link):
            tree.append(link)
    return tree


def components(network: Network) -> list[Graph]:
    """The connected components, those with most links first."""
    numbers = {name: variable for variable, name in enumerate(sorted(network.states))}
    forest = Forest(len(numbers))
    for a, b in network.links:
        forest.join(numbers[a], numbers[b])
    parts: dict[int, tuple[list[str], list[Link]]] = {}
    for name, variable in numbers.items():
        parts.setdefault(forest.leader(variable), ([], []))[0].append(name)
    for link in sorted(network.links):
        parts[forest.leader(numbers[link[0]])][1].append(link)
    return sorted((Graph(network, *part) for part in parts.values()), key=lambda graph: -len(graph.links))
