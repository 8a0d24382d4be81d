"""Real traffic on Los Angeles highways. The speeds are measured; the sensors that report on them are simulated."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from lc_ros.formats.load import load_model
from support.cases import DATA, Skipped
from support.drawn_logs import draw_readings, long_log

STEP, DAY = 300, 288  # seconds between rows, and rows
START = 1_330_560_000  # Thursday 1 March 2012, with the roads' own clock counted as UTC


def lc_ros(*words: object) -> tuple[dict[str, Any], dict[str, float]]:
    """The command's JSON, and its seconds from start to exit."""
    start, command = os.times(), [sys.executable, "-m", "lc_ros.cli.main", *map(str, words), "--json"]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    _, _, user, system, elapsed = np.subtract(os.times(), start).tolist()
    return json.loads(output), {"elapsed": round(elapsed, 1), "processor": round(user + system, 1)}


class Roads:
    """Each detector is linked to its three closest, and congested below 40 mph. Files go to `folder`."""

    def __init__(self, folder: Path, detectors: int | None = None) -> None:
        if not (DATA / "traffic").is_dir():
            raise Skipped(f"{DATA / 'traffic'} is absent")
        speeds, closeness = (
            np.loadtxt(DATA / "traffic" / f"los_{name}.csv", delimiter=",") for name in ("speed", "adj")
        )
        np.fill_diagonal(closeness, 0)
        graph, nearest = nx.empty_graph(len(closeness)), np.argsort(-closeness, axis=1, kind="stable")[:, :3]
        graph.add_edges_from((a, b) for a, row in enumerate(nearest.tolist()) for b in row if closeness[a, b] > 0)
        centre = min(max(nx.connected_components(graph), key=len))
        kept = sorted(list(nx.bfs_tree(graph, centre))[:detectors] if detectors else graph)
        names = {index: f"d{speeds[0, index]:.0f}" for index in kept}
        sections = {
            "version": 1,
            "defaults": {
                "states": ["clear", "congested"],
                "sensor": {"free": [0.75, 0.25], "blocked": [0.25, 0.75]},
                "link": {"ising": 0.4},
            },
            "robots": list(names.values()),
            "links": [[names[a], names[b]] for a, b in graph.edges if a in names and b in names],
        }
        self.folder, self.path, self.states = folder, folder / "roads.yaml", (speeds[1:, kept] < 40).astype(int)
        self.path.write_text(json.dumps(sections))
        self.model = load_model(self.path)

    def readings(self, seed: int, dead: float = 0.0, errors_last: int = 1) -> np.ndarray:
        rng = np.random.default_rng(seed)
        readings = draw_readings(self.model, self.states, rng, errors_last)
        readings[:, rng.permutation(readings.shape[1])[: round(dead * readings.shape[1])]] = -1
        return readings

    def log(self, rows: range, readings: np.ndarray | None, truth: bool = True) -> Path:
        tables = [None if table is None else table[rows] for table in (readings, self.states if truth else None)]
        times = START + STEP * np.array(rows)
        (path := self.folder / "log.csv").write_text("".join(long_log(self.model, times, *tables)))
        return path

    def fit(self, days: int, readings: np.ndarray | None, truth: bool = True) -> tuple[Path, dict[str, float]]:
        """To the first days."""
        out = self.folder / "fitted.yaml"
        return out, lc_ros(
            "fit", self.path, self.log(range(days * DAY), readings, truth), "--out", out, "--time-zone", "UTC"
        )[1]


def day(number: int) -> range:
    return range((number - 1) * DAY, number * DAY)
