"""Before deployment: what was read, whether it fits a robot's budget, and whether the robots' files agree."""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from itertools import chain
from typing import Any

from lc_ros.cli import options
from lc_ros.cli.check_maps import check_maps
from lc_ros.formats.load import load_model
from lc_ros.formats.models.document import ANY_ROBOT
from lc_ros.inference.budget import check_budget, describe_size, network_of, require_exact
from lc_ros.inference.plan import Network
from lc_ros.inference.planner import make_plan
from lc_ros.inference.planner.graph import components
from lc_ros.inference.solver import Engine, calibrated
from lc_ros.model.errors import LcError, some, warn, warnings_to
from lc_ros.model.model import ROBOT_BUDGET, Model
from lc_ros.protocol import wire
from lc_ros.protocol.per_variable.agent import check_method
from lc_ros.protocol.per_variable.rehearsal import Rehearsal

_PROBLEMS_SHOWN = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("models", metavar="MODEL", nargs="+", help="a fleet's model, or its robots' own files")
    options.add(parser, "--method", "--max-table", "--json")


def run(args: argparse.Namespace) -> int:
    warnings: list[str] = []
    problems: list[str] = []
    models = {}
    with warnings_to(warnings.append):
        for path in dict.fromkeys(args.models):
            try:
                model = load_model(path, robot=ANY_ROBOT)
                models[path] = (model if model.fleet else calibrated(model)).with_settings(**options.overrides(args))
            except LcError as error:
                problems.append(str(error))
        if roaming := next((model for model in models.values() if model.fleet), None):
            fleet = check_maps(models, problems) | {"parts": _parts(network_of(roaming))}
        else:
            fleet = _check_fleet(models, problems)
    files = {path: _describe(model) for path, model in models.items()}
    if args.json:
        print(json.dumps({"ok": not problems, "files": files, **fleet, "warnings": warnings, "problems": problems}))
    elif models:
        print(*chain(*map(_file_lines, files, files.values()), _fleet_lines(fleet)), sep="\n")
        print(f"{_counted(len(warnings), 'warning')}, {_counted(len(problems), 'problem')}", flush=True)
    for warning in warnings:
        warn(warning)
    for problem in problems[:_PROBLEMS_SHOWN]:
        print(f"lc_ros: {problem}", file=sys.stderr)
    if problems[_PROBLEMS_SHOWN:]:
        print(f"lc_ros: and {len(problems) - _PROBLEMS_SHOWN:,} more; --json lists them all", file=sys.stderr)
    return 1 if problems else 0


def _describe(model: Model) -> dict[str, Any]:
    return {
        "robots": list(model.members),
        **({"places": list(model.variables)} if model.fleet else {}),
        "links": list(model.links),
        "layout": asdict(model.layout) if model.layout else None,
        "spellings": model.spellings,
    }


def _parts(network: Network) -> list[list[str]]:
    return sorted((graph.names for graph in components(network)), key=len, reverse=True)


def _check_fleet(models: Mapping[str, Model], problems: list[str]) -> dict[str, Any]:
    """The facts of all files together. Whatever would keep the fleet from working is added to `problems`."""
    rehearsal = Rehearsal(models)
    for robot, files in rehearsal.own_files.items():
        if len(files) > 1:
            warn(f"{' and '.join(files)} are each taken for the own file of {robot}; only one robot can have that name")
    disagreements = list(rehearsal.disagreements())

    network = rehearsal.network()
    parts = _parts(network)
    problems += _beyond_the_protocol(models, parts)
    facts = {
        "robots": len(network.states),
        "links": len(network.links),
        "parts": parts,
        "undescribed": rehearsal.undescribed,
        "disagreements": list(map(asdict, disagreements)),
        "budget": min((model.settings.max_table or ROBOT_BUDGET for model in models.values()), default=ROBOT_BUDGET),
        "largest_table": None,
        "loose": None,
        "fits": None,
    }
    if network.states and not any(model.mobility for model in models.values()):
        try:
            _check_plan(list(models.values()), network, facts)
        except LcError as error:
            problems.append(str(error))
    for found in disagreements:
        (robot, neighbour), (file, other) = found.robots, found.files
        problems.append(f"{robot} ({file}) would have no link to {neighbour} ({other}): {found.reason}")
    return facts


