"""One robot's entry on /diagnostics."""

from __future__ import annotations

from collections import Counter

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from lc_ros.protocol.belief import APPROXIMATE, EXACT, IMPOSSIBLE
from lc_ros.protocol.interface import Status
from lc_ros.protocol.notices import THROTTLE, Notices
from lc_ros.protocol.peer import LinkState


def status_of(status: Status, notices: Notices, traffic: Counter[str], now: float) -> DiagnosticStatus:
    belief = status.belief
    missing = {name: state for name, state in status.links.items() if state != LinkState.UP.value}
    complaints = [f"{last.kind}: {last.text}" for last in notices.latest.values() if now - last.time < 2 * THROTTLE]
    if missing:
        complaints.append("no link to " + ", ".join(f"{name} ({state})" for name, state in missing.items()))
    if status.overdue:
        complaints.append("news from part of the fleet is overdue")
    if belief.status == APPROXIMATE and not belief.converged:
        complaints.append("not converged")
    if belief.reason:
        complaints.insert(0, belief.reason)

    level = DiagnosticStatus.OK if belief.status == EXACT and not complaints else DiagnosticStatus.WARN
    values = {
        "status": belief.status,
        "robots covered": belief.robots,
        "belief age (s)": f"{status.belief_age:.2f}",
        "news age (s)": f"{status.news_age:.2f}",
        "neighbours": ", ".join(name for name in status.links if name not in missing),
        "missing neighbours": ", ".join(missing),
        "neighbours without pulses": ", ".join(status.without_pulses),
        "lossy": str(status.lossy).lower(),
        "agreement": status.agreement,
        "plan": status.plan,
        "plan method": status.method,
        "table entries": status.table,
        "table budget": status.budget,
        **traffic,
        **{f"count of {kind}": count for kind, count in notices.counts.items()},
    }
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if belief.status == IMPOSSIBLE or status.muted else level,
        name=f"lc_node: {belief.robot}",
        message="; ".join([belief.status, *complaints]),
        hardware_id=belief.robot,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )
