"""Model files of fleets that observe the lanes of a floor."""

from __future__ import annotations

import json
from pathlib import Path

import networkx as nx

from support.cases import DATA, Skipped

LANE = {
    "states": ["clear", "jammed"],
    "base_rate": [0.85, 0.15],
    "persistence": 240,
    "sensor": {"free": [0.8, 0.2], "blocked": [0.2, 0.8]},
    "actions": {"proceed": [1, -4], "reroute": [0, 0]},
    "link": {"ising": 0.3},
}


def fleet_file(folder: str, graph: Path, robots: int) -> str:
    path, fleet = Path(folder, f"{graph.stem}.yaml"), [f"amr{k}" for k in range(robots)]
    layout = {"file": str(graph), "variables": "lanes"}
    path.write_text(json.dumps({"version": 1, "fleet": fleet, "layout": layout, "defaults": LANE}))
    return str(path)


def nav2_warehouse() -> Path:
    if not (path := DATA / "routes" / "warehouse_graph.geojson").exists():
        raise Skipped(f"{path} is absent")
    return path


def aisles(folder: str, lanes: int, cross_aisles: int = 3, bays: int = 8) -> Path:
    """A route graph of at least so many lanes: parallel aisles, each with `bays` lanes between two cross aisles."""
    graph, length, x = nx.Graph(), (cross_aisles - 1) * bays, 0
    while graph.number_of_edges() < lanes:
        nx.add_path(graph, [(x, y) for y in range(length + 1)])
        graph.add_edges_from(((x - 1, y), (x, y)) for y in range(0, length + 1, bays) if x)
        x += 1
    ids = {node: number for number, node in enumerate(graph)}
    features = [({"id": ids[node]}, "Point", [3.0 * node[0], 2.0 * node[1]]) for node in graph]
    for a, b in graph.to_directed().edges:
        features.append(({"id": len(features), "startid": ids[a], "endid": ids[b]}, "MultiLineString", []))
    collection = [
        {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
        for properties, kind, coordinates in features
    ]
    path = Path(folder, f"aisles_{lanes}_{cross_aisles}.geojson")
    path.write_text(json.dumps({"type": "FeatureCollection", "features": collection}))
    return path
