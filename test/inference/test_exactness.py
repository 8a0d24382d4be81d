import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lc_ros.inference.solver import Engine
from lc_ros.model.errors import ImpossibleEvidenceError, OverBudgetError
from lc_ros.model.potentials import Ising, Tabular
from lc_ros.model.variable import Evidence
from support import oracle
from support.cases import spin_glass
from support.models import GRAPHS, KINDS, random_model


def check(model):
    factors = oracle.factors(model)
    _, log_z = oracle.enumerate_marginals(factors)
    if log_z == -math.inf:
        with pytest.raises(ImpossibleEvidenceError):
            Engine(model).solve()
        return
    solution = Engine(model).solve()
    oracle.assert_exact(solution.beliefs, factors)
    assert solution.log_z == pytest.approx(log_z, rel=0, abs=1e-9)
    assert set(solution.status.values()) == {"exact"}


@pytest.mark.parametrize("method", ["local", "conditioning", "clustering", "bounded"])
@pytest.mark.parametrize("kind", KINDS)
def test_beliefs_and_log_z_match_enumeration(kind, method):
    for seed, graph in enumerate(GRAPHS.values()):
        check(random_model(graph, seed, method=method, **KINDS[kind]))


@pytest.mark.parametrize("graph", [nx.complete_graph(13), nx.grid_2d_graph(4, 4), nx.complete_bipartite_graph(8, 9)])
def test_tables_large_enough_for_matrix_products(graph):
    check(random_model(graph, 1))
    check(random_model(graph, 2, method="conditioning"))


def frustrated(graph, seed):
    rng, model = np.random.default_rng(seed), spin_glass(graph, seed)
    return replace(model, links={link: Ising(rng.choice([-300.0, 300.0])) for link in model.links})


@pytest.mark.parametrize("seed", range(4))
def test_frustrated_loops_with_couplings_of_300(seed):
    check(frustrated(nx.grid_2d_graph(4, 4), seed))
    check(frustrated(nx.complete_graph(6), seed))


@pytest.mark.parametrize(
    ("make", "rows", "columns"), [(spin_glass, 200, 4), (frustrated, 200, 4), (spin_glass, 11, 11)]
)
def test_long_and_wide_grids_match_variable_elimination(make, rows, columns):
    model = make(nx.grid_2d_graph(rows, columns), 0)
    solution, names = Engine(model).solve(), list(model.variables)
    for name in (names[0], names[len(names) // 2 + 1], names[-1]):
        marginal, log_z = oracle.eliminate(oracle.factors(model), names, name)
        np.testing.assert_allclose(solution.beliefs[name], marginal, rtol=0, atol=1e-9)
        assert solution.log_z == pytest.approx(log_z, rel=1e-13)


def test_a_hub_with_more_neighbours_than_numpy_has_operands():
    model = random_model(nx.star_graph(80), 0)
    marginal, _ = oracle.eliminate(oracle.factors(model), list(model.variables)[::-1], "n0")
    np.testing.assert_allclose(Engine(model).solve().beliefs["n0"], marginal, atol=1e-9)


def test_evidence_is_replaced_and_withdrawn_without_planning_again():
    model, rng = random_model(nx.grid_2d_graph(3, 4), 3, states=(2, 3)), np.random.default_rng(0)
    solver, evidence = Engine(model), {}
    for _ in range(20):
        name = f"n{rng.integers(12)}"
        likelihood = rng.random(len(model.variables[name].states)).tolist()
        evidence[name] = [None, Evidence(state="s1"), Evidence(likelihood=likelihood)][rng.integers(3)]
        solver.observe(name, evidence[name])
        oracle.assert_exact(solver.solve().beliefs, oracle.factors(model, evidence))


def test_a_contradiction_that_only_a_whole_loop_shows_is_impossible():
    model = spin_glass(nx.cycle_graph(5), 0)
    differ = Tabular(np.array([[-np.inf, 0], [0, -np.inf]]))
    with pytest.raises(ImpossibleEvidenceError, match="probability zero"):
        Engine(replace(model, links=dict.fromkeys(model.links, differ))).solve()


def test_a_model_over_budget_is_refused_with_its_size_and_a_way_out():
    with pytest.raises(OverBudgetError, match=r",\d{3} entries \(\d+ KiB\).*budget of 1,000.*--max-table.*bounded"):
        Engine(spin_glass(nx.complete_graph(12), 0, max_table=1000))
    with pytest.raises(OverBudgetError, match=r"about 10\^2[01] entries"):
        Engine(spin_glass(nx.complete_graph(70), 0))
    with pytest.raises(OverBudgetError, match="this machine has"):
        Engine(spin_glass(nx.complete_graph(45), 0, max_table=2**50))


@pytest.mark.parametrize("method", ["local", "conditioning", "clustering"])
@pytest.mark.parametrize("seed", range(12))
def test_the_joint_assignment_is_a_best_one_also_under_ties(seed, method):
    model = random_model(nx.gnp_random_graph(7, 0.5, seed=seed), seed, states=(1, 2, 3), joint=True)
    if seed % 2:  # round to provoke ties
        model = replace(
            model,
            variables={name: replace(robot, log_prior=0 * robot.log_prior) for name, robot in model.variables.items()},
            links={link: Tabular(np.sign(table.log_values)) for link, table in model.links.items()},
        )
    factors = oracle.factors(model)
    best = Engine(model.with_settings(method=method)).solve().map
    assert oracle.weight(factors, best) == pytest.approx(oracle.best_weight(factors), abs=1e-9)
