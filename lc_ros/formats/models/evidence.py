"""Evidence, as the `evidence` section, an evidence file or a Python value gives it."""

from collections.abc import Mapping

from lc_ros.formats.models.settings import check_file_version
from lc_ros.formats.models.variables import per_state
from lc_ros.formats.value import BLANK, Value
from lc_ros.model.model import Model
from lc_ros.model.names import Names
from lc_ros.model.variable import Evidence, Variable


def read_evidence_file(document: Value, model: Model) -> dict[str, Evidence]:
    wrapper = {key.casefold(): value for key, value in document.items() if model.names.find(key) is None}
    if "version" in wrapper:
        check_file_version(wrapper["version"])
    if "version" in wrapper or "evidence" in wrapper:
        document = document.keyed(Names("key", ("version", "evidence")))["evidence"]
    return read_evidence_section(document, model.variables, model.names)


def read_evidence_section(section: Value, variables: Mapping[str, Variable], names: Names) -> dict[str, Evidence]:
    return {name: read_evidence(value, variables[name]) for name, value in section.keyed(names).items()}


def read_evidence(value: Value, variable: Variable) -> Evidence:
    if isinstance(value.data, Evidence):
        value = Value(data=vars(value.data), key=value.key)
    if value.data is BLANK:
        raise value.expected("a reading, a state or a likelihood")
    if value.is_list:
        fields = {"likelihood": value}
    elif value.is_mapping or value.is_null:
        fields = {key: part for key, part in value.fields("reading", "state", "likelihood").items() if not part.is_null}
    else:
        fields = {_kind_of_name(value, variable): value}
    if len(fields) > 1:
        raise value.error(f"gives {' and '.join(fields)}; keep only one")
    if "reading" in fields:
        return Evidence(reading=fields["reading"].one_of(Names("reading", variable.sensor)))
    if "state" in fields:
        return Evidence(state=fields["state"].one_of(Names("state", variable.states)))
    if "likelihood" in fields:
        return Evidence(likelihood=tuple(per_state(fields["likelihood"], variable.states).tolist()))
    return Evidence()


def _kind_of_name(value: Value, variable: Variable) -> str:
    name = value.one_of(Names("reading or state", [*variable.sensor, *variable.states]))
    if name in variable.sensor and name in variable.states:
        raise value.error(f"{name!r} is both a reading and a state; write {{reading: {name}}} or {{state: {name}}}")
    return "reading" if name in variable.sensor else "state"
