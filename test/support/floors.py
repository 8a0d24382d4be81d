"""Small route graphs, written as Nav2 keeps them."""

import json

from lc_ros.formats.load import load_model

KEYS = "states: [clear, jammed], base_rate: [0.9, 0.1], slowdown: [1, 5], link: {ising: 0.5}"
SENSING = f"{KEYS}, persistence: 120, independent_after: 5, sensor: {{free: [0.97, 0.05], blocked: [0.03, 0.95]}}"


def floor_model(folder, nodes, edges, variables="lanes", keys=KEYS, more=""):
    """`nodes` maps a number to a position. An edge is a start and an end, and then any points on the way."""
    features = [
        {"properties": {"id": id}, "geometry": {"type": "Point", "coordinates": list(at)}} for id, at in nodes.items()
    ]
    for id, (a, b, *way) in enumerate(edges):
        line = {"type": "LineString", "coordinates": [nodes[a], *way, nodes[b]]}
        features.append({"properties": {"id": 1000 + id, "startid": a, "endid": b}, "geometry": line})
    (folder / "floor.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    layout = f"layout: {{file: floor.geojson, variables: {variables}}}"
    (folder / "floor.yaml").write_text(f"version: 1\nfleet: [amr1, amr2]\n{layout}\ndefaults: {{{keys}}}\n{more}")
    return load_model(folder / "floor.yaml")


def lattice(rows, columns, spacing=4):
    """The nodes and edges of a grid whose lanes go both ways."""
    nodes = {r * columns + c: (c * spacing, r * spacing) for r in range(rows) for c in range(columns)}
    steps = [(0, spacing), (spacing, 0)]
    apart = {(a, b): (abs(x - u), abs(y - v)) for a, (x, y) in nodes.items() for b, (u, v) in nodes.items()}
    return nodes, [pair for pair, step in apart.items() if step in steps]


def both_ways(lanes):
    return [edge for a, b, *way in lanes for edge in ((a, b, *way), (b, a, *way[::-1]))]
