"""Where logs come in: tables and ROS bags."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from lc_ros.formats.logs.bag import is_bag, read_bag
from lc_ros.formats.logs.table import read_table
from lc_ros.formats.source import error_at
from lc_ros.model.log import Log, distinct, filled_in, select
from lc_ros.model.model import Model


def load_log(path: str, model: Model, truth: str | None = None, namespace: str = "/") -> Log:
    """States beside readings are the truth, unless `truth` names a file of it. States on their own are evidence."""
    log = _read(path, model, namespace, states_only=False)
    if truth is None:
        if not log.evidence:
            return replace(log, evidence=log.truth, truth={})
        return replace(log, truth=filled_in(log.truth, model, log.times[-1]))
    other = _read(truth, model, namespace, states_only=True)
    states = other.truth or select(other.evidence, lambda rows: rows.test(lambda told: told.evidence.state is not None))
    if not states:
        raise error_at(truth, None, "", "holds no states; head a table of the truth `time,name,state`")
    times = distinct(series.times for series in states.values())
    if times[0] > log.times[-1] + np.ptp(log.times) or times[-1] < log.times[0]:
        raise error_at(
            truth,
            None,
            "",
            f"runs from {times[0]:.15g} to {times[-1]:.15g} s, and {path} from {log.times[0]:.15g} to "
            f"{log.times[-1]:.15g} s; give both by the same clock",
        )
    return Log(times=log.times, evidence=log.evidence or log.truth, truth=filled_in(states, model, log.times[-1]))


def _read(path: str, model: Model, namespace: str, states_only: bool) -> Log:
    if is_bag(Path(path)):
        return read_bag(Path(path), model, namespace)
    return read_table(path, model, states_only)
