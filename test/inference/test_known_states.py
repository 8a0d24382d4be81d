"""Robots of known state are left out of the plan, until that is withdrawn."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lc_ros import api
from lc_ros.formats.load import load_model
from lc_ros.inference import solver as solver_module
from lc_ros.inference.solver import Engine
from lc_ros.model.errors import ImpossibleEvidenceError, OverBudgetError
from lc_ros.model.examples import config_dir
from lc_ros.model.variable import Evidence
from support import oracle
from support.cases import spin_glass
from support.models import random_model

UP = Evidence(state="up")


def clique(size, known, **settings):
    return replace(spin_glass(nx.complete_graph(size), 0, **settings), evidence={f"n{k}": UP for k in range(known)})


@pytest.mark.parametrize("costly", [0, 2**16])
@pytest.mark.parametrize("seed", range(8))
def test_states_are_told_changed_and_withdrawn(seed, costly, monkeypatch):
    monkeypatch.setattr(solver_module, "_COSTLY_TABLE", costly)
    model = random_model(nx.gnp_random_graph(7, 0.7, seed=seed), seed, (2, 3), zeros=0.04 * (seed % 2), joint=True)
    evidence, rng = {f"n{k}": Evidence(state="s1") for k in range(seed)}, np.random.default_rng(seed)
    solver = Engine(replace(model, evidence=dict(evidence)))
    for _ in range(12):
        factors = oracle.factors(model, evidence)
        marginals, log_z = oracle.enumerate_marginals(factors)
        if marginals is None:
            with pytest.raises(ImpossibleEvidenceError):
                solver.solve()
        else:
            pairs, solution = solver.pair_beliefs(), solver.solve()
            oracle.assert_exact(solution.beliefs, factors)
            assert solution.log_z == pytest.approx(log_z, rel=0, abs=1e-9)
            assert oracle.weight(factors, solution.map) == pytest.approx(oracle.joint(factors)[1].max())
            for link, pair in oracle.enumerate_pairs(factors).items():
                np.testing.assert_allclose(pairs[link], pair, rtol=0, atol=1e-9)
        name = f"n{rng.integers(7)}"
        evidence[name] = [None, Evidence(state="s0"), Evidence(state="s1")][rng.integers(3)]
        solver.observe(name, evidence[name])


def test_withdrawing_too_much_is_refused_and_can_be_undone():
    model = clique(12, 8, max_table=16)
    solver = Engine(model)
    assert solver.plan.largest_table == 8
    for name in ("n0", "n1"):
        solver.observe(name, None)
    with pytest.raises(OverBudgetError, match="budget of 16"):
        solver.solve()
    solver.observe("n11", UP)
    oracle.assert_exact(solver.solve().beliefs, oracle.factors(model, {f"n{k}": UP for k in (*range(2, 8), 11)}))


def test_states_told_later_shrink_a_costly_plan_and_leave_a_cheap_one():
    for size, largest in ((8, 2**7), (22, 2**2)):
        solver = Engine(clique(size, 0))
        for k in range(3, size):
            solver.observe(f"n{k}", UP)
        solver.solve()
        assert solver.plan.largest_table == largest


def test_bounded_is_exact_while_enough_is_known():
    model = clique(8, 4, method="bounded", max_table=8)
    solver = Engine(model)
    for evidence, status in ((UP, "exact"), (None, "approximate"), (UP, "exact")):
        solver.observe("n0", evidence)
        assert solver.solve().status["n7"] == status
    oracle.assert_exact(solver.solve().beliefs, oracle.factors(model))


def test_a_given_tree_is_kept():
    model = load_model(config_dir() / "paper_3x3.yaml")
    known = {"n5": Evidence(state=model.variables["n5"].states[0])}
    assert Engine(replace(model, evidence=known)).plan == Engine(model).plan


def test_the_observed_clique(shared_data):
    solver = api.Solver(api.load(shared_data.parent / "inputs" / "observed_clique.yaml"))
    assert solver.solve().beliefs["r31"][0] == pytest.approx(0.997969, abs=1e-6)
    solver.observe("r0")
    assert solver.solve().beliefs["r0"][0] == pytest.approx(solver.solve().beliefs["r31"][0], abs=1e-12)
