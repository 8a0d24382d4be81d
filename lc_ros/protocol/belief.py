"""What a robot tells its own software: its belief, how far to trust it, and the decision that follows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from lc_ros.model.fleet import Entry
from lc_ros.model.robot import Robot
from lc_ros.protocol.run import Run

EXACT, APPROXIMATE, PENDING, IMPOSSIBLE = "exact", "approximate", "pending", "impossible"


class Belief(NamedTuple):
    """Field for field as in msg/Belief.msg."""

    robot: str
    states: Sequence[str]
    status: str = PENDING
    reason: str = ""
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


class Report(NamedTuple):
    """What a viewer shows of one robot."""

    robot: str
    states: Sequence[str]
    probabilities: Sequence[float]
    status: str
    action: str
    belief: Belief | None = None  # of a running robot: this tuple, or the ROS message with the same fields


def believe(entry: Entry, run: Run, settled: bool, whole: bool) -> Belief:
    """The belief of a run that has one."""
    assert run.outputs.belief is not None
    robot, plan, choice = entry.robot, run.plan, run.outputs.choice
    probabilities, log_z = run.outputs.belief
    status, reason = APPROXIMATE if plan.loose else EXACT, ""
    if log_z == -math.inf:
        status, reason = IMPOSSIBLE, "the evidence of the robots covered has probability zero"
    elif plan.loose and entry.settings.insist_on_exact:
        status, reason = PENDING, "exact inference does not fit the table budget, and this robot insists on it"
    elif plan.loose and entry.settings.joint:
        reason = "joint decisions need every link in the exact computation"
    usable = status in (EXACT, APPROXIMATE)
    return Belief(
        robot.name, robot.states, status, reason, probabilities.tolist() if usable else (), log_z if usable else 0.0,
        robot.states[choice[robot.name]] if choice and usable else "", len(plan.states), len(plan.links),
        run.converged, settled, settled and whole, run.outputs.evidence_id, run.proposal.digest,
        list(run.roles), plan.neighbours[robot.name], [other for other, role in run.roles.items() if role == "cut"],
    )  # fmt: skip


def decide(robot: Robot, belief: Belief, joint: bool) -> Decision:
    if not (belief.joint_state if joint else belief.probabilities):
        return Decision(robot.name, robot.safe_action, True, belief.status, list(robot.actions))
    chances = robot.certain(robot.states.index(belief.joint_state)).tolist() if joint else belief.probabilities
    utilities = robot.expected_utilities(chances)
    return Decision(robot.name, robot.decide(chances), False, belief.status, list(utilities), list(utilities.values()))
