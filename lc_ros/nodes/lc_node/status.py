"""One robot's entry on /diagnostics."""

from __future__ import annotations

from collections import Counter

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from lc_ros.protocol.belief import APPROXIMATE, EXACT, IMPOSSIBLE
from lc_ros.protocol.interface import Status
from lc_ros.protocol.notices import THROTTLE, Notices
from lc_ros.protocol.per_variable.peer import LinkState
from lc_ros.protocol.places.member import Member


def status_of(status: Status, notices: Notices, traffic: Counter[str], now: float) -> DiagnosticStatus:
    belief = status.belief
    missing = {name: state for name, state in status.links.items() if state != LinkState.UP.value}
    complaints = _recent(notices, now)
    if missing:
        complaints.append("no link to " + ", ".join(f"{name} ({state})" for name, state in missing.items()))
    if status.overdue:
        complaints.append("news from part of the fleet is overdue")
    if belief.status == APPROXIMATE and not belief.converged:
        complaints.append("not converged")
    if belief.reason:
        complaints.insert(0, belief.reason)

    values = {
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
    }
    return _entry(belief.robot, belief.status, complaints, values, notices, belief.status == IMPOSSIBLE or status.muted)


def member_status(member: Member, traffic: Counter[str], now: float) -> DiagnosticStatus:
    places, missing = member.places, member.exchange.missing
    complaints = ([places.reason] if places.reason else []) + _recent(member.notices, now)
    if missing:
        complaints.append("no link to " + ", ".join(missing))
    values = {
        "map": places.map,
        "place": places.place,
        "belief age (s)": f"{places.age:.2f}",
        "heard from": ", ".join(f"{name} ({age:.1f} s)" for name, age in zip(places.observers, places.silences)),
        "neighbours": ", ".join(places.neighbours),
        "missing neighbours": ", ".join(missing),
        "other maps": ", ".join(places.other_maps),
        "contradicted places": ", ".join(places.contradicted),
        "observations kept": sum(life.size for life in member.lives),
        **traffic,
    }
    return _entry(places.robot, places.status, complaints, values, member.notices, is_error=False)


def _recent(notices: Notices, now: float) -> list[str]:
    return [f"{last.kind}: {last.text}" for last in notices.latest.values() if now - last.time < 2 * THROTTLE]


def _entry(
    robot: str, status: str, complaints: list[str], values: dict[str, object], notices: Notices, is_error: bool
) -> DiagnosticStatus:
    level = DiagnosticStatus.OK if status == EXACT and not complaints else DiagnosticStatus.WARN
    values = {"status": status, **values, **{f"count of {kind}": count for kind, count in notices.counts.items()}}
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if is_error else level,
        name=f"lc_node: {robot}",
        message="; ".join([status, *complaints]),
        hardware_id=robot,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )
