"""`Robot.decide` for a whole model at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from lc_ros.model.potentials import Array
from lc_ros.model.robot import ROUNDING, Robot


class Decisions:
    """Remembers each robot's last decision, which costs nothing to keep."""

    def __init__(self, robots: Mapping[str, Robot]) -> None:
        self._order = dict.fromkeys(robots, "")
        alike: dict[tuple[int, int], dict[str, int]] = {}
        start = 0
        for name, robot in robots.items():
            alike.setdefault((len(robot.states), len(robot.actions)), {})[name] = start
            start += len(robot.states)
        self._groups = [_Group([robots[name] for name in starts], starts) for starts in alike.values()]

    def update(self, beliefs: Array) -> dict[str, str]:
        """From all the probabilities, robot after robot."""
        decisions = self._order.copy()
        for group in self._groups:
            decisions.update(zip(group.names, group.update(beliefs), strict=True))
        return decisions


class _Group:
    """Robots with as many states and actions as each other, a row for each."""

    def __init__(self, robots: Sequence[Robot], starts: Mapping[str, int]) -> None:
        self.names = list(starts)
        self._rows = np.arange(len(robots))
        self._states = np.add.outer([*starts.values()], np.arange(len(robots[0].states)))
        self._choices = np.array([tuple(robot.actions) or robot.states for robot in robots], dtype=object)
        self._utilities = np.array([[*robot.actions.values()] for robot in robots]) if robots[0].actions else None
        self._costs = np.array([robot.switching_cost for robot in robots])
        self._current: np.ndarray | None = None

    def update(self, beliefs: Array) -> list[str]:
        expected = sizes = beliefs[self._states]
        if self._utilities is not None:
            terms = self._utilities * expected[:, None]
            expected, sizes = terms.sum(axis=2), abs(terms).sum(axis=2)
        if self._current is not None:
            expected[self._rows, self._current] += self._costs
        doubt = ROUNDING * sizes
        self._current = (expected + doubt >= (expected - doubt).max(axis=1, keepdims=True)).argmax(axis=1)
        return list(self._choices[self._rows, self._current].tolist())
