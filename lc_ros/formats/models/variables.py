"""A variable's keys, and what it inherits from the defaults."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lc_ros.formats.models.sensors import check_sums, refuse_rows_by_state
from lc_ros.formats.spelling import respell
from lc_ros.formats.value import Value
from lc_ros.model.errors import shown
from lc_ros.model.limits import FLEET_NAMESPACE, LARGEST, MAX_STATES, is_legal_name
from lc_ros.model.names import Names
from lc_ros.model.potentials import Array, log_of
from lc_ros.model.variable import Variable

_PER_STATE_KEYS = ("prior", "base_rate", "sensor", "actions", "slowdown")
_NUMBER_KEYS = ("persistence", "independent_after", "switching_cost")
SHARED_KEYS = ("states", *_PER_STATE_KEYS, *_NUMBER_KEYS, "safe_action")
VARIABLE_KEYS = (*SHARED_KEYS, "position")


def legal_name(name: str, where: Value, kind: str = "robot") -> str:
    if not is_legal_name(name):
        cause = "the fleet's own topics use that namespace" if name == FLEET_NAMESPACE else "ROS forbids it"
        raise where.error(f"{shown(name)} cannot name a {kind}: {cause}; write {respell([name])[name]!r}")
    return name


def per_state(value: Value, states: Sequence[str], least: float = 0, most: float = math.inf) -> Array:
    """A number for each state, from a mapping by name or a list in the order of `states`."""
    if value.is_mapping:
        named = value.keyed(Names("state", states))
        if missing := [state for state in states if state not in named]:
            raise value.error(f"has no number for the state {missing[0]!r}; add one")
        numbers = [named[state] for state in states]
    elif value.is_list:
        numbers = value.elements()
        if len(numbers) != len(states):
            raise value.error(
                f"has {len(numbers)} numbers; give one for each of {list(states)}, with points for decimals"
            )
    else:
        raise value.expected(f"a number for each of {list(states)}, as a mapping or a list")
    return np.array([number.weight(most) if least == 0 else number.number(least, most) for number in numbers])


class Defaults:
    """The `defaults` section's variable keys, and the variables made from them."""

    def __init__(self, fields: Mapping[str, Value]) -> None:
        self._fields = {key: value for key, value in fields.items() if key in SHARED_KEYS and not value.is_null}
        self.variable = _read_variable("default", self._fields) if "states" in self._fields else None

    def variable_with(self, name: str, own: Value, position: tuple[float, float] | None) -> Variable:
        """The variable whose own keys are `own`."""
        fields = {} if own.is_null else own.fields(*VARIABLE_KEYS)
        if "position" in fields:
            position = _read_position(fields["position"])
        if self.variable is None:
            if "states" not in fields:
                raise own.error(f"{name} has no states; give it `states`, or put them under `defaults`")
            return replace(_read_variable(name, self._fields | fields), position=position)
        states = _read_states(fields["states"]) if "states" in fields else self.variable.states
        inherited = {} if states == self.variable.states else self._by_name(self.variable, states, fields)
        changes = inherited | _read_parts(fields, states)
        return _completed(replace(self.variable, name=name, states=states, position=position, **changes), fields)

    def _by_name(self, default: Variable, states: tuple[str, ...], own: Mapping[str, Value]) -> dict[str, Any]:
        """The default numbers per state, for other states than the default ones."""
        names = Names("state", default.states)
        matches = [names.find(state) for state in states]
        if None in matches:
            for key in _PER_STATE_KEYS:
                if key in self._fields and key not in own and not self._fields[key].is_empty:
                    raise own["states"].error(
                        f"the default `{key}` has no number for the state {states[matches.index(None)]!r}; "
                        f"give this variable its own `{key}`, or `{key}: null`"
                    )
            return {"base_rate": None, "sensor": {}, "actions": {}, "slowdown": None}
        order = [default.states.index(match) for match in matches]
        base_rate = None if default.base_rate is None or "base_rate" in own else default.base_rate[order]
        if base_rate is not None and not base_rate.any():
            raise own["states"].error("the default `base_rate` is 0 for all of these states; give one here")
        return {
            "base_rate": None if base_rate is None else base_rate / base_rate.sum(),
            "log_prior": default.log_prior[order],
            "sensor": {reading: row[order] for reading, row in default.sensor.items()},
            "actions": {action: row[order] for action, row in default.actions.items()},
            "slowdown": None if default.slowdown is None else default.slowdown[order],
        }


