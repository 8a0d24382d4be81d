"""One robot's entry on /diagnostics."""

from __future__ import annotations

from collections import Counter

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from lc_ros.protocol.agent import Agent
from lc_ros.protocol.belief import APPROXIMATE, EXACT, IMPOSSIBLE
from lc_ros.protocol.notices import THROTTLE


def status_of(agent: Agent, traffic: Counter[str], now: float) -> DiagnosticStatus:
    belief, run, missing = agent.belief, agent.run, agent.links.missing
    complaints = [
        f"{notice.kind}: {notice.text}" for notice in agent.notices.latest.values() if now - notice.time < 2 * THROTTLE
    ]
    if missing:
        complaints.append(f"no link to {', '.join(missing)}")
    if belief.status == APPROXIMATE and not belief.converged:
        complaints.append("not converged")
    if belief.reason:
        complaints.insert(0, belief.reason)

    level = DiagnosticStatus.OK if belief.status == EXACT and not complaints else DiagnosticStatus.WARN
    values = {
        "status": belief.status,
        "robots covered": belief.robots,
        "belief age (s)": f"{now - agent.computed_at:.2f}",
        "neighbours": ", ".join(name for name in agent.links.listed if name not in missing),
        "missing neighbours": ", ".join(missing),
        "plan": run.proposal.digest if run else "",
        "plan method": run.plan.method if run else "",
        "table entries": run.table if run else 0,
        "table budget": agent.budget,
        **traffic,
        **{f"count of {kind}": count for kind, count in agent.notices.counts.items()},
    }
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if belief.status == IMPOSSIBLE or agent.links.muted else level,
        name=f"lc_node: {agent.name}",
        message="; ".join([belief.status, *complaints]),
        hardware_id=agent.name,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )
