"""The numbers of config/deliveries.yaml: fitted to a shift of the built-in simulator, and scored on another."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from lc_ros import api
from lc_ros.model.examples import config_dir
from lc_ros.model.model import Model
from lc_ros.model.variable import Evidence
from support.shift import Shift

_TRUTH_EVERY = 10  # seconds


class _Logged(Shift):
    def __init__(self, model: Model, seed: int) -> None:
        super().__init__(model, seed)
        self.lines = ["time,robot,place,reading,state\n"]

    def _tell(self, robot: str, lane: str, evidence: Evidence) -> None:
        super()._tell(robot, lane, evidence)
        self.lines.append(f"{self.time:.1f},{robot},{lane},{evidence.reading},\n")


def record(model: Model, seed: int, seconds: int, path: Path) -> Path:
    """What the robots' lidars read, beside the true states."""
    shift = _Logged(model, seed)
    while shift.run(_TRUTH_EVERY).time < seconds:
        states = {name: lane.states[name in shift.clutter.lanes] for name, lane in model.variables.items()}
        shift.lines += [f"{shift.time:.1f},,{name},,{state}\n" for name, state in states.items()]
    path.write_text("".join(shift.lines))
    return path


def judge(model: Model, fitted_log: Path, other_log: Path) -> dict[str, Any]:
    fitted = api.fit(model, fitted_log, shared=True)
    lane, models = fitted.model.default_variable, {"shipped": model, "fitted": fitted.model}
    return {
        "base_rate": lane.base_rate.round(3).tolist(),
        "persistence": lane.persistence,
        "independent_after": lane.independent_after,
        "sensor": {reading: chances.tolist() for reading, chances in lane.sensor.items()},
        "ising": fitted.model.default_link.coupling,
        "log_loss": {name: api.replay(own, other_log).scores["model"].log_loss for name, own in models.items()},
        "verdict": fitted.verdict,
    }


def run(seconds: int = 3600) -> dict[str, Any]:
    model = api.load(config_dir() / "deliveries.yaml")
    with tempfile.TemporaryDirectory() as folder:
        return judge(
            model, record(model, 0, seconds, Path(folder, "0")), record(model, 1, seconds // 3, Path(folder, "1"))
        )
