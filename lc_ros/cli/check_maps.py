"""`lc_ros check` for a `fleet`, whose members must all hold the same map."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lc_ros.inference.solver import Engine, plan_in_process
from lc_ros.model.errors import LcError
from lc_ros.model.model import SOLVE_BUDGET, Model
from lc_ros.protocol.places.place_map import PlaceMap


def check_maps(models: Mapping[str, Model], problems: list[str]) -> dict[str, Any]:
    """The facts of all files together. Each is planned and solved as its node would; failures go to `problems`."""
    fleets = {path: model for path, model in models.items() if model.fleet}
    (first, model), *_ = fleets.items()
    maps = {path: PlaceMap(own).digest for path, own in fleets.items()}
    problems += [
        f"{path} has no `fleet`, and {first} has; their robots would not talk" for path in models.keys() - maps
    ]
    disagreements = [
        {"robots": [], "files": [first, path], "kind": "map", "reason": _difference(model, own)}
        for path, own in fleets.items()
        if maps[path] != maps[first]
    ]
    for found in disagreements:
        both = " and ".join(found["files"])
        problems.append(f"{both} have different maps, so their robots would share no observations: {found['reason']}")
    plans = {}
    for path in {(maps[path], own.settings): path for path, own in reversed(fleets.items())}.values():
        try:
            solver = Engine(fleets[path], plan_in_process(fleets[path]))
            plans[path] = solver.plan
            solver.solve()
        except LcError as error:
            problems.append(f"{path}: {error}")
    plan = plans.get(first)
    return {
        "robots": len({robot for own in fleets.values() for robot in own.fleet}),
        "places": len(model.variables),
        "links": len(model.links),
        "maps": maps,
        "undescribed": [],
        "disagreements": disagreements,
        "budget": model.settings.max_table or SOLVE_BUDGET,
        "largest_table": plan and plan.largest_table,
        "loose": plan and len(plan.loose),
        "fits": plan is not None,
    }


def _difference(a: Model, b: Model) -> str:
    """The first, by the digests of ever larger parts of the maps."""

    def differ(x: str, y: str) -> bool:
        parts = (
            replace(
                model,
                variables={name: model.variables[name] for name in (x, y)},
                links={link: model.links[link] for link in ((x, y), (y, x)) if link in model.links},
            )
            for model in (a, b)
        )
        return len({PlaceMap(part).digest for part in parts}) > 1

    if odd := a.variables.keys() ^ b.variables.keys():
        return f"only one has the place {min(odd)}"
    if name := next((name for name in a.variables if differ(name, name)), None):
        return f"{name} differs in states, prior, base rate, memory, evidence or position"
    return next(f"the link {x}-{y} differs, or only one has it" for x, y in (*a.links, *b.links) if differ(x, y))
