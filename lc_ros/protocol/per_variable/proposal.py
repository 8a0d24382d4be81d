"""A plan as it travels between robots: how one is searched for, written and checked on arrival."""

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakValueDictionary

from lc_ros.inference.plan import Plan, pair
from lc_ros.inference.planner import make_plan
from lc_ros.model.errors import ModelError
from lc_ros.model.limits import MAX_STATES
from lc_ros.model.model import DISTRIBUTED_METHODS, Link, Settings
from lc_ros.protocol import wire
from lc_ros.protocol.per_variable.topology import Members, View, fingerprint


@dataclass(frozen=True, eq=False)
class Proposal:
    """A plan for particular incarnations of its robots, so that no message outlives the model it was formed under."""

    text: str
    digest: str
    epoch: int  # above that of every proposal its proposer had seen
    cost: tuple[int, float]  # loose links, then the objective; as stated, so that all planner versions rank alike
    members: Members
    plan: Plan
    fingerprint: str


_parsed: WeakValueDictionary[str, Proposal] = WeakValueDictionary()  # each arrives once from every neighbour


def parse_proposal(text: str) -> Proposal:
    proposal = _parsed.get(text)
    if proposal is None:
        with wire.decoding("invalid_plan", text, wire.MAX_PROPOSAL) as fields:
            members, plan = _read_plan(fields)
            cost = wire.as_int(fields["cost"][0]), wire.as_float(fields["cost"][1])
            proposal = _parsed[text] = Proposal(
                text=text,
                digest=wire.digest(text),
                epoch=wire.as_int(fields["epoch"]),
                cost=cost,
                members=members,
                plan=plan,
                fingerprint=fingerprint(members, plan.links),
            )
    return proposal


def _read_plan(fields: Any) -> tuple[Members, Plan]:
    members = {
        wire.as_name(name): (wire.as_int(incarnation), wire.as_int(states, 1, MAX_STATES))
        for name, incarnation, states, *_ in fields["robots"]
    }
    names = list(members)
    if len(names) != len(fields["robots"]) or len(names) > wire.MAX_FLEET:
        raise ValueError(f"it names a robot twice, or more than {wire.MAX_FLEET}")
    if fields["method"] not in DISTRIBUTED_METHODS:
        raise ValueError(f"unknown method {fields['method']!r:.40}")

    def link(a: object, b: object) -> Link:
        return names[wire.as_int(a, 0, len(names) - 1)], names[wire.as_int(b, 0, len(names) - 1)]

    plan = Plan(
        states={name: states for name, (_, states) in members.items()},
        tree=tuple(link(a, b) for a, b in fields["tree"]),
        cuts=tuple(link(a, b) for a, b in fields["cuts"]),
        loose={pair(*link(a, b)): wire.as_float(weight, 1e-6, 1 + 1e-9) for a, b, weight in fields["loose"]},
        method=fields["method"],
    )
    plan.check(wire.MAX_RELEVANT)
    if len(plan.tree) != len(names) - 1:
        raise ValueError("its tree does not span its robots")
    if plan.bare and (plan.cuts or any(pair(*link) not in plan.loose for link in plan.tree)):
        raise ValueError(f"under {plan.method} every link must be loose")
    return members, plan


def write_proposal(plan: Plan, members: Members, epoch: int, cost: tuple[int, float]) -> Proposal:
    index = {name: number for number, name in enumerate(members)}
    fields = {
        "epoch": min(epoch, wire.MAX_COUNTER),
        "cost": cost,
        "method": plan.method,
        "robots": [(name, *member) for name, member in members.items()],
        "tree": [(index[a], index[b]) for a, b in plan.tree],
        "cuts": [(index[a], index[b]) for a, b in plan.cuts],
        "loose": [(index[a], index[b], weight) for (a, b), weight in plan.loose.items()],
    }
    return parse_proposal(wire.encode(fields))


def search(view: View, settings: Settings, epoch: int) -> Proposal:
    """Plan for a view. There is always an answer: what does not fit the budget is left loose."""
    bounded = replace(settings, method="bounded")
    try:
        plan = make_plan(view.network, bounded if settings.method == "local" else settings, view.budget)
    except ModelError:  # the user's tree is for another network than today's
        return search(view, replace(settings, given=None), epoch)
    if plan.method == "conditioning" and plan.largest_table > view.budget:
        plan = make_plan(view.network, bounded, view.budget)
    objective = plan.latency if settings.minimize == "latency" else plan.largest_table
    return write_proposal(plan, view.members, epoch, (len(plan.loose), objective))
