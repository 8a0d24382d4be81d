from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.inference.solver import Engine
from lc_ros.model.errors import ImpossibleEvidenceError, OverBudgetError
from lc_ros.model.potentials import Tabular
from lc_ros.model.variable import Evidence
from support import oracle
from support.cases import spin_glass
from support.models import random_model


def solve(model, **settings):
    return Engine(model.with_settings(**settings)).solve()


def mean_error(solution, exact):
    return np.mean([abs(solution.beliefs[name][0] - belief[0]) for name, belief in exact.beliefs.items()])


def textbook_loopy(model):
    """Belief propagation as it is usually written, with the Bethe estimate of log Z."""
    psi = {link: np.exp(model.log_table(link)) for link in model.links}
    psi |= {(b, a): table.T for (a, b), table in psi.items()}
    phi = {name: np.exp(robot.log_prior) for name, robot in model.variables.items()}
    messages = {link: np.ones(table.shape[1]) for link, table in psi.items()}

    def fused(name, without=None):
        product = phi[name] * np.prod([m for (a, b), m in messages.items() if b == name and a != without], axis=0)
        return product / product.sum()

    for _ in range(150):
        for a, b in messages:
            messages[a, b] = fused(a, b) @ psi[a, b]
    beliefs = {name: fused(name) for name in phi}
    log_z = sum(belief @ np.log(phi[name] / belief) for name, belief in beliefs.items())
    for a, b in model.links:
        both = psi[a, b] * np.outer(fused(a, b), fused(b, a))
        both /= both.sum()
        log_z += (both * np.log(psi[a, b] * np.outer(beliefs[a], beliefs[b]) / both)).sum()
    return beliefs, log_z


@pytest.mark.parametrize("settings", [{"method": "loopy"}, {"method": "bounded", "max_table": 3}])
def test_loopy_and_the_smallest_budget_reach_the_textbook_fixed_point(settings):
    model = random_model(nx.grid_2d_graph(3, 3), 1, states=(2, 3), spread=0.6, tolerance=1e-10)
    solution, (beliefs, log_z) = solve(model, **settings), textbook_loopy(model)
    assert solution.converged
    assert set(solution.status.values()) == {"approximate"}
    assert solution.log_z == pytest.approx(log_z, abs=1e-7)
    for name, belief in beliefs.items():
        np.testing.assert_allclose(solution.beliefs[name], belief, atol=1e-7)


@pytest.mark.parametrize("method", ["loopy", "trw"])
def test_on_a_tree_they_converge_to_the_exact_answer(method):
    model = random_model(nx.balanced_tree(2, 2), 0, states=(2, 3), zeros=0.1, tolerance=1e-12)
    oracle.assert_exact(solve(model, method=method).beliefs, oracle.factors(model))


@pytest.mark.parametrize("seed", range(6))
def test_trw_bounds_log_z_from_above(seed):
    model = random_model(nx.gnp_random_graph(7, 0.6, seed=seed), seed, states=(2, 3))
    solution = solve(model, method="trw")
    assert solution.converged
    assert 0 < solution.log_z - oracle.enumerate_marginals(oracle.factors(model))[1] < 0.3 * len(model.links)


def test_oscillation_is_reported_as_not_converged():
    solution = solve(spin_glass(nx.complete_graph(8), 1, coupling=4), method="loopy", damping=0, max_iterations=60)
    assert (solution.converged, solution.iterations) == (False, 60)


def test_a_budget_of_256_halves_loopys_error_on_a_spin_glass():
    model = spin_glass(nx.grid_2d_graph(10, 10), 0, tolerance=1e-4)
    exact = solve(model)
    loopy, bounded = solve(model, method="loopy"), solve(model, method="bounded", max_table=256)
    assert mean_error(bounded, exact) < mean_error(loopy, exact) / 2


@pytest.mark.parametrize("name", ["DBN_11", "CSP_11"])
def test_bounded_keeps_its_budget_on_dense_instances(name, shared_data):
    model = load_model(shared_data / "uai" / f"{name}.uai")
    solver = Engine(model.with_settings(method="bounded", max_table=1024, max_iterations=3))
    assert solver.plan.largest_table <= 1024
    assert all(sum(belief) == pytest.approx(1) for belief in solver.solve().beliefs.values())


def test_a_part_that_fits_is_exact_beside_one_that_does_not():
    model = spin_glass(nx.disjoint_union(nx.complete_graph(7), nx.cycle_graph(4)), 0)
    solution = solve(model, method="bounded", max_table=8)
    assert list(solution.status.values()) == ["approximate"] * 7 + ["exact"] * 4


def test_a_contradiction_across_a_loose_link_is_impossible():
    model = spin_glass(nx.cycle_graph(4), 0)
    equal = Tabular(np.array([[0, -np.inf], [-np.inf, 0]]))
    evidence = {"n0": Evidence(state="up"), "n2": Evidence(state="down")}
    with pytest.raises(ImpossibleEvidenceError):
        solve(replace(model, links=dict.fromkeys(model.links, equal), evidence=evidence), method="loopy")


def test_a_joint_assignment_is_refused_with_loose_links():
    with pytest.raises(OverBudgetError, match="joint assignment needs every link"):
        solve(spin_glass(nx.cycle_graph(4), 0), method="loopy", joint=True)
