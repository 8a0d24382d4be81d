"""Logs drawn from a known model. `python -m support.drawn_logs`, run in test/, prints config/aisles.csv."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from lc_ros.inference.solver import calibrated
from lc_ros.model.model import Model


def draw_states(model: Model, times: np.ndarray, persistence: float, rng: np.random.Generator) -> np.ndarray:
    """A row per time and a column per robot. The whole network is drawn afresh, by enumeration, at random moments.

    So every snapshot has the model's distribution, and every robot on its own has exactly this persistence.
    """
    robots, names = calibrated(model).variables.values(), list(model.variables)
    every = np.array(list(itertools.product(*(range(len(robot.states)) for robot in robots))))
    logs = sum(robot.log_prior[every[:, column]] for column, robot in enumerate(robots))
    for a, b in model.links:
        logs = logs + model.log_table((a, b))[every[:, names.index(a)], every[:, names.index(b)]]
    weights = np.exp(logs - logs.max())
    afresh = rng.random(len(times)) > np.exp(-np.diff(times, prepend=times[0]) / persistence)
    return every[rng.choice(len(every), len(times), p=weights / weights.sum())][afresh.cumsum()]


def draw_readings(model: Model, states: np.ndarray, rng: np.random.Generator, errors_last: int = 1) -> np.ndarray:
    """The luck of each sensor is drawn afresh every `errors_last` rows."""
    luck = rng.random(states.shape)[np.arange(len(states)) // errors_last]
    readings = np.empty_like(states)
    for column, robot in enumerate(model.variables.values()):
        chances = np.array(list(robot.sensor.values())).T[states[:, column]]
        order = np.argsort(-chances, axis=1, kind="stable")  # so that bad luck means an error in any state
        rank = (luck[:, column, None] > np.take_along_axis(chances, order, 1).cumsum(axis=1)[:, :-1]).sum(axis=1)
        readings[:, column] = order[np.arange(len(states)), rank]
    return readings


def long_log(
    model: Model, times: Sequence[float], readings: np.ndarray | None = None, states: np.ndarray | None = None
) -> Iterator[str]:
    """The lines of a CSV file. A negative number is a gap."""
    given = {kind: table.tolist() for kind, table in (("reading", readings), ("state", states)) if table is not None}
    labels = [{"reading": [*robot.sensor, ""], "state": [*robot.states, ""]} for robot in model.variables.values()]
    yield ",".join(["time", "name", *given]) + "\n"
    for row, time in enumerate(times):
        for column, name in enumerate(model.variables):
            if any(cells := [labels[column][kind][table[row][column]] for kind, table in given.items()]):
                yield f"{time:.15g},{name},{','.join(cells)}\n"


def aisles() -> Iterator[str]:
    """Two hours of the six robots of config/aisles.yaml."""
    import networkx as nx

    from lc_ros import api

    graph = nx.relabel_nodes(nx.grid_2d_graph(2, 3), lambda cell: "r{}c{}".format(*cell))
    sensor = {"free": [0.85, 0.3], "blocked": [0.15, 0.7]}
    model = api.from_networkx(
        graph, states=["clear", "congested"], base_rate=[0.75, 0.25], sensor=sensor, link={"ising": 0.4}
    )
    times, rng = np.arange(0, 7200, 15), np.random.default_rng(0)
    states = draw_states(model, times, 60, rng)
    return long_log(model, times, draw_readings(model, states, rng), states)


if __name__ == "__main__":
    print(*aisles(), sep="", end="")
