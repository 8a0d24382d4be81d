"""Evidence, as the `evidence` section, an evidence file or a Python value gives it."""

from __future__ import annotations

from collections.abc import Mapping

from lc_ros.model.fleet import Model
from lc_ros.model.names import Names
from lc_ros.model.readers.robots import per_state
from lc_ros.model.readers.settings import check_version
from lc_ros.model.readers.value import BLANK, Value
from lc_ros.model.robot import Evidence, Robot


def read_evidence_file(document: Value, model: Model) -> dict[str, Evidence]:
    names = Names("robot", model.robots, model.spellings)
    wrapper = {key.casefold(): value for key, value in document.items() if names.find(key) is None}
    if "version" in wrapper:
        check_version(wrapper["version"])
    if "version" in wrapper or "evidence" in wrapper:
        sections = document.keyed(Names("key", ("version", "evidence")))
        document.require(sections, "evidence")
        document = sections["evidence"]
    return read_evidence_section(document, model.robots, names)


def read_evidence_section(section: Value, robots: Mapping[str, Robot], names: Names) -> dict[str, Evidence]:
    return {name: read_evidence(value, robots[name]) for name, value in section.keyed(names).items()}


def read_evidence(value: Value, robot: Robot) -> Evidence:
    if isinstance(value.data, Evidence):
        parts = {key: part for key, part in vars(value.data).items() if part is not None}
        value = Value(data=parts, place=value.place)
    if value.data is BLANK:
        raise value.expected("a reading, a state or a likelihood")
    if value.is_list:
        fields = {"likelihood": value}
    elif value.is_mapping or value.is_null:
        fields = {key: part for key, part in value.fields("reading", "state", "likelihood").items() if not part.is_null}
    else:
        fields = {_kind_of_name(value, robot): value}
    if len(fields) > 1:
        raise value.error(f"gives {' and '.join(fields)}; keep only one")
    if "reading" in fields:
        return Evidence(reading=fields["reading"].one_of(Names("reading", robot.sensor)))
    if "state" in fields:
        return Evidence(state=fields["state"].one_of(Names("state", robot.states)))
    if "likelihood" in fields:
        return Evidence(likelihood=tuple(per_state(fields["likelihood"], robot.states).tolist()))
    return Evidence()


def _kind_of_name(value: Value, robot: Robot) -> str:
    name = value.one_of(Names("reading or state", [*robot.sensor, *robot.states]))
    if name in robot.sensor and name in robot.states:
        raise value.error(f"{name!r} is both a reading and a state; write {{reading: {name}}} or {{state: {name}}}")
    return "reading" if name in robot.sensor else "state"
