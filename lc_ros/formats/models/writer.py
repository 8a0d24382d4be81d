"""Model files for people to read: a whole fleet's with new numbers, or one robot's own."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from lc_ros.formats import output
from lc_ros.formats.models import uai
from lc_ros.formats.models.document import ANY_ROBOT, SECTIONS, read_model
from lc_ros.formats.models.settings import FILE_VERSION
from lc_ros.formats.source import Source
from lc_ros.formats.value import Value
from lc_ros.formats.yaml_tree import parse_yaml
from lc_ros.model.cycle import DAYS
from lc_ros.model.errors import LcError, ModelError, warnings_to
from lc_ros.model.limits import MAX_FILE_BYTES
from lc_ros.model.model import Link, Model
from lc_ros.model.potentials import Array, Ising, Potential, Tabular
from lc_ros.model.variable import Variable

Keys = dict[str, Any]


def read_sections(path: str) -> Keys:
    """The sections of a valid model file as plain data, from which the writers take what is not a number."""
    source = Source.read(path)
    return {"version": FILE_VERSION} if uai.is_model(source) else _folded(_plain(parse_yaml(source)))


def fleet_file(model: Model, original: Keys) -> Keys:
    """The `original` sections, with the defaults, variables and links of `model`."""
    laid_out = bool(original.get("grid") or original.get("layout"))
    defaults = _variable_keys(model.default_variable) if model.default_variable else {}
    section = "places" if model.fleet else "robots"
    given = original.get(section)
    own = {model.spelling(name): _folded(keys) for name, keys in given.items()} if isinstance(given, dict) else {}
    variables = {}
    for name, variable in model.variables.items():
        keys = _variable_keys(variable)
        keys |= {key: None for key in defaults if key not in keys}
        keys = {key: value for key, value in keys.items() if json.dumps(value) != json.dumps(defaults.get(key))}
        if "position" in own.get(name, {}):
            keys["position"] = own[name]["position"]
        if keys or not laid_out:
            variables[name] = keys

    ends = (_folded(entry)["between"] if isinstance(entry, dict) else entry for entry in original.get("links") or ())
    listed = {frozenset(model.spelling(_as_text(end)) for end in pair) for pair in ends}
    links = [
        list(link) if potential == model.default_link else _link_keys(model, link)
        for link, potential in model.links.items()
        if potential != model.default_link or frozenset(link) in listed
    ]
    names_only = not any(variables.values())
    return original | {
        "defaults": defaults | _default_link(model),
        section: list(variables) if names_only else variables,
        "links": links,
        "cycle": _cycle_section(model, list(model.variables.values()), model.default_variable),
        "edges": [_edge_keys(model, ends) for ends in model.edges],
    }


def robot_file(model: Model, name: str, original: Keys) -> Keys:
    """All that one robot needs. A given tree names other robots, so it is left out."""
    variable, inference = model.variables[name], _folded(original.get("inference"))
    position = {"position": list(variable.position)} if variable.position else {}
    seen = vars(model.evidence[name]) if name in model.evidence else {}
    evidence = {kind: list(part) if kind == "likelihood" else part for kind, part in seen.items() if part is not None}
    return {
        "version": FILE_VERSION,
        "defaults": _default_link(model),
        "robots": {name: _variable_keys(variable) | position},
        "links": [_link_keys(model, link) for link in model.links if name in link],
        "evidence": {name: evidence} if evidence else {},
        "inference": {key: value for key, value in inference.items() if key not in ("tree", "cutset", "cuts")},
        "mobility": original.get("mobility"),
        "cycle": _cycle_section(model, [variable], None),
    }


def write(path: Path, sections: Keys, comment: str, original_folder: Path) -> None:
    """Replace the file whole or not at all."""
    with output.guarding_inputs():
        output.write({path: model_text(path, sections, comment, original_folder)})


def model_text(path: Path, sections: Keys, comment: str, original_folder: Path) -> str:
    """What loads from `path`. A layout's paths, which start at the model's folder, follow the move."""
    if layout := _folded(sections.get("layout")):
        for key in ("file", "map"):
            if layout.get(key) and not os.path.isabs(file := _as_text(layout[key]).replace("\\", "/")):
                layout = layout | {key: os.path.relpath(original_folder.resolve() / file, path.parent.resolve())}
        sections = sections | {"layout": layout}
    heading = "".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in comment.splitlines())
    sections = sections | {"version": FILE_VERSION}
    text = heading + "\n".join(_section_text(key, sections[key]) for key in SECTIONS if sections.get(key))
    try:
        if len(text.encode()) > MAX_FILE_BYTES:
            raise ModelError(f"it is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
        with warnings_to(lambda _: None):  # those of the original
            read_model(parse_yaml(Source(file="", text=text)), path.parent, ANY_ROBOT)
    except ModelError as error:
        raise LcError(f"{path} is not written, as the new model would not load: {error}") from None
    return text


def _section_text(key: str, section: Any) -> str:
    style = None if isinstance(section, dict | list | tuple) else False  # or a plain value would get braces
    return yaml.safe_dump({key: section}, default_flow_style=style, sort_keys=False, allow_unicode=True, width=120)


def _variable_keys(variable: Variable) -> Keys:
    def table(rows: Mapping[str, Array]) -> Keys:
        return {name: _by_state(variable.states, row) for name, row in rows.items()}

    keys = {
        "states": list(variable.states),
        "base_rate": None if variable.base_rate is None else _by_state(variable.states, variable.base_rate),
        "prior": _by_state(variable.states, np.exp(variable.log_prior)) if variable.has_prior else None,
        "persistence": _number(variable.persistence or 0),
        "independent_after": _number(variable.independent_after if variable.persistence else 0),
        "sensor": table(variable.sensor),
        "actions": table(variable.actions),
        "switching_cost": _number(variable.switching_cost),
        "slowdown": None if variable.slowdown is None else _by_state(variable.states, variable.slowdown),
        "safe_action": None if variable.safe_action == Variable.safe_action else variable.safe_action,
    }
    return {key: value for key, value in keys.items() if value}


def _cycle_section(model: Model, variables: Sequence[Variable], default: Variable | None) -> Keys:
    if model.time_zone is None:
        return {}
    own = {variable.name: _cycle_keys(variable) for variable in variables}
    common = _cycle_keys(default) if default else {}
    common = common if common in own.values() else {}
    own = {name: keys for name, keys in own.items() if keys != common}
    parts = {"time_zone": model.time_zone, "defaults": common, f"{model.kind}s": own}
    return {key: part for key, part in parts.items() if part}


def _cycle_keys(variable: Variable) -> Keys:
    """Days in a row that are alike share a key, and factors that are all 1 are left out."""
    days = [
        {state: list(map(_number, np.exp(logs))) for state, logs in zip(variable.states, rows.T) if logs.any()}
        for rows in (variable.cycle.days if variable.cycle else ())
    ]
    runs = [(factors, [name for name, _ in run]) for factors, run in groupby(zip(DAYS, days), key=lambda day: day[1])]
    return {"-".join(dict.fromkeys((names[0], names[-1]))): factors for factors, names in runs if factors}


def _edge_keys(model: Model, ends: Link) -> Keys:
    edge, states = model.edges[ends], model.variables[model.lanes_by_ends[ends]].states
    tables = {"held_up": edge.held_up, "slowdown": edge.slowdown}
    keys = {"from": ends[0], "to": ends[1], "seconds": _number(edge.seconds)}
    return keys | {key: _by_state(states, numbers) for key, numbers in tables.items() if numbers is not None}


def _link_keys(model: Model, link: Link) -> Keys:
    potential = model.links[link]
    if isinstance(potential, Tabular):  # by name, since the other end may not know the order of the states
        rows, columns = (model.variables[end].states for end in link)
        potential = Tabular(model.log_table(link), rows=rows, columns=columns)
    return {"between": list(link)} | _potential_keys(potential)


def _default_link(model: Model) -> Keys:
    return {"link": _potential_keys(model.default_link)} if model.default_link else {}


def _potential_keys(potential: Potential) -> Keys:
    if not isinstance(potential, Tabular):
        return {"ising" if isinstance(potential, Ising) else "potts": _number(potential.coupling)}
    weights = np.exp(potential.log_values)
    if potential.rows and potential.columns:
        return {"table": {state: _by_state(potential.columns, row) for state, row in zip(potential.rows, weights)}}
    return {"table": [list(map(_number, row)) for row in weights]}


def _by_state(states: Sequence[str], numbers: Array) -> Keys:
    return dict(zip(states, map(_number, numbers)))


def _number(value: float) -> float:
    """Without the noise of a logarithm taken and undone."""
    value = float(f"{value:.14g}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _plain(value: Value) -> Any:
    """A scalar becomes a number or a flag only if that is written back the same."""
    if value.is_mapping:
        return {key: _plain(item) for key, item in value.items()}
    if value.is_list:
        return list(map(_plain, value.elements()))
    if value.is_null:
        return None
    with suppress(ValueError):
        if (
            isinstance(scalar := json.loads(value.text()), int | float)
            and yaml.safe_dump([scalar]) == f"- {value.text()}\n"
        ):
            return scalar
    return value.text()


def _as_text(scalar: Any) -> str:
    return scalar if isinstance(scalar, str) else json.dumps(scalar)


def _folded(keys: Keys | None) -> Keys:
    return {key.casefold(): value for key, value in (keys or {}).items()}
