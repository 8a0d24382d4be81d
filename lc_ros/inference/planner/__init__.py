"""Choose the associated tree."""

from __future__ import annotations

from dataclasses import replace

from lc_ros.inference.plan import Network, Plan, pair
from lc_ros.model.errors import ModelError
from lc_ros.model.fleet import GivenTree, Link, Settings

Adjacency = dict[str, list[str]]


def make_plan(network: Network, settings: Settings, budget: int) -> Plan:
    """The best plan found for `settings.method`, which may be over budget."""
    around: Adjacency = {robot: [] for robot in sorted(network.states)}
    for a, b in sorted(network.links):
        around[a].append(b)
        around[b].append(a)
    shallow = [link for part in _parts(around) for link in _breadth_first(around, part[len(part) // 2])[1]]
    if settings.method in ("loopy", "trw"):
        return Plan(network.states, tuple(shallow), (), dict.fromkeys(network.links, 1.0), settings.method)
    deep = [link for part in _parts(around) for link in _sweep(around, part[-1])]
    if settings.method == "clustering":
        rank = {robot: i for i, (_, robot) in enumerate(deep)}
        cuts = tuple((a, b) if rank.get(a, -1) < rank.get(b, -1) else (b, a) for a, b in network.links)
        return Plan(network.states, tuple(deep), cuts, method="clustering")
    plans = [_complete(network, tree, settings.given or GivenTree()) for tree in (deep, shallow)]
    if settings.method == "conditioning":
        return replace(plans[1], method="conditioning")
    fitting = [plan for plan in plans if plan.largest_table <= budget]
    if fitting and settings.minimize == "latency":
        return min(fitting, key=lambda plan: plan.latency)
    if not fitting and settings.method == "bounded":
        loose = dict.fromkeys(sorted(set(network.links) - {pair(*link) for link in shallow}), 1.0)
        return Plan(network.states, tuple(shallow), (), loose, "bounded")
    return min(plans, key=lambda plan: plan.largest_table)


def _breadth_first(around: Adjacency, root: str) -> tuple[dict[str, int], list[Link]]:
    distance, tree, queue = {root: 0}, [], [root]
    for a in queue:
        for b in around[a]:
            if b not in distance:
                distance[b] = distance[a] + 1
                tree.append((a, b))
                queue.append(b)
    return distance, tree


def _parts(around: Adjacency) -> list[list[str]]:
    parts, seen = [], set[str]()
    for robot in around:
        if robot not in seen:
            parts.append(list(_breadth_first(around, robot)[0]))
            seen.update(parts[-1])
    return parts


def _sweep(around: Adjacency, start: str) -> list[Link]:
    first = _breadth_first(around, start)[0]
    second = _breadth_first(around, min(first, key=lambda r: (r == start, len(around[r]), first[r])))[0]
    tree, seen, stack = [], {start}, [start]
    while stack:
        ahead = [robot for robot in around[stack[-1]] if robot not in seen]
        if ahead:
            robot = min(ahead, key=lambda r: first[r] + second[r])
            tree.append((stack[-1], robot))
            seen.add(robot)
            stack.append(robot)
        else:
            stack.pop()
    return tree


def _complete(network: Network, preferred: list[Link], given: GivenTree) -> Plan:
    leader = {robot: robot for robot in network.states}

    def find(robot: str) -> str:
        while leader[robot] != robot:
            leader[robot] = leader[leader[robot]]
            robot = leader[robot]
        return robot

    rank = {robot: i for i, (_, robot) in enumerate(preferred)}
    cut = {pair(*link): link for link in given.cuts}
    rest = sorted([*preferred, *network.links], key=lambda link: (pair(*link) in cut, any(r in given.cutset for r in link)))
    tree = []
    for a, b in (*given.tree, *rest):
        if pair(a, b) not in network.links:
            raise ModelError(f"the given tree has {a}-{b}, which is not a link")
        ends = find(a), find(b)
        if ends[0] != ends[1]:
            leader[ends[0]] = ends[1]
            tree.append(pair(a, b))
    cuts = []
    for link in sorted(set(network.links) - set(tree)):
        a, b = sorted(link, key=lambda robot: (robot not in given.cutset, rank.get(robot, -1)))
        cuts.append(cut.get(link, (a, b)))
    return Plan(network.states, tuple(tree), tuple(cuts))
