"""What lc_node says of itself on /diagnostics."""

import math
from collections import Counter

from lc_ros.protocol.belief import APPROXIMATE, EXACT, IMPOSSIBLE
from lc_ros.protocol.per_variable.agent import Agent
from lc_ros.protocol.per_variable.peer import LinkState
from lc_ros.protocol.places.member import Member
from lc_ros.ros.diagnostics import Health


def status_of(agent: Agent, now: float, traffic: Counter[str]) -> Health:
    belief, links, computation, freshness = agent.belief, agent.links, agent.computation, agent.freshness
    states = {name: links.state(name) for name in links.listed if name not in links.parting}
    missing = {name: state.value for name, state in states.items() if state is not LinkState.UP}
    troubles = []
    if missing:
        troubles.append("no link to " + ", ".join(f"{name} ({state})" for name, state in missing.items()))
    if belief.settled and not (freshness and freshness.is_fresh(now)):
        troubles.append("news from part of the fleet is overdue")
    if belief.status == APPROXIMATE and not belief.converged:
        troubles.append("not converged")
    if belief.reason:
        troubles.insert(0, belief.reason)

    values = {
        "robots covered": belief.robots,
        "belief age (s)": f"{now - agent.computed_at:.2f}",
        "news age (s)": f"{now - freshness.as_of() if freshness else math.inf:.2f}",
        "neighbours": ", ".join(name for name in states if name not in missing),
        "missing neighbours": ", ".join(missing),
        "neighbours without pulses": ", ".join(name for name, peer in links.peers.items() if not peer.pulses),
        "lossy": str(links.lossy).lower(),
        "agreement": agent.agreement.state.value,
        "plan": computation.proposal.digest if computation else "",
        "plan method": computation.plan.method if computation else "",
        "table entries": computation.table if computation else 0,
        "table budget": agent.budget,
        **traffic,
    }
    is_error = belief.status == IMPOSSIBLE or links.muted > 0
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
        "observations kept": sum(len(life.rows) for life in member.lives),
        **traffic,
    }
    return Health(places.status, troubles, values, is_well=places.status == EXACT)
