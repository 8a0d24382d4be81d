"""`persistence`, `base_rate` and `switching_cost`, from the file to the API."""

import networkx as nx
import numpy as np
import pytest

from lc_ros import api
from lc_ros.inference import solver as solver_module
from lc_ros.inference.solver import calibrated
from support import oracle

SENSOR = {"free": [0.8, 0.3], "blocked": [0.2, 0.7]}


def model_of(graph, link=None, **keys):
    return api.from_networkx(graph, states=["clear", "jam"], sensor=SENSOR, link=link or {"ising": 0.7}, **keys)


@pytest.mark.parametrize(
    "keys", [{"base_rate": [0.9, 0.1]}, {"prior": [3, 1]}, {"prior": [3, 1], "base_rate": [0.9, 0.1]}]
)
def test_beliefs_are_those_of_the_network_with_every_chain_unrolled(keys):
    model, rng = calibrated(model_of(nx.complete_graph("abcd"), persistence=20, **keys)), np.random.default_rng(0)
    solver, readings, now = api.Solver(model), {name: [] for name in "abcd"}, 0.0
    for _ in range(10):
        name, reading, seconds = str(rng.choice(list("abc"))), str(rng.choice(list(SENSOR))), rng.exponential(5)
        solver.observe(name, reading=reading)
        readings[name].append((now, SENSOR[reading]))
        solver.advance(seconds)
        now += seconds
        factors = oracle.factors(model)
        for name, own in readings.items():
            factors += oracle.unrolled(name, keys.get("base_rate", [0.75, 0.25]), 20, own, now)
        marginals, _ = oracle.enumerate_marginals(factors)
        for name, belief in solver.solve().beliefs.items():
            np.testing.assert_allclose(belief, marginals[name], rtol=0, atol=1e-9)
        pairs = oracle.enumerate_pairs(factors)
        for link, pair in solver.pair_beliefs().items():
            np.testing.assert_allclose(pair, pairs[link], rtol=0, atol=1e-9)


def test_without_persistence_a_reading_replaces_the_last_and_never_fades():
    solver = api.Solver(model_of(nx.empty_graph("a")))
    for _ in range(3):
        solver.observe("a", reading="blocked")
        solver.advance(1e6)
    assert solver.solve().beliefs["a"] == pytest.approx([2 / 9, 7 / 9])
    with pytest.raises(api.ModelError, match="0 seconds or more"):
        solver.advance(-1)


def test_withdrawing_forgets_every_reading():
    solver = api.Solver(model_of(nx.path_graph("ab"), persistence=20, base_rate=[0.9, 0.1]))
    solver.observe("a", state="jam")
    solver.observe("a")
    assert solver.solve().beliefs["b"] == pytest.approx([0.9, 0.1])


@pytest.mark.parametrize("link", [{"ising": 0.4}, {"ising": -3}, {"ising": 30}, {"table": [[1, 1], [1, 0]]}])
def test_with_no_evidence_beliefs_are_the_base_rates_whatever_the_links(link):
    graph = nx.grid_2d_graph(3, 3)
    nx.set_node_attributes(
        graph, {node: [1 - rate, rate] for node, rate in zip(graph, np.linspace(0, 0.4, 9))}, "base_rate"
    )
    graph.nodes[1, 1]["prior"] = [1, 2]
    model = model_of(graph, link)
    fixed = [name for name, robot in model.variables.items() if robot.has_prior]
    marginals, _ = oracle.enumerate_marginals(oracle.factors(calibrated(model)))
    beliefs = api.Solver(model).solve().beliefs
    for name, robot in model.variables.items():
        assert beliefs[name] == pytest.approx(marginals[name], abs=1e-9)
        assert (beliefs[name] == pytest.approx(robot.base_rate, abs=1e-9)) != (name in fixed)


def test_base_rates_that_the_links_rule_out_are_refused():
    with pytest.raises(api.ModelError, match=r"no prior gives . its `base_rate`"):
        api.Solver(model_of(nx.path_graph("ab"), {"table": [[1, 1], [1, 0]]}, base_rate=[0.3, 0.7]))


def test_a_network_too_wide_gets_its_base_rates_approximately_and_says_so(monkeypatch):
    monkeypatch.setattr(solver_module, "_CALIBRATION_BUDGET", 4)
    monkeypatch.setattr(solver_module, "_ROUGH_CALIBRATION_BUDGET", 4)
    with pytest.warns(api.ModelWarning, match="only approximately"):
        beliefs = api.Solver(model_of(nx.grid_2d_graph(3, 3), {"ising": 0.3}, base_rate=[0.8, 0.2])).solve().beliefs
    np.testing.assert_allclose(list(beliefs.values()), [[0.8, 0.2]] * 9, atol=0.01)


def test_a_cost_of_switching_holds_a_decision_near_its_threshold():
    def decisions(cost):
        actions = {"go": [1, -1], "wait": [0, 0]}
        solver = api.Solver(model_of(nx.empty_graph("a"), actions=actions, switching_cost=cost))
        for jam in (0.45, 0.55, 0.45, 0.65, 0.45, 0.35):
            solver.observe("a", likelihood=[1 - jam, jam])
            yield solver.solve().decisions["a"]

    assert list(decisions(0)) == ["go", "wait", "go", "wait", "go", "go"]
    assert list(decisions(0.2)) == ["go", "go", "go", "wait", "wait", "go"]


def test_the_keys_are_inherited_by_state_name_and_can_be_cleared():
    graph = nx.empty_graph("abc")
    graph.nodes["a"]["states"] = ["jam", "clear"]
    graph.nodes["b"].update(base_rate=None, persistence=None)
    robots = model_of(graph, base_rate={"clear": "90%", "jam": "10%"}, persistence=5).variables
    assert (robots["a"].long_run.tolist(), robots["a"].persistence) == ([0.1, 0.9], 5)
    assert (robots["b"].long_run.tolist(), robots["b"].persistence) == ([0.5, 0.5], None)


@pytest.mark.parametrize(
    "keys",
    [{"persistence": 0}, {"base_rate": [0, 0]}, {"base_rate": 0.1}, {"switching_cost": -1}, {"independent_after": "x"}],
)
def test_a_bad_value_is_refused_by_its_key(keys):
    with pytest.raises(api.ModelError, match=next(iter(keys))):
        model_of(nx.empty_graph("a"), **keys)


@pytest.mark.parametrize(
    ("keys", "doubt"), [({"base_rate": [0.8, 0.3]}, "sums to 1.1"), ({"independent_after": 5}, "does nothing")]
)
def test_a_doubtful_value_gets_a_warning(keys, doubt):
    with pytest.warns(api.ModelWarning, match=doubt):
        model_of(nx.empty_graph("a"), **keys)


def test_beliefs_over_pairs_need_an_exact_plan_and_possible_evidence():
    with pytest.raises(api.OverBudgetError, match="over a pair"):
        api.Solver(model_of(nx.cycle_graph(3)), method="loopy").pair_beliefs()
    solver = api.Solver(model_of(nx.path_graph("ab")))
    solver.observe("a", likelihood=[0, 0])
    with pytest.raises(api.ImpossibleEvidenceError):
        solver.pair_beliefs()
