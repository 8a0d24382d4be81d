"""A layout's floor, and the network whose variables are its lanes."""

import re
from dataclasses import replace
from itertools import combinations

from lc_ros.formats.layouts.outline import Outline
from lc_ros.formats.spelling import plain, respell
from lc_ros.model.floor import Edge, Floor, Lane, Vertex
from lc_ros.model.model import Link


def on_floor(outline: Outline, variables_are: str, has_fleet: bool) -> Outline:
    """`outline` has a variable for each node, under its legal name. The result has its nodes or its lanes."""
    if variables_are == "nodes":
        return outline.adding(floor=_floor(outline, variables_are, _lane_names(outline))) if outline.nodes else outline
    former, node_spellings = _lane_names(outline), outline.draft.spellings
    unspelt = {node: text for text, node in node_spellings.items() if _has_only_other_letters(text)}
    lane_names = former | (_encoded_names(former, unspelt) if has_fleet else {})
    floor = _floor(outline, variables_are, lane_names) if all(outline.variables.values()) else None
    lanes, spellings = Outline(file=outline.file, draft=outline.draft), {}
    meeting: dict[str, list[str]] = {}
    for ends, name in lane_names.items():
        lanes.add_variable(name, floor.lanes[name].middle if floor else None)
        if not unspelt.keys().isdisjoint(ends):
            spellings["_".join(unspelt.get(end, end) for end in ends)] = name
        for end in ends:
            meeting.setdefault(end, []).append(name)
    for names in meeting.values():
        for link in combinations(names, 2):
            lanes.add_link(*link)
    former_names = {name: former[ends] for ends, name in lane_names.items() if name != former[ends]}
    spellings |= {old: new for new, old in former_names.items()}
    lanes = lanes.adding(floor=floor, lane_ends={name: ends for ends, name in lane_names.items()})
    return lanes.adding(spellings=spellings, node_spellings=node_spellings, former_names=former_names)


def _floor(outline: Outline, variables_are: str, lane_names: dict[Link, str]) -> Floor:
    """Where a format has no edges of its own, a link is a straight lane in both directions."""

    def legal(name: str) -> str:
        return outline.draft.spellings.get(name, name)

    imported = {name: spelling for spelling, name in outline.draft.spellings.items()}
    nodes = {name: Vertex(id=imported.get(name, name), position=at) for name, at in outline.variables.items() if at}
    nodes |= {legal(name): node for name, node in outline.nodes.items()}
    edges = [replace(edge, start=legal(edge.start), end=legal(edge.end)) for edge in outline.edges] or [
        Edge(id="", start=a, end=b, path=(nodes[a].position, nodes[b].position))
        for link in outline.links
        for a, b in (link, link[::-1])
    ]
    between: dict[frozenset[str], list[Edge]] = {}
    for edge in edges:
        between.setdefault(frozenset((edge.start, edge.end)), []).append(edge)
    lanes = {name: Lane(ends=ends, edges=tuple(between[frozenset(ends)])) for ends, name in lane_names.items()}
    return Floor(variables_are=variables_are, nodes=nodes, lanes=lanes, occupancy=outline.occupancy)


def _lane_names(outline: Outline) -> dict[Link, str]:
    """A lane is called after its ends. No order in the file changes a name, or the order of the lanes."""
    rank = {name: k for k, name in enumerate(sorted(outline.variables, key=_counting_order))}
    pairs = [(a, b) if rank[a] < rank[b] else (b, a) for a, b in outline.links]
    names = respell(map(" ".join, pairs))
    return {pair: names[" ".join(pair)] for pair in sorted(pairs, key=lambda pair: (rank[pair[0]], rank[pair[1]]))}


def _has_only_other_letters(text: str) -> bool:
    """As a Chinese or Russian name has, of which `respell` keeps nothing."""
    return any(map(str.isalpha, text)) and not re.search("[a-z]", plain(text))


def _encoded_names(lanes: dict[Link, str], unspelt: dict[str, str]) -> dict[Link, str]:
    """Such a node is written in Punycode, as in a domain name. A counter would change whenever a node is added."""
    encoded = {node: f"xn {text.encode('punycode').decode()}" for node, text in unspelt.items()}
    texts = {ends: " ".join(encoded.get(end, end) for end in ends) for ends in lanes if encoded.keys() & ends}
    names = respell([*lanes.values(), *texts.values()])
    return {ends: names[text] for ends, text in texts.items()}


def _counting_order(name: str) -> tuple[str, str]:
    """n2 comes before n10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name
