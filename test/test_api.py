import networkx as nx
import pytest

from lc_ros import api
from lc_ros.model.examples import config_dir


def test_a_networkx_graph_is_solved_again_after_new_evidence():
    solver = api.Solver(api.from_networkx(nx.path_graph(2), states=["no", "yes"], link={"table": [[3, 1], [1, 3]]}))
    first, second = solver.solve().beliefs
    for given, expected in (({"state": "yes"}, 0.75), ({"likelihood": {"yes": 1, "no": 3}}, 0.375), ({}, 0.5)):
        solver.observe(0, **given)
        assert solver.solve().beliefs[second][1] == pytest.approx(expected)
    solver.observe(first, likelihood=[0, 1])
    assert solver.solve().decisions == {first: "yes", second: "yes"}


def test_options_and_errors():
    model = api.load(config_dir() / "warehouse.yaml")
    assert api.Solver(model, method="loopy").solve().status["r0c0"] == "approximate"
    assert set(api.Solver(model, joint=True).solve().map.values()) == {0}
    with pytest.raises(api.OverBudgetError):
        api.Solver(model, max_table=2)
    with pytest.raises(api.ModelError, match="method must be one of"):
        api.Solver(model, method="magic")
    with pytest.raises(api.ModelError, match="no robot 'r9c9'"):
        api.Solver(model).observe("r9c9", state="clear")
    with pytest.raises(api.ModelError, match="jammed"):
        api.Solver(model).observe("r0c0", reading="jammed")


def test_names_in_any_letter_case():
    solver = api.Solver(api.from_networkx(nx.Graph([("a", "amr-7")]), states=["no", "yes"], link={"potts": 0}))
    solver.observe("A", state="YES")
    solver.observe("AMR-7", state="No")
    assert solver.solve().decisions == {"a": "yes", "amr_7": "no"}


def test_a_doubtful_model_gives_a_python_warning_at_the_callers_line():
    with pytest.warns(api.ModelWarning, match="transposed") as caught:
        api.from_networkx(nx.empty_graph(1), states=[0, 1], sensor={"low": [0.9, 0.1], "high": [0.3, 0.7]})
    assert [warning.filename for warning in caught] == [__file__]
