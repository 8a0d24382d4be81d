"""Many cases of evidence at once, and beliefs over linked pairs."""

import math
import tracemalloc

import networkx as nx
import numpy as np
import pytest

from lc_ros.inference import batch
from lc_ros.inference.solver import plan_in_process
from support import oracle
from support.models import GRAPHS, KINDS, random_model


def random_cases(model, count, spread=1.0, zeros=0.1):
    rng = np.random.default_rng(count)
    log_phi = {name: spread * rng.normal(size=(count, len(robot.states))) for name, robot in model.variables.items()}
    for logs in log_phi.values():
        logs[rng.random(logs.shape) < zeros] = -math.inf
    return log_phi


def solve(model, log_phi, links=()):
    return batch.solve_cases(plan_in_process(model), model.log_tables(), log_phi, links)


def factors_of(model, log_phi, case):
    own = [((name,), logs[case]) for name, logs in log_phi.items()]
    return own + [(link, model.log_table(link)) for link in model.links]


def check(model, log_phi):
    found = solve(model, log_phi, list(model.links))
    for case, found_log_z in enumerate(found.log_z):
        factors = factors_of(model, log_phi, case)
        marginals, log_z = oracle.enumerate_marginals(factors)
        assert found_log_z == pytest.approx(log_z, rel=0, abs=1e-9)
        if marginals:
            oracle.assert_exact({name: beliefs[case] for name, beliefs in found.beliefs.items()}, factors)
            for link, pair in oracle.enumerate_pairs(factors).items():
                np.testing.assert_allclose(found.pairs[link][case], pair, rtol=0, atol=1e-9, err_msg=str(link))


@pytest.mark.parametrize("method", ["local", "conditioning", "clustering"])
@pytest.mark.parametrize("kind", KINDS)
def test_beliefs_pairs_and_log_z_match_enumeration_in_every_case(kind, method, monkeypatch):
    monkeypatch.setattr(batch, "_FEWEST_AT_ONCE", 2)
    monkeypatch.setattr(batch, "_LARGEST_MEAN_TABLE", math.inf)
    for seed, graph in enumerate(GRAPHS.values()):
        model = random_model(graph, seed, method=method, **KINDS[kind])
        check(model, random_cases(model, [1, 3][seed % 2], KINDS[kind].get("spread", 1.0), zeros=0.05))


@pytest.mark.parametrize("entries", [1, 6000, 2**22])
def test_the_answer_is_the_same_however_the_cases_are_split(entries, monkeypatch):
    monkeypatch.setattr(batch, "_ENTRIES_AT_ONCE", entries)
    model = random_model(nx.grid_2d_graph(3, 3), 0)
    check(model, random_cases(model, 150))


def test_cases_whose_weights_drift_far_apart_keep_their_precision():
    model = random_model(nx.grid_2d_graph(60, 2), 0)
    drift = np.resize([-30, 0, 30], (18, 1))
    log_phi = {name: logs + drift for name, logs in random_cases(model, 18, zeros=0).items()}
    found = solve(model, log_phi)
    for case in range(3):
        marginal, log_z = oracle.eliminate(factors_of(model, log_phi, case), list(model.variables), "n61")
        np.testing.assert_allclose(found.beliefs["n61"][case], marginal, rtol=0, atol=1e-9)
        assert found.log_z[case] == pytest.approx(log_z, rel=1e-12)


def test_memory_does_not_grow_with_the_cases(monkeypatch):
    monkeypatch.setattr(batch, "_ENTRIES_AT_ONCE", 2**16)
    model = random_model(nx.complete_graph(8), 0)
    plan, log_phi = plan_in_process(model), random_cases(model, 8000)
    tracemalloc.start()
    batch.solve_cases(plan, model.log_tables(), log_phi)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 8000 * plan.largest_table / 3
