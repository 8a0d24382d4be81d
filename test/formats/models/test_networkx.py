import networkx as nx
import numpy as np
import pytest

from lc_ros.formats.load import from_networkx
from lc_ros.model.errors import ModelError, ModelWarning

DEFAULTS = {"states": [0, 1], "link": {"ising": 0.5}}


def test_a_graph_means_what_the_same_file_means(load, meaning):
    graph = nx.path_graph(3)
    graph.nodes[0].update(prior=np.array([1, 3]), position=(1, 2), colour="red")
    graph.edges[1, 2].update(table=np.array([[1, 2], [3, 4]]), weight=9)
    model = from_networkx(graph, sensor={"beep": {0: 0.25, 1: np.float32(0.5)}}, **DEFAULTS)
    assert model.spellings == {"0": "n0", "1": "n1", "2": "n2"}
    text = """version: 1
defaults: {states: [0, 1], sensor: {beep: [0.25, 0.5]}, link: {ising: 0.5}}
robots: {n0: {prior: [1, 3], position: [1, 2]}, n1: , n2: }
links: [[n0, n1], {between: [n1, n2], table: [[1, 2], [3, 4]]}]"""
    assert meaning(model) == meaning(load(text))


def test_a_default_array_that_does_not_fit_a_node():
    graph = nx.empty_graph(1)
    graph.nodes[0]["states"] = np.array(["up", "down"])
    with pytest.raises(ModelError, match="the default `prior` has no number for the state 'up'"):
        from_networkx(graph, prior=np.array([1, 2]), **DEFAULTS)


def test_tuples_parallel_edges_and_self_loops():
    assert list(from_networkx(nx.grid_2d_graph(1, 2), **DEFAULTS).variables) == ["n0_0", "n0_1"]
    assert list(from_networkx(nx.MultiDiGraph(["ab", "ab", "ba", "bb"]), **DEFAULTS).links) == [("a", "b")]


@pytest.mark.parametrize(
    ("there", "back"),
    [
        ({"ising": 1}, {"ising": 1.0}),
        ({"table": np.array([[1, 2], [3, 4]])}, {"table": [[1, 3], [2, 4]]}),
        ({"table": {0: {0: 1, 1: 2}, 1: {0: 3, 1: 4}}}, {"table": {1: {0: 2, 1: 4}, 0: {0: 1, 1: 3}}}),
    ],
)
def test_the_same_potential_both_ways_is_one_link(meaning, there, back):
    both = from_networkx(nx.DiGraph([("a", "b", there), ("b", "a", back)]), **DEFAULTS)
    assert meaning(both) == meaning(from_networkx(nx.DiGraph([("a", "b", there)]), **DEFAULTS))


def test_a_negative_number_does_not_take_the_name_of_a_positive_one():
    model = from_networkx(nx.path_graph([(-1, 0), (1, 0), (0, -1)]), **DEFAULTS)
    assert list(model.variables) == ["m1_0", "n1_0", "n0_m1"]
    assert list(from_networkx(nx.path_graph([-1, 2]), **DEFAULTS).variables) == ["n1", "n2"]  # as released


def test_an_attribute_in_another_letter_case_is_named():
    with pytest.warns(ModelWarning, match="'Ising' is ignored; call it 'ising'"):
        from_networkx(nx.Graph([(1, 2, {"Ising": 2})]), **DEFAULTS)


@pytest.mark.parametrize(
    ("graph", "defaults", "message"),
    [
        ([(1, 2)], DEFAULTS, "expected a networkx graph"),
        (nx.Graph(), DEFAULTS, "no robots"),
        (nx.Graph([(1, "1")]), DEFAULTS, "two nodes are both written '1'"),
        (nx.path_graph(2), {"stats": [0, 1]}, "^defaults: unknown key 'stats'; did you mean 'states'"),
        (nx.path_graph(2), DEFAULTS | {"prior": np.array([1, -1])}, r"^defaults.prior\[1\]: -1 is negative"),
        (nx.Graph([(1, 2, {"table": np.ones((2, 3))})]), DEFAULTS, "between n1 and n2, the table is 2x3"),
        (nx.MultiGraph([(1, 2, {"ising": 1}), (1, 2, {"ising": 2})]), DEFAULTS, "linked twice"),
        (nx.Graph([(1, 2, {"table": [[1, 2], [3, 4]]})]).to_directed(), DEFAULTS, "a table transposed"),
    ],
)
def test_mistakes(graph, defaults, message):
    with pytest.raises(ModelError, match=message):
        from_networkx(graph, **defaults)
