"""UAI 2014 instances under the default budget, against their published answers."""

from __future__ import annotations

import math
from time import perf_counter
from typing import Any

from benchmarks.isolated import isolated
from lc_ros.formats.load import load_model
from lc_ros.inference.solver import Engine
from support.cases import differences, published, uai

NAMES = [
    "Grids_12",
    "Grids_15",
    "Grids_17",
    "ObjectDetection_11",
    "ObjectDetection_15",
    "Segmentation_11",
    "DBN_11",
    "CSP_11",
]


def solve(name: str) -> dict[str, Any]:
    (marginals, log10_z), start = published(name), perf_counter()
    solver = Engine(load_model(uai(name)))
    solution = solver.solve()
    return {
        "seconds": perf_counter() - start,
        "largest_table": solver.plan.largest_table,
        "difference": max(differences(solution.beliefs.values(), marginals)),
        "log10_z": solution.log_z / math.log(10),
        "published_log10_z": log10_z,
    }


def run() -> dict[str, Any]:
    return {name: isolated(solve, name) for name in NAMES if uai(name)}
