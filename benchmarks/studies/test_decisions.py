"""The study of decisions, on few scenarios."""

import json

import numpy as np
import pytest

from benchmarks.studies import decisions
from support import oracle


def test_the_truth_is_drawn_from_the_model():
    model = decisions.cases()["warehouse.yaml"].model
    marginals, _ = oracle.enumerate_marginals(oracle.factors(model))
    for truth in (decisions.from_the_model, decisions.independent):
        drawn = truth(model, np.random.default_rng(0), 20_000).mean(axis=0)
        np.testing.assert_allclose(drawn, [marginals[name][1] for name in model.variables], atol=0.015)


def test_without_coupling_the_methods_coincide():
    model = decisions.cases()["coupling 0.2"].model
    uncoupled = decisions.replace(model, links=dict.fromkeys(model.links, decisions.Ising(0.0)))
    result = json.loads(json.dumps(decisions.study(decisions.Case(uncoupled, decisions.one_jam), 10, 0)))
    assert result["exact"]["utility"]["ci95"] > 0
    for difference in ("exact - own", "exact - loopy"):
        for measure in ("utility", "wrong", "brier"):
            assert result[difference][measure] == pytest.approx({"value": 0, "ci95": 0}, abs=1e-9)