def _read_variable(name: str, fields: Mapping[str, Value]) -> Variable:
    states = _read_states(fields["states"])
    plain = Variable(name=name, states=states, log_prior=np.zeros(len(states)), has_prior=False)
    return _completed(replace(plain, **_read_parts(fields, states)), fields)


def _completed(variable: Variable, fields: Mapping[str, Value]) -> Variable:
    """Settle what depends on several keys."""
    if "independent_after" in fields and variable.independent_after and variable.persistence is None:
        fields["independent_after"].warn("does nothing, since each reading replaces the last; add `persistence`")
    if variable.has_prior:
        return variable
    return replace(
        variable, log_prior=np.zeros(len(variable.states)) if variable.base_rate is None else log_of(variable.base_rate)
    )


def _read_parts(fields: Mapping[str, Value], states: Sequence[str]) -> dict[str, Any]:
    """The fields of Variable that `fields` sets."""
    parts: dict[str, Any] = {}
    if "prior" in fields:
        parts["has_prior"] = not fields["prior"].is_empty
        if parts["has_prior"]:
            parts["log_prior"] = log_of(_read_weights(fields["prior"], states))
    if "base_rate" in fields:
        parts["base_rate"] = None if fields["base_rate"].is_empty else _read_base_rate(fields["base_rate"], states)
    if "persistence" in fields:
        parts["persistence"] = None if fields["persistence"].is_null else fields["persistence"].positive()
    for key in fields.keys() & {"independent_after", "switching_cost"}:
        parts[key] = 0.0 if fields[key].is_null else fields[key].number(0, LARGEST)
    if "sensor" in fields:
        refuse_rows_by_state(fields["sensor"], states)
        parts["sensor"] = _read_rows(fields["sensor"], "reading", states, 0, 1)
        check_sums(fields["sensor"], parts["sensor"], states)
    if "actions" in fields:
        parts["actions"] = _read_rows(fields["actions"], "action", states, -LARGEST, LARGEST)
    if "slowdown" in fields:
        parts["slowdown"] = None if fields["slowdown"].is_empty else per_state(fields["slowdown"], states, 1, LARGEST)
    if "safe_action" in fields:
        parts["safe_action"] = Variable.safe_action if fields["safe_action"].is_null else fields["safe_action"].label()
    return parts


def _read_states(value: Value) -> tuple[str, ...]:
    if not value.elements():
        raise value.error(f"lists 0 states; list 1 to {MAX_STATES}")
    return tuple(element.label() for _, element in value.distinct("state", MAX_STATES))


def _read_weights(value: Value, states: Sequence[str]) -> Array:
    weights = per_state(value, states)
    if not weights.any():
        raise value.error("every weight is 0, so no state is possible; raise one")
    return weights


def _read_base_rate(value: Value, states: Sequence[str]) -> Array:
    weights = _read_weights(value, states)
    total = sum(weights.tolist())
    if total == math.inf:
        raise value.error("is too large; give shares that sum to 1")
    if not any(math.isclose(total, whole, rel_tol=0.02) for whole in (1, 100)):
        value.warn(f"sums to {total:.4g}, so each number is divided by that; give shares that sum to 1")
    return weights / total


def _read_rows(value: Value, kind: str, states: Sequence[str], least: float, most: float) -> dict[str, Array]:
    named = value.distinct(kind, MAX_STATES) if value.items() else []  # which refuses a list
    return {row.label(name): per_state(row, states, least, most) for name, row in named}


def _read_position(value: Value) -> tuple[float, float] | None:
    if value.is_null:
        return None
    x, y = value.pair("[x, y]")
    return x.number(-LARGEST, LARGEST), y.number(-LARGEST, LARGEST)