def _beyond_the_protocol(models: Mapping[str, Model], parts: list[list[str]]) -> Iterator[str]:
    """What `solve` allows and robots do not."""
    for path, model in models.items():
        try:
            check_method(model.settings)
        except LcError as error:
            yield f"{path}: {error}"
        for robot, degree in Counter(chain(*model.links)).most_common(1):
            if degree > wire.MAX_DEGREE:
                yield f"{path}: {robot} has {degree} neighbours, and a robot can have {wire.MAX_DEGREE}; remove links"
    if parts and len(parts[0]) > wire.MAX_FLEET:
        yield f"{len(parts[0])} robots are connected, and a robot keeps track of {wire.MAX_FLEET}; split the fleet"


def _check_plan(models: list[Model], network: Network, facts: dict[str, Any]) -> None:
    """Fill in the facts of the plan. Raises what the fleet would suffer from."""
    model, whole = models[0], len(models) == 1 and not facts["undescribed"]
    plan = make_plan(network, model.settings if whole else replace(model.settings, given=None), facts["budget"])
    facts |= {"largest_table": plan.largest_table, "loose": len(plan.loose)}
    fits = plan.largest_table <= facts["budget"]
    facts["fits"] = None if fits and facts["undescribed"] else fits
    check_budget(plan, facts["budget"])
    if any(model.settings.insist_on_exact for model in models):
        require_exact(plan, "insist_on_exact")
    if whole and not plan.loose and _has_zeros(model):
        Engine(model).solve()  # for impossible evidence


def _has_zeros(model: Model) -> bool:
    own = (variable.log_potential(model.evidence.get(name)) for name, variable in model.variables.items())
    return any(table.min() == -float("inf") for table in chain(own, map(model.log_table, model.links)))


def _file_lines(path: str, facts: Mapping[str, Any]) -> Iterator[str]:
    robots = facts["robots"]
    who = robots[0] if len(robots) == 1 else _counted(len(robots), "robot")
    if places := facts.get("places"):
        who += f", {_counted(len(places), 'place')}"
    yield f"{path}: {who}, {_counted(len(facts['links']), 'link')}"
    if len(robots) > 1:
        yield f"  robots: {some(robots)}"
    if places:
        yield f"  places: {some(places)}"
    if layout := facts["layout"]:
        columns = f", from {some(map(repr, layout['columns']))}" if layout["columns"] else ""
        yield f"  layout: {layout['file']}, read as {layout['format']}{columns}"
        if layout["unit"]:
            yield f"  unit: {layout['unit']}"
    if facts["spellings"]:
        yield f"  respelled: {some(f'{name!r} as {legal}' for name, legal in facts['spellings'].items())}"


def _fleet_lines(facts: Mapping[str, Any]) -> Iterator[str]:
    kind = "place" if "places" in facts else "robot"
    parts, moving = facts["parts"], facts["largest_table"] is None and kind == "robot"
    split = len(parts) > 1 and not moving
    sizes = f" (of {some(map(len, parts))} {kind}s)" if split else ""
    counts = ", ".join(_counted(facts[f"{thing}s"], thing) for thing in dict.fromkeys(["robot", kind, "link"]))
    yield f"fleet: {counts}, {_counted(len(parts), 'connected part')}{sizes}"
    if "maps" in facts:
        yield f"  map: {some(dict.fromkeys(facts['maps'].values()))}"
    if split and (alone := [part[0] for part in parts if len(part) == 1]):
        yield f"  without a link: {some(alone)}"
    if facts["undescribed"]:
        yield f"  not checked, for want of a file: {some(facts['undescribed'])}"
    budget = f"a robot's budget of {facts['budget']:,}"
    if moving:
        yield f"  neighbours are found by distance; what exceeds {budget} entries is approximated"
    if facts["largest_table"] is None:
        return
    verdict = {True: "which fits", False: "over", None: "or more with the robots not checked, against"}[facts["fits"]]
    yield f"  largest table: {describe_size(facts['largest_table'])}, {verdict} {budget}"
    if facts["loose"]:
        yield f"  beliefs are approximate, with {_counted(facts['loose'], 'loose link')}"


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
