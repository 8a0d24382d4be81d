"""Reference answers that share no code with lc_ros.inference: enumeration, and variable elimination in logarithms."""

import itertools
import math

import numpy as np


def factors(model, evidence=None, robots=None, links=None):
    """The log factors of the model, or of the part of it with these robots and links."""
    evidence = model.evidence if evidence is None else evidence
    robots = list(model.variables if robots is None else robots)
    kept = None if links is None else {frozenset(link) for link in links}
    return [((name,), model.variables[name].log_potential(evidence.get(name))) for name in robots] + [
        (link, model.log_table(link))
        for link in model.links
        if set(link) <= set(robots) and (kept is None or frozenset(link) in kept)
    ]


def joint(factor_list):
    """The variables, and the log weight of each of their assignments."""
    names = list(dict.fromkeys(name for scope, _ in factor_list for name in scope))
    total = np.zeros([1] * len(names))
    for scope, table in factor_list:
        padded = table.reshape(table.shape + (1,) * (len(names) - len(scope)))
        total = total + np.moveaxis(padded, range(len(scope)), [names.index(name) for name in scope])
    return names, total


def enumerate_marginals(factor_list):
    """Marginals and log Z from the whole joint table; (None, -inf) if the evidence is impossible."""
    names, logs = joint(factor_list)
    top = logs.max()
    if top == -math.inf:
        return None, -math.inf
    weights = np.exp(logs - top)
    z = weights.sum()
    marginals = {
        name: np.moveaxis(weights, axis, 0).reshape(weights.shape[axis], -1).sum(axis=1) / z
        for axis, name in enumerate(names)
    }
    return marginals, top + math.log(z)


def enumerate_pairs(factor_list):
    """The marginal of each factor over two variables, from the whole joint table."""
    names, logs = joint(factor_list)
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    scopes = [scope for scope, _ in factor_list if len(scope) == 2]
    return {scope: np.einsum(weights, range(len(names)), [names.index(name) for name in scope]) for scope in scopes}


def sum_out(factor_list, order):
    """The factors that are left when the variables in `order` have been summed out."""
    for name in order:
        names, logs = joint([factor for factor in factor_list if name in factor[0]])
        factor_list = [factor for factor in factor_list if name not in factor[0]]
        summed = np.asarray(np.logaddexp.reduce(logs, axis=names.index(name)))
        factor_list.append((tuple(other for other in names if other != name), summed))
    return factor_list


def eliminate(factor_list, order, query):
    """One marginal and log Z, by summing out the other variables in `order`."""
    marginals, log_z = enumerate_marginals(sum_out(factor_list, [name for name in order if name != query]))
    return marginals[query], log_z


def weight(factor_list, assignment):
    return sum(table[tuple(assignment[name] for name in scope)] for scope, table in factor_list)


def best_weight(factor_list):
    sizes = {scope[0]: len(table) for scope, table in factor_list if len(scope) == 1}
    states = itertools.product(*map(range, sizes.values()))
    return max(weight(factor_list, dict(zip(sizes, assignment, strict=True))) for assignment in states)


def assert_exact(beliefs, factor_list):
    marginals, _ = enumerate_marginals(factor_list)
    assert beliefs.keys() == marginals.keys()
    for name, marginal in marginals.items():
        np.testing.assert_allclose(beliefs[name], marginal, rtol=0, atol=1e-9, err_msg=name)


def unrolled(name, base_rate, persistence, readings, now):
    """The factors of a robot's past: a variable for each (time, likelihood) reading, chained to the present."""
    factor_list, later, later_time = [], name, now
    for index, (time, likelihood) in reversed(list(enumerate(readings))):
        kept = math.exp((time - later_time) / persistence)
        step = kept * np.eye(len(base_rate)) + (1 - kept) * np.asarray(base_rate)  # a row per later state
        earlier = f"{name} at reading {index}"
        with np.errstate(divide="ignore"):
            factor_list += [((later, earlier), np.log(step)), ((earlier,), np.log(likelihood))]
        later, later_time = earlier, time
    return factor_list
