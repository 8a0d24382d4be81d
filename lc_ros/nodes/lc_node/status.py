"""What lc_node says of itself on /diagnostics."""

from __future__ import annotations

from collections import Counter

from lc_ros.protocol.belief import APPROXIMATE, EXACT, IMPOSSIBLE
from lc_ros.protocol.interface import Status
from lc_ros.protocol.per_variable.peer import LinkState
from lc_ros.protocol.places.member import Member
from lc_ros.ros.diagnostics import Health


def status_of(status: Status, traffic: Counter[str]) -> Health:
    belief = status.belief
    missing = {name: state for name, state in status.links.items() if state != LinkState.UP.value}
    troubles = []
    if missing:
        troubles.append("no link to " + ", ".join(f"{name} ({state})" for name, state in missing.items()))
    if status.overdue:
        troubles.append("news from part of the fleet is overdue")
    if belief.status == APPROXIMATE and not belief.converged:
        troubles.append("not converged")
    if belief.reason:
        troubles.insert(0, belief.reason)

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
    is_error = belief.status == IMPOSSIBLE or status.muted
    return Health(belief.status, troubles, values, is_well=belief.status == EXACT, is_error=is_error)


def member_status(member: Member, traffic: Counter[str]) -> Health:
    places, missing = member.places, member.peers.missing
    troubles = [places.reason] if places.reason else []
    if missing:
        troubles.append("no link to " + ", ".join(missing))
    values = {
        "map": places.map,
        "place": places.place,
        "belief age (s)": f"{places.age:.2f}",
        "heard from": ", ".join(f"{name} ({age:.1f} s)" for name, age in zip(places.observers, places.silences)),
        "neighbours": ", ".join(places.neighbours),
        "missing neighbours": ", ".join(missing),
        "other maps": ", ".join(places.other_maps),
        "contradicted places": ", ".join(places.contradicted),
        "orders": "; ".join(map(str, member.orders)),
        "observations kept": sum(life.size for life in member.lives),
        **traffic,
    }
    return Health(places.status, troubles, values, is_well=places.status == EXACT)
