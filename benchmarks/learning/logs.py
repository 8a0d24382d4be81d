"""Loading a log of a million rows."""

from __future__ import annotations

import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from time import process_time
from typing import Any

import networkx as nx

from benchmarks.isolated import isolated
from lc_ros import api
from lc_ros.formats.logs import load_log

_ROBOTS, _ROWS = 100, 10**6
_READINGS = ("free", "blocked")


def _load(path: str) -> dict[str, Any]:
    sensor = dict(zip(_READINGS, ([0.8, 0.3], [0.2, 0.7])))
    model, start = api.from_networkx(nx.empty_graph(_ROBOTS), states=["clear", "jam"], sensor=sensor), process_time()
    rows = sum(map(len, load_log(path, model).evidence.values()))
    return {"rows": rows, "seconds": round(process_time() - start, 1)}


def run() -> dict[str, Any]:
    def long(count: int, time: Any) -> Any:
        yield "time,name,reading\n"
        for row in range(count):
            yield f"{time(row * 7919 % count / 8)},n{row % _ROBOTS},{_READINGS[row % 7 % 2]}\n"

    def wide() -> Any:
        yield f"time;{';'.join(f'n{robot}' for robot in range(_ROBOTS))}\n"
        for row in range(_ROWS // _ROBOTS):
            yield f"{row};{';'.join(_READINGS[(row + robot) % 7 % 2] for robot in range(_ROBOTS))}\n"

    files = {
        "one row": long(1, str),
        "long, unsorted, seconds": long(_ROWS, str),
        "long, unsorted, ISO times": long(
            _ROWS, lambda s: f"{(datetime(2024, 3, 1) + timedelta(seconds=s)).isoformat()}Z"
        ),
        "wide": wide(),
    }
    with tempfile.TemporaryDirectory() as folder:
        path, figures = Path(folder, "log.csv"), {}
        for name, lines in files.items():
            path.write_text("".join(lines))
            figures[name] = isolated(_load, str(path)) | {"file_mb": round(path.stat().st_size / 1e6)}
        return figures
