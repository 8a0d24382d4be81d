"""Priors and link potentials by regularised maximum likelihood.

The log-likelihood of a snapshot is log Z with its evidence less log Z without. The gradient, by an entry of a log
potential, is the belief in that entry with the evidence less the belief without. Local Conditioning gives all four
exactly. Here the entries of all priors and then of all links form one flat vector.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from itertools import count, product

import numpy as np
from scipy import optimize, sparse

from lc_ros.inference.batch import Marginals, solve_cases
from lc_ros.inference.plan import Plan
from lc_ros.inference.solver import Progress
from lc_ros.learning.replay import check_possible
from lc_ros.learning.snapshots import Snapshots
from lc_ros.model.errors import warn
from lc_ros.model.model import Link, Model
from lc_ros.model.potentials import Array, Potential, Tabular, log_of

_IMAGINED_SNAPSHOTS = 1.0  # of unlinked robots at their group's base rate, so that no state or pair is ruled out
_LINK_SPREAD = 1.0  # the standard deviation of a link's log table about its group's
_GROUP_SPREAD = 6.0  # and of a group's about zero
_MOST_ITERATIONS = 300
_CLOSE_ENOUGH = 0.02  # standard errors from the optimum


class _Entries:
    """Solves the model for flat vectors of log potentials."""

    def __init__(self, model: Model, plan: Plan) -> None:
        self._plan, self.links = plan, list(model.links)
        shapes: dict[str | Link, tuple[int, ...]] = {name: (size,) for name, size in plan.states.items()}
        shapes |= {(a, b): (plan.states[a], plan.states[b]) for a, b in self.links}
        ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
        self.size = int(ends[-1])
        self.of = {key: np.arange(end - math.prod(s), end).reshape(s) for (key, s), end in zip(shapes.items(), ends)}

    def solve(self, entries: Array, log_likelihoods: Mapping[str, Array] | None = None) -> Marginals:
        tables: dict[str, dict[str, Array]] = {name: {} for name in self._plan.states}
        for a, b in self.links:
            tables[a][b] = entries[self.of[a, b]]
            tables[b][a] = tables[a][b].T
        log_phi = {name: entries[self.of[name]][None] for name in self._plan.states}
        if log_likelihoods:
            log_phi = {name: logs + log_likelihoods[name] for name, logs in log_phi.items()}
        return solve_cases(self._plan, tables, log_phi, self.links)

    def total(self, marginals: Marginals, weights: Array) -> Array:
        """The beliefs in each entry, summed over the cases."""
        parts = [*marginals.beliefs.values(), *marginals.pairs.values()]
        return np.concatenate([weights @ part.reshape(len(weights), -1) for part in parts])


@dataclass(frozen=True)
class _Kind:
    """Links that are alike: one type of potential, between the same states, with the same zeros."""

    links: list[Link]
    potential: Potential  # of the first
    rows: tuple[str, ...]
    columns: tuple[str, ...]

    @property
    def flat(self) -> Array:
        return np.where(np.isinf(self.potential.log_table(self.rows, self.columns)), -math.inf, 0.0)

    @property
    def directions(self) -> Array:
        """The tables, each of length 1, whose weighted sums are the potentials of this kind."""
        if isinstance(self.potential, Tabular):
            return np.eye(self.flat.size)[self.flat.ravel() == 0].reshape(-1, *self.flat.shape)
        unit = replace(self.potential, coupling=1.0).log_table(self.rows, self.columns)
        return np.asarray(unit[None] / np.linalg.norm(unit))

    def with_weights(self, weights: Array) -> Potential:
        if isinstance(self.potential, Tabular):
            table = self.flat + np.tensordot(weights, self.directions, 1)
            return Tabular(table, rows=self.rows, columns=self.columns)
        unit = replace(self.potential, coupling=1.0).log_table(self.rows, self.columns)
        return replace(self.potential, coupling=float(weights[0] / np.linalg.norm(unit)))


def _kinds(model: Model, snapshots: Snapshots) -> list[_Kind]:
    """Those of which some link has been seen at both ends at once. The others stay as they are."""
    kinds: dict[Hashable, _Kind] = {}
    for (a, b), potential in model.links.items():
        rows, columns = model.variables[a].states, model.variables[b].states
        key = type(potential), rows, columns, np.isinf(model.log_table((a, b))).tobytes()
        kinds.setdefault(key, _Kind(links=[], potential=potential, rows=rows, columns=columns)).links.append((a, b))
    return [
        kind
        for kind in kinds.values()
        if any((snapshots.observed(a) & snapshots.observed(b)).any() for a, b in kind.links)
    ]


class _Parameters:
    """A linear map from parameters to changes of the entries, and the precision of each parameter's Gaussian prior.

    A link's weights are its kind's plus, unless they are shared, its own. The optimiser needs far fewer steps if
    parameters are about independent and of one scale. So a link's parameter also takes its mean effect out of the two
    priors, and every parameter is measured in its rough standard errors.
    """

    def __init__(self, model: Model, entries: _Entries, kinds: list[_Kind], shared: bool, snapshots: float) -> None:
        self._columns: dict[Hashable, int] = {}
        precisions: list[float] = []
        cells, variances = [], []

        def add(key: Hashable, precision: float, variance: float, places: Array, values: Array) -> None:
            if self._columns.setdefault(key, len(precisions)) == len(precisions):
                precisions.append(precision)
                variances.append(0.0)
            variances[self._columns[key]] += variance
            cells.append((values, places, np.full(len(places), self._columns[key])))

        for name, variable in model.variables.items():
            for place, rate in zip(entries.of[name], variable.long_run):
                if rate > 0:
                    add(place, 0.0, rate * (1 - rate), np.array([place]), np.ones(1))
        for kind in kinds:
            for (index, table), (a, b) in product(enumerate(kind.directions), kind.links):
                first, second = model.variables[a].long_run, model.variables[b].long_run
                on_a, on_b = table @ second, first @ table
                variance = first @ (table - on_a[:, None] - on_b + first @ on_a) ** 2 @ second
                places = np.concatenate([entries.of[a, b].ravel(), entries.of[a], entries.of[b]])
                values = np.concatenate([table.ravel(), -on_a, -on_b])
                add((id(kind), index), _GROUP_SPREAD**-2, variance, places, values)
                if not shared:
                    add(((a, b), index), _LINK_SPREAD**-2, variance, places, values)
        values, places, columns = map(np.concatenate, zip(*cells))
        self._scale = (snapshots * np.array(variances) + precisions + 1e-9) ** -0.5
        self.precisions = precisions * self._scale**2
        shape = entries.size, len(precisions)
        self.matrix = sparse.csr_matrix((values * self._scale[columns], (places, columns)), shape=shape)

    def weights(self, values: Array, owner: Hashable, count: int) -> Array:
        columns = [self._columns[owner, index] for index in range(count)]
        return np.asarray(values[columns] * self._scale[columns])


def fit_network(
    model: Model, plan: Plan, snapshots: Snapshots, group_rates: Mapping[str, Array], shared: bool, progress: Progress
) -> Model:
    """The model with fitted priors and links, and for base rates its beliefs with no evidence."""
    entries, kinds = _Entries(model, plan), _kinds(model, snapshots)
    origin = np.zeros(entries.size)
    for link in model.links:
        origin[entries.of[link]] = model.log_table(link)
    for kind in kinds:
        origin[np.array([entries.of[link] for link in kind.links])] = kind.flat
    for name, rate in group_rates.items():
        origin[entries.of[name]] = log_of(rate)
    seen = entries.total(entries.solve(origin), np.array([_IMAGINED_SNAPSHOTS]))
    for name, variable in model.variables.items():
        origin[entries.of[name]] = log_of(variable.long_run)

    # Equal snapshots are solved once, and those that show every state are counted once and for all.
    stacked = np.hstack(list(snapshots.likelihoods.values()))
    _, first, which = np.unique(stacked.view(f"V{stacked[0].nbytes}").ravel(), return_index=True, return_inverse=True)
    at_first = entries.solve(origin, {name: log_of(rows[first]) for name, rows in snapshots.likelihoods.items()})
    # Rows of different times may contradict a zero, if states changed between them. Those snapshots are left out.
    strict = snapshots.simultaneous
    check_possible({name: rows[which[strict]] for name, rows in at_first.beliefs.items()}, snapshots.times[strict])
    possible = np.isfinite(at_first.log_z)
    unsure = possible & (np.count_nonzero(stacked[first], axis=1) > len(model.variables))
    weights = snapshots.weight * np.bincount(which) * possible
    seen += entries.total(at_first, weights * ~unsure)
    everything = weights.sum() + _IMAGINED_SNAPSHOTS
    parameters = _Parameters(model, entries, kinds, shared, everything)

    # The first case has no evidence, and counts against all the snapshots.
    cases = {
        name: np.insert(log_of(rows[first[unsure]]), 0, 0.0, axis=0) for name, rows in snapshots.likelihoods.items()
    }
    signed, log_z_at_first = np.insert(-weights[unsure], 0, everything), np.insert(at_first.log_z[unsure], 0, 0.0)

    def cost(values: Array) -> tuple[float, Array]:
        change = parameters.matrix @ values
        solved = entries.solve(origin + change, cases)
        loss = signed @ (solved.log_z - log_z_at_first) - seen @ change
        slope = entries.total(solved, signed) - seen
        pull = parameters.precisions * values
        return loss + pull @ values / 2, parameters.matrix.T @ slope + pull

    rounds = count(1)
    best = optimize.minimize(
        cost,
        np.zeros(len(parameters.precisions)),
        jac=True,
        method="L-BFGS-B",
        callback=lambda _: progress(1 - math.exp(-next(rounds) / 40)),
        options={"maxiter": _MOST_ITERATIONS, "maxcor": 40, "gtol": _CLOSE_ENOUGH, "ftol": 0.0},
    )
    if np.abs(best.jac).max() > 1:
        warn(f"the search for the links' numbers stopped short of the best, after {best.nit} steps")

    links, default_link = dict(model.links), model.default_link
    for kind in kinds:
        size = len(kind.directions)
        common = parameters.weights(best.x, id(kind), size)
        typical = kind.with_weights(common)
        for link in kind.links:
            links[link] = typical if shared else kind.with_weights(common + parameters.weights(best.x, link, size))
            if model.links[link] == model.default_link and default_link is model.default_link:
                default_link = typical
    fitted = origin + parameters.matrix @ best.x
    rates = entries.solve(fitted).beliefs
    variables = {
        name: replace(variable, log_prior=fitted[entries.of[name]], has_prior=True, base_rate=rates[name][0])
        for name, variable in model.variables.items()
    }
    return replace(model, variables=variables, links=links, default_link=default_link)
