"""The `cycle` section. It stands apart from the variables' keys, so that it can be removed in one piece."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lc_ros.formats.value import Value
from lc_ros.model.cycle import DAYS, Cycle, zone_named
from lc_ros.model.limits import LARGEST
from lc_ros.model.model import Model
from lc_ros.model.names import Names
from lc_ros.model.variable import Variable

_MOST_FACTORS = 24 * 60  # in a day


def with_cycle(model: Model, section: Value) -> Model:
    if section.is_null:
        return model
    fields = section.fields("time_zone", "defaults", f"{model.kind}s")
    time_zone = fields["time_zone"].text()
    with fields["time_zone"].blamed():
        zone_named(time_zone)
    own = fields.optional(f"{model.kind}s").keyed(model.names)

    def cycling(variable: Variable, own: Mapping[str, Value]) -> Variable:
        days = own.get(variable.name, fields.optional("defaults"))
        return replace(variable, cycle=None if days.is_empty else _read_cycle(days, variable.states))

    return replace(
        model,
        time_zone=time_zone,
        variables={name: cycling(variable, own) for name, variable in model.variables.items()},
        default_variable=model.default_variable and cycling(model.default_variable, {}),
    )


def _read_cycle(value: Value, states: Sequence[str]) -> Cycle:
    days = {}
    for key, by_state in value.items():
        factors = {state: own.elements() for state, own in by_state.keyed(Names("state", states)).items()}
        count, *others = {len(own) for own in factors.values()} or {1}
        if others or not 1 <= count <= _MOST_FACTORS:
            raise by_state.error(f"give each state the same number of factors, from 1 to {_MOST_FACTORS}")
        logs = np.zeros((count, len(states)))
        for state, own in factors.items():
            logs[:, states.index(state)] = np.log([factor.number(1 / LARGEST, LARGEST) for factor in own])
        for day in _read_days(key, by_state):
            if day in days:
                raise by_state.error(f"{DAYS[day]} is given twice; remove one")
            days[day] = logs if count > 1 else logs.repeat(24, axis=0)  # one factor holds all day
    return Cycle([days.get(day, np.zeros((24, len(states)))) for day in range(len(DAYS))])


def _read_days(key: str, where: Value) -> list[int]:
    """One day, or a run of them, which may pass the end of the week."""
    ends = [end.strip() for end in key.casefold().split("-")]
    if len(ends) > 2 or not set(ends) <= set(DAYS):
        raise where.error(f"expected one of {', '.join(DAYS)}, or a run of them such as mon-fri")
    first, last = DAYS.index(ends[0]), DAYS.index(ends[-1])
    return [(first + step) % len(DAYS) for step in range((last - first) % len(DAYS) + 1)]
