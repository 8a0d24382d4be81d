"""What lc_scan reports with poses 10 cm and 2 degrees off: false readings, pallets found, lost robots, and the cost."""

from __future__ import annotations

import tempfile
import time
from collections import Counter
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.model.floor import Lane
from lc_ros.model.model import Model
from lc_ros.onboard.lidar import Mount
from lc_ros.onboard.localisation import Located
from support import sensing
from support.cases import DATA
from support.sensing import PERIOD, Box, Errors, Lidar, Trials, count

LIDARS = {"8 m": Lidar(), "3.5 m": Lidar(Mount(-0.03, 0, 0), reach=3.5, no_echo=0.0)}

_LOST_FOR = 100  # scans, after which the robot is lost in another direction


def _on_floor(model: Model, lidar: Lidar) -> dict[str, Any]:
    trials, poses = Trials(model, lidar), list(sensing.tour(model.floor))
    clear = trials.run(poses)
    cases = {lane: case for lane in model.floor.lanes if (case := trials.pallet_on(lane))}
    found = sum(trials.run(way, [pallet])[lane, True] > 0 for lane, (pallet, way) in cases.items())

    def when_lost(metres: float, degrees: float) -> dict[str, int]:
        parts = (poses[start : start + _LOST_FOR] for start in range(0, len(poses), _LOST_FOR))
        readings = sum((trials.run(part, errors=trials.lost(metres, degrees)) for part in parts), Counter())
        return {"free": count(readings, False), "blocked": count(readings, True)}

    return {
        "blocked, of all readings": [count(clear, True), clear.total()],
        "lanes seen, of all": [len({lane for lane, _ in clear}), len(model.floor.lanes)],
        "pallets found, of all": [found, len(cases)],
        "1 m off": when_lost(1, 0),
        "20 degrees off": when_lost(0, 20),
    }


def _on_real_scans(model: Model) -> dict[str, Any]:
    trials, log = Trials(model), list(sensing.carmen_log(DATA / "lidar/freiburg-079-corrected.log.gz"))
    clear = sensing.replayed(trials.sensor(), log, Errors(trials.rng))
    cases = list(sensing.pallets_in(log, model.floor, trials.rng))
    found = sum(sensing.replayed(trials.sensor(), part, Errors(trials.rng))[lane, True] > 0 for lane, part in cases)
    return {
        "blocked, of all readings": [count(clear, True), clear.total()],
        "lanes seen, of all": [len({lane for lane, _ in clear}), len(model.floor.lanes)],
        "pallets found, of all": [found, len(cases)],
        "1 m off": sensing.replayed(trials.sensor(), log, trials.lost(1, 0)).total(),
        "20 degrees off": sensing.replayed(trials.sensor(), log, trials.lost(0, 20)).total(),
    }


def _tenfold(model: Model) -> Model:
    """Ten copies of the floor and its map, side by side."""
    cells, cell = model.floor_map.cells, model.floor_map.resolution

    def moved(lane: Lane, right: int, up: int) -> Lane:
        shift = np.array([right * cells.shape[1], up * cells.shape[0]]) * cell
        return replace(lane, edges=tuple(replace(e, path=tuple(map(tuple, e.path + shift))) for e in lane.edges))

    copies = product(model.floor.lanes.items(), range(2), range(5))
    lanes = {f"{name}_{right}_{up}": moved(lane, right, up) for (name, lane), right, up in copies}
    floor_map = replace(model.floor_map, cells=np.tile(cells, (5, 2)))
    return replace(model, floor=replace(model.floor, lanes=lanes), floor_map=floor_map)


def _cost(model: Model) -> dict[str, float]:
    """Of the scans that are used, with seven pallets about. The two floors take turns."""
    small, large = Trials(model), Trials(_tenfold(model))
    poses, errors = list(sensing.tour(model.floor))[:400], Errors(small.rng)
    pallets = [Box(complex(*lane.middle) + 1j) for lane in list(model.floor.lanes.values())[::6]]
    sensors, seconds = [small.sensor(), large.sensor()], np.zeros(2)
    for step, pose in enumerate(poses):
        scan, located = (
            small.lidar.scan(small.map, pose, pallets, small.rng),
            Located(step * PERIOD, errors.add_to(pose)),
        )
        for which in (step % 2, 1 - step % 2):
            start = time.process_time()
            sensors[which].scan(located.time, scan)
            sensors[which].pose(located)
            seconds[which] += time.process_time() - start
    return {
        "ms a scan": round(1e3 * seconds[0] / sensors[0].looks, 2),
        "ten times the floor": round(seconds[1] / seconds[0], 2),
    }


def run() -> dict[str, Any]:
    floors, figures = {"shipped": load_model(config_dir() / "deliveries.yaml")}, {}
    if DATA.is_dir():
        with tempfile.TemporaryDirectory() as folder:
            floors["depot"], office = (
                sensing.mapped_model(Path(folder), DATA / graph, DATA / floor_map)
                for graph, floor_map in (
                    ("routes/depot_graph.geojson", "routes/depot.yaml"),
                    ("lidar/freiburg-079.geojson", "lidar/freiburg-079.yaml"),
                )
            )
        figures = {"cost on the depot": _cost(floors["depot"]), "real scans": _on_real_scans(office)}
    return figures | {
        f"{name}, {kind}": _on_floor(floors[name], LIDARS[kind]) for name, kind in product(floors, LIDARS)
    }
