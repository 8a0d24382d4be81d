"""Where the numbers of config/deliveries.yaml come from: a fit to readings alone, among the simulators' jams.

Eight hours of lidar scans would take too long to simulate, so the robots read lanes as the study's good sensor does.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from benchmarks.studies import deliveries_knowledge as knowledge
from benchmarks.studies.deliveries import FITTED_SECONDS, SENSORS
from benchmarks.studies.deliveries_shift import SPEED, Shift
from lc_ros import api
from lc_ros.model.examples import config_dir
from lc_ros.onboard.routing import Router

_SEED = 100  # on which nothing is scored


def run() -> dict[str, Any]:
    model = api.load(config_dir() / "deliveries.yaml")
    shift = Shift(model=model, router=Router(model, SPEED), sensor=SENSORS["good"], seed=_SEED, seconds=FITTED_SECONDS)
    knowledge.work([shift], knowledge.nothing(model))
    fitted = knowledge.fitted(model, replace(knowledge.log_of_shift(shift, by_observer=True), truth={}))
    lane = next(iter(fitted.variables.values()))
    return {"jammed": lane.long_run[1], "persistence": lane.persistence, "ising": fitted.default_link.coupling}
