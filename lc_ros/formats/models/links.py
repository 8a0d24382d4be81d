"""Link potentials, and the `links` section."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from lc_ros.formats.models.variables import legal_name, per_state
from lc_ros.formats.value import Value
from lc_ros.model.limits import LARGEST, MAX_LINKS, MAX_STATES
from lc_ros.model.model import Link
from lc_ros.model.names import Names
from lc_ros.model.potentials import Ising, Potential, Potts, Tabular, log_of
from lc_ros.model.variable import Variable

POTENTIAL_KEYS = ("ising", "potts", "table")


class Stated(NamedTuple):
    """A potential and where the file states it."""

    potential: Potential
    where: Value


def read_default_link(value: Value, variable: Variable | None) -> Stated:
    """A table in the order of the default states follows their names to variables that list them otherwise."""
    states = variable.states if variable else ()
    potential, where = _read_potential(value, value.fields(*POTENTIAL_KEYS), states, states)
    if isinstance(potential, Tabular) and potential.rows is None and potential.log_values.shape == (len(states),) * 2:
        potential = replace(potential, rows=states, columns=states)
    return Stated(potential=potential, where=where)


def read_links(
    section: Value,
    laid_out: Iterable[Link],
    default: Stated | None,
    variables: Mapping[str, Variable],
    names: Names,
    alone: bool,
) -> dict[Link, Potential]:
    """The links of a grid or layout, with those that `section` replaces or adds.

    `alone` marks one robot's own file, which need not describe that robot's neighbours.
    """
    chosen: dict[frozenset[str], tuple[Link, Stated | None]] = {frozenset(link): (link, default) for link in laid_out}
    listed: dict[frozenset[str], Value] = {}
    for entry in section.elements():
        fields = entry.fields("between", *POTENTIAL_KEYS) if entry.is_mapping else {"between": entry}
        link = _read_ends(fields["between"], names, alone)
        del fields["between"]
        pair = frozenset(link)
        if pair in listed:
            raise entry.error(
                f"{link[0]} and {link[1]} are linked twice, first in {listed[pair].key}; remove one of the links"
            )
        listed[pair] = entry
        rows, columns = (variables[end].states if end in variables else () for end in link)
        chosen[pair] = link, _read_potential(entry, fields, rows, columns) if fields else default
        if len(chosen) > MAX_LINKS:
            raise entry.error(f"the model has more than the limit of {MAX_LINKS} links; split the fleet")

    links = {}
    checked = set()
    for pair, ((a, b), stated) in chosen.items():
        if stated is None:
            raise listed.get(pair, section).error(
                f"the link between {a} and {b} has no potential; add one such as `link: {{potts: 1}}` to `defaults`"
            )
        links[a, b] = stated.potential
        states = _states_of_ends((a, b), stated.potential, variables)
        if (stated.potential, states) not in checked:
            checked.add((stated.potential, states))
            with stated.where.blamed(f"between {a} and {b}, "):
                stated.potential.log_table(*states)
    return links


def _states_of_ends(link: Link, potential: Potential, variables: Mapping[str, Variable]) -> tuple[tuple[str, ...], ...]:
    """An end that is not described is given whatever states suit the potential."""

    def suited(axis: int) -> tuple[str, ...]:
        if not isinstance(potential, Tabular):
            return variables[link[1 - axis]].states
        return (potential.rows, potential.columns)[axis] or tuple(map(str, range(potential.log_values.shape[axis])))

    return tuple(variables[end].states if end in variables else suited(axis) for axis, end in enumerate(link))


def _read_ends(value: Value, names: Names, alone: bool) -> Link:
    ends = value.pair(f"two {names.kind}s such as [a, b]")
    if alone and any(names.find(end.text()) for end in ends):
        # Beside the robot's exact name, the same name in another case is another robot.
        is_exact = any(end.text() in names.names for end in ends)
        a, b = (legal_name(end.text() if is_exact else names.find(end.text()) or end.text(), end) for end in ends)
    else:
        for end in ends:
            if len(names.names) == 1 and names.find(end.text()) is None:
                raise end.error(
                    f"{names.complaint(end.text())} (a file that lists a single robot serves only that robot's node)"
                )
        a, b = (end.one_of(names) for end in ends)
    if a == b:
        raise value.error(f"links {a} to itself; put what concerns one {names.kind} in its `prior`")
    return a, b


def _read_potential(
    owner: Value, fields: Mapping[str, Value], rows: tuple[str, ...], columns: tuple[str, ...]
) -> Stated:
    """`rows` and `columns` are the states of the two ends, or empty where they are unknown."""
    if len(fields) != 1:
        raise owner.error(f"gives {' and '.join(fields) or 'no potential'}; give exactly one of ising, potts and table")
    ((kind, value),) = fields.items()
    if kind == "table":
        table = _read_named_table(value, rows, columns) if value.is_mapping else _read_table(value)
        return Stated(potential=table, where=value)
    coupling = value.number(-LARGEST, LARGEST)
    return Stated(potential=Ising(coupling=coupling) if kind == "ising" else Potts(coupling=coupling), where=value)


def _read_table(value: Value) -> Tabular:
    if not value.is_list or not value.elements():
        raise value.expected("rows of numbers such as [[2, 1], [1, 2]]")
    rows = [(row, [number.number(0) for number in row.elements()]) for row in value.elements()]
    width = len(rows[0][1])
    for row, numbers in rows:
        if len(numbers) != width:
            raise row.error(f"has {len(numbers)} numbers where the first row has {width}; make the rows equally long")
    return _tabular(value, [numbers for _, numbers in rows])


def _read_named_table(value: Value, row_states: tuple[str, ...], column_states: tuple[str, ...]) -> Tabular:
    items = value.items()
    if not items or not items[0][1].is_mapping:
        raise value.error("a table by name maps state -> state -> number; write it as {clear: {clear: 2, ...}, ...}")
    rows, columns = _labels(value, row_states), _labels(items[0][1], column_states)
    table = _tabular(value, [per_state(row, columns).tolist() for _, row in items])
    return replace(table, rows=rows, columns=columns)


def _labels(mapping: Value, states: tuple[str, ...]) -> tuple[str, ...]:
    """A mapping's keys, spelt as in `states` where they are among them."""
    names = Names("state", states)
    labels = tuple(names.find(key) or value.label(key) for key, value in mapping.items())
    if len(set(labels)) < len(labels):
        raise mapping.error("names a state twice; remove one")
    return labels


def _tabular(value: Value, rows: list[list[float]]) -> Tabular:
    if max(len(rows), len(rows[0])) > MAX_STATES:
        raise value.error(f"has more rows or columns than the limit of {MAX_STATES} states")
    if not any(map(any, rows)):
        raise value.error("has no number above 0, so no pair of states is possible; raise one")
    return Tabular(log_values=log_of(rows))
