"""A decision as a speed limit, on a topic that Nav2's own speed zones share and where the last message wins."""

import math
from collections.abc import Collection
from typing import NamedTuple

from lc_ros.model.model import Model

REPEAT_SECONDS = 1.0
_LIFTS = 3  # times that a lifted limit is repeated


class Limit(NamedTuple):
    """As nav2_msgs/SpeedLimit, where 0 means no limit and so nothing means stop."""

    value: float
    percentage: bool = True


NO_LIMIT = Limit(value=0.0)


def slow_actions(model: Model, robot: str, proceed: str) -> set[str]:
    """What the robot may decide instead of `proceed`; nothing if the model never offers that, as it is then misnamed.

    Without actions, a decision names the likeliest state, which counts only where `proceed` is one of the states.
    """
    own = list(model.variables.values()) if model.fleet else [model.entry(robot).variable]
    if not any(proceed in (variable.actions or variable.states) for variable in (*own, *model.variables.values())):
        return set()
    choices = [
        variable.actions or variable.states for variable in own if variable.actions or proceed in variable.states
    ]
    return {choice for some in choices for choice in some} - {proceed}


class Governor:
    """It never loosens a limit that it has heard from another, and puts that back when it lifts its own."""

    def __init__(self, slow: Collection[str], *, slow_percent: float, safe_percent: float, timeout: float) -> None:
        self._slow, self._slow_percent, self._safe_percent, self._timeout = slow, slow_percent, safe_percent, timeout
        self._percent, self._decided_at = safe_percent, -math.inf
        self.others = NO_LIMIT
        self._sent: Limit | None = None  # and not overwritten since
        self._sent_at = -math.inf
        self._lifts = _LIFTS  # an earlier run may have been killed with its limit in force

    def decided(self, action: str, safe: bool, now: float) -> None:
        self._percent = self._safe_percent if safe else self._slow_percent if action in self._slow else 100.0
        self._decided_at = now

    def overheard(self, limit: Limit) -> None:
        if 0 <= limit.value < math.inf:
            self.others, self._sent, self._lifts = limit, None, 0

    @property
    def limiting(self) -> bool:
        """Whether the controller may hold a limit of ours."""
        return self._lifts > 0

    def due(self, now: float) -> Limit | None:
        """What to publish now. A limit is repeated, for a controller that starts late or again."""
        percent = self._percent if now - self._decided_at <= self._timeout else self._safe_percent
        ours = percent < self._others_percent()
        limit = Limit(value=percent) if ours else self.others
        if not (ours or self._lifts) or (limit == self._sent and now - self._sent_at < REPEAT_SECONDS):
            return None
        self._sent, self._sent_at, self._lifts = limit, now, _LIFTS if ours else self._lifts - 1
        return limit

    def _others_percent(self) -> float:
        if self.others.value == 0:
            return 100.0
        return min(self.others.value, 100.0) if self.others.percentage else 0.0  # m/s may be the stricter
