"""From what a computation holds to the belief that a robot publishes."""

import math

from lc_ros.model.model import Entry
from lc_ros.protocol.belief import APPROXIMATE, EXACT, IMPOSSIBLE, PENDING, Belief
from lc_ros.protocol.per_variable.computation import Computation


def believe(entry: Entry, computation: Computation, *, settled: bool, complete: bool) -> Belief:
    """The belief of a computation that has one."""
    variable, plan, outputs = entry.variable, computation.plan, computation.outputs
    assert outputs.belief is not None
    probabilities, log_z = outputs.belief
    status, reason = APPROXIMATE if plan.loose else EXACT, ""
    if log_z == -math.inf:
        status, reason = IMPOSSIBLE, "the evidence of the robots covered has probability zero"
    elif plan.loose and entry.settings.insist_on_exact:
        status, reason = PENDING, "exact inference does not fit the table budget, and this robot insists on it"
    elif plan.loose and entry.settings.joint:
        reason = "joint decisions need every link in the exact computation"
    usable = status in (EXACT, APPROXIMATE)
    return Belief(
        robot=variable.name,
        states=variable.states,
        status=status,
        reason=reason,
        probabilities=probabilities if usable else (),
        log_z=log_z if usable else 0.0,
        joint_state=variable.states[outputs.choice[variable.name]] if outputs.choice and usable else "",
        robots=len(plan.states),
        links=len(plan.links),
        converged=computation.converged,
        settled=settled,
        complete=complete,
        evidence_id=outputs.evidence_id,
        plan=computation.proposal.digest,
        neighbours=list(computation.roles),
        tree=plan.neighbours[variable.name],
        cuts=[other for other, role in computation.roles.items() if role == "cut"],
    )
