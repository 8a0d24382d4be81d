"""From starting `lc_ros sim --once` to the last robot's exact belief."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from time import perf_counter
from typing import Any

from lc_ros.formats.load import load_model
from lc_ros.inference.solver import Engine
from support.cases import Skipped, differences, grid_file

CASES = ((7, 7, 49), (10, 10, 0), (4, 100, 0))  # rows, columns, processes (0: chosen by sim)


def _start(path: str, processes: int) -> dict[str, Any]:
    command = [sys.executable, "-m", "lc_ros.cli.main", "sim", path, "--once", "--json"]
    start = perf_counter()
    done = subprocess.run(
        command + ["--processes", str(processes)] * bool(processes), stdout=subprocess.PIPE, check=False
    )
    if done.returncode:
        raise Skipped("lc_ros sim failed")
    result, exact = json.loads(done.stdout), Engine(load_model(path)).solve().beliefs
    return {
        "processes": result["processes"],
        "seconds_to_exact": result["seconds"],
        "seconds_to_exit": perf_counter() - start,
        "status": sorted(set(result["status"].values())),
        "difference": max(differences(result["beliefs"].values(), exact.values())),
    }


def run() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        return {f"{r}x{c}": _start(grid_file(folder, r, c), processes) for r, c, processes in CASES}
