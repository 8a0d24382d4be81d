"""What a robot tells its own software: its belief, how far to trust it, and the decision that follows."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from lc_ros.model.doubts import Doubt
from lc_ros.model.variable import Variable
from lc_ros.protocol.wire import Order

EXACT, APPROXIMATE, PENDING, IMPOSSIBLE = "exact", "approximate", "pending", "impossible"


class Belief(NamedTuple):
    """Field for field as in msg/Belief.msg, less the times."""

    robot: str
    status: str = PENDING
    reason: str = ""
    states: Sequence[str] = ()
    probabilities: Sequence[float] = ()
    log_z: float = 0.0
    joint_state: str = ""
    robots: int = 0
    links: int = 0
    converged: bool = False
    settled: bool = False
    complete: bool = False
    evidence_id: int = 0
    plan: str = ""
    neighbours: Sequence[str] = ()
    tree: Sequence[str] = ()
    cuts: Sequence[str] = ()


class Decision(NamedTuple):
    """Field for field as in msg/Decision.msg."""

    robot: str
    action: str
    safe: bool
    status: str
    actions: Sequence[str]
    expected_utilities: Sequence[float] = ()


class Places(NamedTuple):
    """Field for field as in msg/Places.msg."""

    robot: str
    status: str = PENDING
    reason: str = ""
    map: str = ""
    place: str = ""
    age: float = 0.0
    observation_id: int = 0
    places: Sequence[str] = ()
    state_counts: Sequence[int] = ()
    states: Sequence[str] = ()
    probabilities: Sequence[float] = ()
    contradicted: Sequence[str] = ()
    observers: Sequence[str] = ()
    silences: Sequence[float] = ()
    observations: Sequence[int] = ()
    neighbours: Sequence[str] = ()
    other_maps: Sequence[str] = ()


class Report(NamedTuple):
    """What a viewer shows of one running robot, or of one variable that was solved."""

    name: str
    states: Sequence[str]
    probabilities: Sequence[float]
    status: str
    action: str
    belief: Belief | None = None  # of a running robot: this tuple, or the ROS message with the same fields
    places: Places | None = None  # likewise of a member of a fleet, whose states and probabilities are of its place
    orders: Sequence[Order] = ()  # in force on a member

    @property
    def chances(self) -> dict[str, float]:
        """By state, or empty if there is no belief."""
        return dict(zip(self.states, self.probabilities))


def by_place(places: Places) -> dict[str, dict[str, float]]:
    """The probability of each state of each place, from a Places message. While pending, the states are left out."""
    pairs = zip(places.states, places.probabilities)
    return {name: dict(islice(pairs, count)) for name, count in zip(places.places, places.state_counts)}


def doubts_of(places: Places) -> list[Doubt]:
    """From a Places message."""
    clauses = re.findall(r"(?:^|; )(\w+) is (left out|doubted): ([^;]*)", places.reason)
    return [Doubt(observer=name, is_left_out=verdict == "left out", why=why) for name, verdict, why in clauses]


def decide(variable: Variable, belief: Belief, joint: bool, current: str | None = None) -> Decision:
    """A joint decision pays no heed to the cost of switching, or the fleet would not act on one assignment."""
    if not (belief.joint_state if joint else belief.probabilities):
        return Decision(
            robot=variable.name,
            action=variable.safe_action,
            safe=True,
            status=belief.status,
            actions=list(variable.actions),
        )
    chances = variable.certain(variable.states.index(belief.joint_state)).tolist() if joint else belief.probabilities
    utilities = variable.expected_utilities(chances)
    return Decision(
        robot=variable.name,
        action=variable.decide(chances, None if joint else current),
        safe=False,
        status=belief.status,
        actions=list(utilities),
        expected_utilities=list(utilities.values()),
    )


class Decider:
    """A robot's decisions, one after another."""

    def __init__(self, robot: str, joint: bool) -> None:
        self._robot, self._joint = robot, joint
        self._published: Decision | None = None
        self._action: str | None = None  # the last one chosen from a belief, which costs nothing to keep

    def update(self, variable: Variable, belief: Belief, repeat: bool) -> Decision | None:
        """The decision to publish, if it has changed or is due to be repeated."""
        new, old = decide(variable, belief, self._joint, self._action)._replace(robot=self._robot), self._published
        if not new.safe:
            self._action = new.action
        if old and not repeat and (new.action, new.safe, new.status) == (old.action, old.safe, old.status):
            return None
        self._published = new
        return new
