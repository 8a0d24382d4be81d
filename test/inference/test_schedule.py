"""The regrouped messages of one process: in numbers and in logarithms, first and again, however they are cut up."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lc_ros.inference import algebra, schedule
from lc_ros.inference.batch import solve_cases
from lc_ros.inference.solver import Engine, plan_in_process
from lc_ros.model.errors import ImpossibleEvidenceError
from lc_ros.model.model import METHODS
from lc_ros.model.potentials import Ising, Tabular
from support import oracle
from support.cases import spin_glass
from support.marks import few_quick
from support.models import random_model

EQUAL = Tabular(np.array([[0, -np.inf], [-np.inf, 0]]))


def check(solver, log_phi):
    links = [(link, solver.model.log_table(link)) for link in solver.model.links]
    factors = [((name,), logs) for name, logs in log_phi.items()] + links
    marginals, log_z = oracle.enumerate_marginals(factors)
    if marginals is None:
        with pytest.raises(ImpossibleEvidenceError):
            solver.solve()
        return
    solution, pairs = solver.solve(), solver.pair_beliefs()
    oracle.assert_exact(solution.beliefs, factors)
    assert solution.log_z == pytest.approx(log_z, rel=0, abs=1e-9)
    assert oracle.weight(factors, solution.map) == pytest.approx(oracle.joint(factors)[1].max(), rel=0, abs=1e-9)
    for link, pair in oracle.enumerate_pairs(factors).items():
        np.testing.assert_allclose(pairs[link], pair, rtol=0, atol=1e-9)


@pytest.mark.parametrize("seed", few_quick(range(60), 20))
def test_any_model_stays_exact_as_its_evidence_changes(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    for name, sizes in (("_SMALL_BLOCK", [1, 8, 256]), ("_LARGE_BLOCK", [2, 1024]), ("_PRODUCT", [16, 2**17])):
        monkeypatch.setattr(schedule, name, int(rng.choice(sizes)))
    monkeypatch.setattr(schedule, "_WORTH_DROPPING", int(rng.choice([4, 2**18])))
    model = random_model(
        nx.gnp_random_graph(10, rng.uniform(0.15, 0.9), seed=seed),
        seed,
        states=[(2,), (2, 3), (1, 2, 3, 4)][rng.integers(3)],
        zeros=rng.choice([0, 0.08]),
        spread=rng.choice([1, 30, 100, 1000]),
        method=["local", "local", "conditioning", "clustering"][rng.integers(4)],
        joint=True,
    )
    solver = Engine(model, plan_in_process(model, along_links=bool(seed % 2)))
    log_phi = {name: robot.log_prior for name, robot in model.variables.items()}
    for _ in range(4):
        check(solver, log_phi)
        name = f"n{rng.integers(10)}"
        logs = rng.choice([1, 200, 2000]) * rng.normal(size=len(log_phi[name]))
        log_phi[name] = np.where(rng.random(len(logs)) < 0.2, -math.inf, logs)
        solver.set_potential(name, log_phi[name])


def test_kept_messages_survive_rescaling_and_a_spell_in_logarithms():
    model, rng = spin_glass(nx.grid_2d_graph(150, 3), 0, coupling=12), np.random.default_rng(0)
    solver, names = Engine(model), list(model.variables)
    log_phi = {name: robot.log_prior for name, robot in model.variables.items()}
    for name, field in (("n3", 5), ("n440", 90), ("n200", 3000), ("n201", 1), ("n200", 0), ("n100", math.inf)):
        log_phi[name] = np.array([0, -field])
        solver.set_potential(name, log_phi[name])
        factors = [((name,), logs) for name, logs in log_phi.items()] + oracle.factors(model)[len(names) :]
        marginal, log_z = oracle.eliminate(factors, names, query := str(rng.choice(names)))
        solution = solver.solve()
        np.testing.assert_allclose(solution.beliefs[query], marginal, rtol=0, atol=1e-9)
        assert solution.log_z == pytest.approx(log_z, rel=1e-13)


def equal_chain(fields):
    model = spin_glass(nx.path_graph(len(fields)), 0)
    model = replace(model, links=dict.fromkeys(model.links, EQUAL))
    solver = Engine(model, plan_in_process(model))
    for name, field in zip(model.variables, fields, strict=True):
        solver.set_potential(name, np.array([0.0, field]))
    return solver.solve()


@pytest.mark.parametrize("at", [0, 100, 199])
def test_a_state_that_one_robot_rules_out_and_all_others_favour_overflows_nothing(at):
    solution = equal_chain([-math.inf if robot == at else 30.0 for robot in range(200)])
    assert list(solution.beliefs.values()) == [[1.0, 0.0]] * 200
    assert solution.log_z == pytest.approx(0, abs=1e-9)


def test_a_state_that_fades_beyond_a_double_from_both_ends_wins_in_the_middle():
    solution = equal_chain([-10.0] * 200 + [20.0] * 200 + [-10.0] * 200)
    np.testing.assert_allclose(list(solution.beliefs.values()), 0.5, rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_a_hub_is_exact_and_its_work_is_not_quadratic(method, monkeypatch):
    model, operands = random_model(nx.star_graph(300), 0, states=(2, 3), method=method, tolerance=1e-11, damping=0), []
    steps = algebra._steps
    monkeypatch.setattr(algebra, "_steps", lambda *key: operands.append(len(key[0])) or steps(*key))
    solution = Engine(model).solve()
    assert sum(operands) < 40 * 300 * solution.iterations
    marginal, log_z = oracle.eliminate(oracle.factors(model), list(model.variables)[::-1], "n1")
    np.testing.assert_allclose(solution.beliefs["n1"], marginal, rtol=0, atol=1e-9)
    assert solution.log_z == pytest.approx(log_z, abs=1e-8)


@pytest.mark.parametrize("along_links", [False, True])
@pytest.mark.parametrize("graph", [nx.star_graph(60), nx.windmill_graph(30, 3)])
def test_many_cases_at_a_hub(graph, along_links):
    model = random_model(graph, 0)
    log_phi = {name: np.tile(robot.log_prior, (20, 1)) for name, robot in model.variables.items()}
    found = solve_cases(plan_in_process(model, along_links), model.log_tables(), log_phi, list(model.links))
    for link in list(model.links)[::17]:
        rest = oracle.sum_out(
            oracle.factors(model), [name for name in reversed(model.variables) if name not in link][:-1]
        )
        np.testing.assert_allclose(found.pairs[link][-1], oracle.enumerate_pairs(rest)[link], rtol=0, atol=1e-9)


def test_decisions_are_each_robots_own():
    model, rng = random_model(nx.path_graph(12), 0, states=(1, 2, 3)), np.random.default_rng(0)
    robots = {
        name: replace(
            robot,
            actions={f"do{k}": rng.normal(size=len(robot.states)) for k in range(rng.integers(4))},
            switching_cost=rng.choice([0, 0.3]),
        )
        for name, robot in model.variables.items()
    }
    solver, last = Engine(replace(model, variables=robots)), {}
    for _ in range(20):
        for name, robot in robots.items():
            solver.set_potential(name, 2 * rng.normal(size=len(robot.states)))
        solution = solver.solve()
        last = {name: robot.decide(solution.beliefs[name], last.get(name)) for name, robot in robots.items()}
        assert list(solution.decisions.items()) == list(last.items())


def test_rounding_breaks_no_tie():
    model = spin_glass(nx.grid_2d_graph(7, 7), 0, field=0)
    assert set(Engine(model).solve().decisions.values()) == {"down"}


@pytest.mark.parametrize("coupling", [1e3, 1e9, 1e100])
def test_a_huge_coupling_drowns_no_prior(coupling):
    model = spin_glass(nx.grid_2d_graph(5, 5), 0)
    solution = Engine(replace(model, links=dict.fromkeys(model.links, Ising(coupling)))).solve()
    as_one = np.exp(sum(robot.log_prior for robot in model.variables.values()))
    np.testing.assert_allclose(list(solution.beliefs.values()), [as_one / as_one.sum()] * 25, rtol=0, atol=1e-12)


@pytest.mark.parametrize("spread", [1, 300])
def test_links_too_large_for_a_block(spread):
    model = random_model(nx.cycle_graph(3), 0, states=(40, 50), zeros=0.1, spread=spread, joint=True)
    check(Engine(model), {name: robot.log_prior for name, robot in model.variables.items()})
