"""The models that benchmarks and tests share."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from lc_ros.model.model import Model, Settings
from lc_ros.model.potentials import Ising
from lc_ros.model.variable import Variable

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
LIMIT = 1000  # bytes; the heartbeats of `many_states_file` are shorter, and its matrices longer


class Skipped(Exception):
    """Something that a benchmark needs is absent."""


def uai(name: str) -> Path:
    path = DATA / "uai" / f"{name}.uai"
    if not path.exists():
        raise Skipped(f"{path} is absent")
    return path


def published(name: str) -> tuple[list[list[float]], float]:
    """A UAI instance's marginals and log10 Z."""
    words = iter(Path(f"{uai(name)}.MAR").read_text().split()[2:])
    marginals = [[float(next(words)) for _ in range(int(states))] for states in words]
    return marginals, float(Path(f"{uai(name)}.PR").read_text().split()[1])


def differences(ours: Any, theirs: Any) -> list[float]:
    """The largest difference in each of two lists of marginals."""
    return [float(np.abs(np.subtract(a, b)).max()) for a, b in zip(ours, theirs, strict=True)]


def named(graph: nx.Graph) -> nx.Graph:
    return nx.relabel_nodes(graph, {node: f"n{index}" for index, node in enumerate(graph)})


def spin_glass(graph: nx.Graph, seed: int, coupling: float = 1.0, field: float = 0.3, **settings: Any) -> Model:
    """Ising, with couplings uniform in +-coupling and fields uniform in +-field."""
    rng, graph = np.random.default_rng(seed), named(graph)
    robots = {
        name: Variable(name, ("down", "up"), rng.uniform(-field, field) * np.array([-1.0, 1.0])) for name in graph
    }
    links = {link: Ising(rng.uniform(-coupling, coupling)) for link in graph.edges}
    return Model(robots, links, settings=Settings(**settings))


def grid_file(folder: str, rows: int, columns: int, **inference: Any) -> str:
    """Write a grid of robots with uneven priors, and return the file's path."""
    rng, path = np.random.default_rng(0), Path(folder, f"grid_{rows}x{columns}.yaml")
    model = {
        "version": 1,
        "grid": {"rows": rows, "columns": columns},
        "defaults": {
            "states": ["clear", "congested"],
            "link": {"ising": 0.4},
            "actions": {"go": [1, -4], "wait": [0, 0]},
        },
        "robots": {f"r{r}c{c}": {"prior": [1, rng.uniform(0.5, 2)]} for r in range(rows) for c in range(columns)},
        "inference": inference,
    }
    path.write_text(json.dumps(model))
    return str(path)


def many_states_file(folder: str | Path) -> Path:
    """A 2x2 grid with 24 states, whose matrices have 4.6 kB."""
    path = Path(folder, "many_states.yaml")
    defaults = {"states": [f"s{k}" for k in range(24)], "link": {"potts": 1.0}}
    path.write_text(json.dumps({"version": 1, "grid": {"rows": 2, "columns": 2}, "defaults": defaults}))
    return path
