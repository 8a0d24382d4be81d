"""The numbers that a fit may change, between a model and one flat vector of changes to it.

The vector has a row of changes for each variable, and then one for each link. Variables with fewer states or readings
than others are padded with zeros, and a zero stays whatever is added to its logarithm.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from lc_ros.history.log import Rows
from lc_ros.model.cycle import WEEK, Cycle
from lc_ros.model.model import Link, Model
from lc_ros.model.potentials import Array, Indices, Potential, Tabular, log_of
from lc_ros.model.variable import Variable

RATE, PERSISTENCE, DISCOUNT, SENSOR = "base rate", "persistence", "independent_after", "sensor"
CYCLE, FINE_CYCLE, WEEKDAYS, LINKS = "cycle", "fine cycle", "weekdays", "links"

_DIGITS = 4
_LARGEST_SENSOR = 24  # numbers; each costs a run of the filter at every step


def _shapes_of_cycles() -> dict[str, Array]:
    """What a cycle is summed from, with a row for each hour of the week: waves for working days, and for weekends."""
    day, angle = np.arange(WEEK) // 24, np.arange(WEEK) * 2 * math.pi / 24

    def waves(orders: Iterable[int]) -> list[Array]:
        return [wave(order * angle) for order in orders for wave in (np.cos, np.sin)]

    def by_kind_of_day(shapes: list[Array]) -> Array:
        return np.array([shape * days for days in (day < 5, day >= 5) for shape in shapes]).T

    daily, fine = by_kind_of_day([np.ones(WEEK), *waves(range(1, 4))]), by_kind_of_day(waves(range(4, 9))) / 2
    return {CYCLE: daily, FINE_CYCLE: fine, WEEKDAYS: np.eye(7)[day]}


SHAPES = _shapes_of_cycles()
HOURLY_SHAPES = np.hstack([*SHAPES.values()])


class Numbers(NamedTuple):
    """Each array has a row for each variable."""

    rates: Array
    persistences: Array
    independent_after: Array
    sensors: Array  # then a reading, and a state
    cycles: Array  # then a shape, and a state but the first
    links: Array  # a row for each link: the weights of its directions


def _numbers_of(variables: Sequence[Variable]) -> Numbers:
    """Without cycles or links."""
    states, readings = max(len(own.states) for own in variables), max(len(own.sensor) for own in variables)
    rates, sensors = np.zeros((len(variables), states)), np.zeros((len(variables), max(readings, 1), states))
    for index, own in enumerate(variables):
        rates[index, : len(own.states)] = own.long_run
        sensors[index, : len(own.sensor), : len(own.states)] = list(own.sensor.values()) or 0.0
    lasting, discounts = np.array([(own.persistence, own.independent_after) for own in variables], dtype=float).T
    return Numbers(rates, lasting, discounts, sensors, np.empty(0), np.empty(0))


def kind_of(variable: Variable) -> Hashable:
    """Variables are alike if they have the same states, readings and zeros."""
    zeros = np.array([variable.long_run, *variable.sensor.values()]) == 0
    return variable.states, tuple(variable.sensor), zeros.tobytes()


class Unknowns:
    """`model` is where the fit starts, but that links start from nothing if the `rows` have both ends of one alike.

    A sensor's readings may fall into several `groups` of one size, of which each has a total of its own.
    """

    def __init__(self, model: Model, rows: Rows, groups: int = 1, least_discount: float = 0.0) -> None:
        self.model, self._groups, self._least_discount = model, groups, least_discount
        self.variables = [*model.variables.values(), *filter(None, [model.default_variable])]
        self.start = _numbers_of(self.variables)
        link_kinds = [self._link_kind(link) for link in model.links]
        seen = {kind for kind, link in zip(link_kinds, model.links) if all(end in rows for end in link)}
        self.directions = [self._directions(link) * (kind in seen) for kind, link in zip(link_kinds, model.links)]
        self._tables = [model.log_table(link) for link in model.links]
        self._tables = [np.where(np.isinf(t) | ~d.any(), t, 0.0) for t, d in zip(self._tables, self.directions)]
        self._lay_out_vector()
        self.leaders = np.concatenate([self._variables_leaders().ravel(), self.of_links[_firsts(link_kinds)].ravel()])

    def _lay_out_vector(self) -> None:
        count, readings, states = self.start.sensors.shape
        of_sensor = (readings - self._groups) * states
        widths = {RATE: states - 1, PERSISTENCE: 1, DISCOUNT: 1, SENSOR: of_sensor * (of_sensor <= _LARGEST_SENSOR)}
        widths |= {name: shapes.shape[1] * (states - 1) for name, shapes in SHAPES.items()}
        self.columns = np.repeat(list(widths), list(widths.values()))  # what each column of a variable's row is
        self.of_variables = np.arange(count * len(self.columns)).reshape(count, -1)
        shape = len(self.model.links), max(map(len, self.directions), default=0)
        self.of_links = self.of_variables.size + np.arange(math.prod(shape)).reshape(shape)
        self.names = np.concatenate([np.tile(self.columns, count), [LINKS] * self.of_links.size])

    def _variables_leaders(self) -> Indices:
        """An entry's leader is the same entry of the first of its kind. A sensor's groups share theirs."""
        leaders = self.of_variables[_firsts(list(map(kind_of, self.variables)))]
        of_groups = leaders[:, self.columns == SENSOR]
        leaders[:, self.columns == SENSOR] = np.tile(of_groups[:, : of_groups.shape[1] // self._groups], self._groups)
        return leaders

    def _link_kind(self, link: Link) -> Hashable:
        states = [self.model.variables[end].states for end in link]
        return type(self.model.links[link]), *states, np.isinf(self.model.log_table(link)).tobytes()

    def _directions(self, link: Link) -> Array:
        """The tables whose weighted sums a link's logarithms can be."""
        potential, table = self.model.links[link], self.model.log_table(link)
        if isinstance(potential, Tabular):
            return np.eye(table.size)[np.isfinite(table).ravel()].reshape(-1, *table.shape)
        return replace(potential, coupling=1.0).log_table(*(self.model.variables[end].states for end in link))[None]

    def numbers(self, changes: Array) -> Numbers:
        own, start = changes[self.of_variables], self.start
        count, states = start.rates.shape
        sensors = start.sensors.reshape(count, self._groups, -1, states)
        if SENSOR in self.columns:
            weights = sensors.copy()
            weights[:, :, 1:] *= np.exp(own[:, self.columns == SENSOR]).reshape(count, self._groups, -1, states)
            totals, new_totals = (table.sum(axis=2, keepdims=True) for table in (sensors, weights))
            sensors = weights * totals / np.maximum(new_totals, 1e-300)
        discounts = start.independent_after * np.exp(own[:, self.columns == DISCOUNT][:, 0])
        return Numbers(
            rates=softmax(log_of(start.rates) + np.insert(own[:, self.columns == RATE], 0, 0.0, axis=1), axis=1),
            persistences=start.persistences * np.exp(own[:, self.columns == PERSISTENCE][:, 0]),
            independent_after=np.maximum(discounts, self._least_discount),
            sensors=sensors.reshape(start.sensors.shape),
            cycles=own[:, np.isin(self.columns, list(SHAPES))].reshape(count, HOURLY_SHAPES.shape[1], states - 1),
            links=changes[self.of_links],
        )

    def log_tables(self, numbers: Numbers) -> list[Array]:
        parts = zip(self._tables, numbers.links, self.directions)
        return [table + np.tensordot(weights[: len(own)], own, 1) for table, weights, own in parts]

    def as_model(self, changes: Array, common: Array, shortest_wait: float) -> Model:
        """With as many digits as a person would read. `common` are the changes that each kind shares.

        An `independent_after` that is within the `shortest_wait` between readings discounts none, and becomes 0.
        """
        model, numbers, typical = self.model, self.numbers(changes), self.numbers(common)
        discounts = numbers.independent_after
        discounts[(discounts < 1.05 * shortest_wait) & (discounts > self._least_discount)] = self._least_discount
        variables = [self._variable(index, numbers) for index in range(len(self.variables))]
        links, typical_links = self._potentials(numbers), self._potentials(typical)
        defaults = (new for new, old in zip(typical_links, model.links.values()) if old == model.default_link)
        default_link = next(defaults, model.default_link)
        if isinstance(default_link, Tabular):  # so that the file lists only the links that differ
            links = [default_link if repr(link) == repr(default_link) else link for link in links]
        return replace(
            model,
            variables=dict(zip(model.variables, variables)),
            links=dict(zip(model.links, links)),
            default_variable=model.default_variable and variables[-1],
            default_link=default_link,
        )

    def _variable(self, index: int, numbers: Numbers) -> Variable:
        old = self.variables[index]
        states, cycle = len(old.states), None
        rate = rounded(numbers.rates[index, :states])
        if numbers.cycles[index].any():
            logs = np.insert(HOURLY_SHAPES @ numbers.cycles[index, :, : states - 1], 0, 0.0, axis=1)
            cycle = Cycle(np.split(np.log(rounded(np.exp(logs), digits=3)), 7))
        sensor = numbers.sensors[index, : len(old.sensor), :states]
        totals = sensor.sum(axis=0) / self._groups
        is_as_given = np.allclose(sensor, self.start.sensors[index, : len(old.sensor), :states], rtol=1e-12, atol=0)
        return replace(
            old,
            base_rate=rate / rate.sum(),
            log_prior=log_of(rate),
            has_prior=False,
            persistence=float(rounded(numbers.persistences[index])),
            independent_after=float(rounded(numbers.independent_after[index])),
            sensor=old.sensor if is_as_given else dict(zip(old.sensor, rounded(sensor / np.maximum(totals, 1.0)))),
            cycle=cycle,
        )

    def _potentials(self, numbers: Numbers) -> list[Potential]:
        def potential(link: Link, weights: Array, directions: Array, table: Array) -> Potential:
            old, (rows, columns) = self.model.links[link], (self.model.variables[end].states for end in link)
            if not directions.any():
                return old
            if isinstance(old, Tabular):
                return Tabular(log_of(rounded(np.exp(table))), rows=rows, columns=columns)
            return replace(old, coupling=float(rounded(weights[0])))

        return list(map(potential, self.model.links, numbers.links, self.directions, self.log_tables(numbers)))


def rounded(values: ArrayLike, digits: int = _DIGITS) -> Array:
    return np.asarray(np.vectorize(lambda value: float(f"{value:.{digits}g}"), otypes=[float])(values))


def _firsts(kinds: Sequence[Hashable]) -> Indices:
    first: dict[Hashable, int] = {}
    return np.array([first.setdefault(kind, index) for index, kind in enumerate(kinds)], dtype=np.intp)
