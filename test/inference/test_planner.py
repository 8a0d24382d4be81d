"""The planner's widths, and the validity of its plans under every method."""

import os
import random
import subprocess
import sys
from dataclasses import replace
from itertools import combinations, islice

import networkx as nx
import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.inference.budget import network_of
from lc_ros.inference.plan import Network, Plan, pair
from lc_ros.inference.planner import make_plan
from lc_ros.inference.planner.anneal import cheaper_cut, openings
from lc_ros.inference.planner.elimination import best_order, cannot_fit, elimination_tree, peel
from lc_ros.inference.planner.fronts import sweeps
from lc_ros.inference.planner.given import Rules
from lc_ros.inference.planner.graph import components
from lc_ros.inference.planner.tree import AssociatedTree
from lc_ros.inference.planner.walks import shallow_tree
from lc_ros.inference.solver import Engine
from lc_ros.model.errors import ModelError
from lc_ros.model.model import METHODS, OBJECTIVES, ROBOT_BUDGET, SOLVE_BUDGET, GivenTree, Settings
from support import oracle
from support.cases import DATA, spin_glass
from support.graphs import binary_network, grid_with_gaps, layouts, min_fill_clique, range_graph, variables
from support.marks import few_quick
from support.models import KINDS, random_model

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the outside data in ../shared/data is absent")

SHAPES = {
    "empty": nx.Graph(),
    "lone": nx.empty_graph(3),
    "triangle": nx.cycle_graph(3),
    "complete": nx.complete_graph(8),
    "pieces": nx.disjoint_union_all([nx.grid_2d_graph(3, 4), nx.empty_graph(1), nx.star_graph(3), nx.wheel_graph(6)]),
    "random": nx.gnp_random_graph(16, 0.3, seed=1),
}


def planned(network, budget=ROBOT_BUDGET, in_process=False, **settings):
    plan = make_plan(network, Settings(**settings), budget, in_process=in_process)
    plan.check()
    assert plan.links == sorted(network.links)
    assert in_process or plan.method == "clustering" or set(plan.tree) <= set(network.links)
    return plan


def mixed(graph, counts=(1, 2, 3, 5)):
    network, rng = binary_network(graph), random.Random(0)
    return Network(
        {name: rng.choice(counts) for name in network.states}, {link: rng.random() for link in network.links}
    )


def grid(rows, columns):
    return binary_network(nx.grid_2d_graph(rows, columns), seed=rows * columns)


def links(text):
    return tuple(tuple(link) for link in text.split())


PAPER = Network(dict.fromkeys("123456789", 2), dict.fromkeys(links("12 23 45 56 78 89 14 47 25 58 36 69"), 1.0))


@pytest.mark.parametrize("shape", few_quick(SHAPES, len(SHAPES) - 1))
@pytest.mark.parametrize("method", METHODS)
def test_every_method_plans_every_shape(method, shape):
    for minimize in OBJECTIVES:
        planned(mixed(SHAPES[shape]), 30, method=method, minimize=minimize)
    planned(mixed(SHAPES[shape]), 30, in_process=True, method=method)


def shaken(network, seed, loose=0.0, bridging=False):
    """The trees of a random walk, each with its plan."""
    (graph,), rng = components(network), random.Random(seed)
    tree = AssociatedTree(graph, shallow_tree(graph)) if loose else best_order(graph, ROBOT_BUDGET)[1]
    for opening in openings(tree, rng.choices(graph.variables, k=400), Rules(), rng, bridging):
        is_cut = opening.path[0] in graph.neighbours[opening.path[-1]] and rng.random() >= loose
        tree.adopt(opening, cheaper_cut(tree, opening, Rules(), rng)[0] if is_cut else None)
        edges, cuts = graph.named_pairs(tree.descent()), tuple(graph.named(tree.cuts()))
        yield tree, Plan(network.states, tuple(edges), cuts, bridges=frozenset(edges).difference(network.links))


@pytest.mark.parametrize("walk", [{"loose": 0.2}, {"bridging": True}])
def test_changing_a_loop_keeps_the_tables_that_the_plan_computes(walk):
    for tree, plan in shaken(mixed(nx.connected_watts_strogatz_graph(20, 4, 0.4, seed=0)), 0, **walk):
        assert tree.tables == [plan.tables[name] for name in tree.graph.names]


@pytest.mark.parametrize("kind", KINDS)
def test_any_tree_with_bridges_is_exact(kind):
    graph = nx.connected_watts_strogatz_graph(9, 4, 0.5, seed=1)
    model = random_model(graph, 3, joint=True, **KINDS[kind])
    factors, plans = oracle.factors(model), [plan for _, plan in shaken(network_of(model), 0, bridging=True)][::25]
    pairs, best = oracle.enumerate_pairs(factors), oracle.joint(factors)[1].max()
    assert sum(bool(plan.bridges and plan.tree_links) for plan in plans) > 3
    for plan in plans:
        solution = (solver := Engine(model, plan)).solve()
        oracle.assert_exact(solution.beliefs, factors)
        assert oracle.weight(factors, solution.map) == pytest.approx(best)
        for link, belief in solver.pair_beliefs().items():
            np.testing.assert_allclose(belief, pairs[link], rtol=0, atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_grids_with_gaps_are_exact_under_both_kinds_of_plan(seed):
    model = random_model(grid_with_gaps(9, 7, seed), seed, states=(2,) if seed % 2 else (1, 2, 3))
    names = list(model.variables)
    marginal, log_z = oracle.eliminate(oracle.factors(model), names, names[5])
    for in_process in (True, False):
        solution = Engine(model, planned(network_of(model), 2**20, in_process, minimize="table")).solve()
        np.testing.assert_allclose(solution.beliefs[names[5]], marginal, rtol=0, atol=1e-9)
        assert solution.log_z == pytest.approx(log_z, rel=0, abs=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_in_one_process_gaps_never_widen_a_shuffled_grid(seed):
    rows = 7 + seed % 8
    network = binary_network(grid_with_gaps(rows, rows * (1 + seed % 3), seed), seed)
    assert variables(planned(network, SOLVE_BUDGET, in_process=True)) <= rows + 1


@pytest.mark.parametrize("seed", range(10))
def test_with_positions_the_first_two_sweeps_ensure_it(seed):
    shape = grid_with_gaps(9, 24, seed)
    at = {f"r{cell}": cell[::-1] if seed % 2 else cell for cell in shape}
    network = Network(dict.fromkeys(at, 2), {pair(f"r{a}", f"r{b}"): 1.0 for a, b in shape.edges}, at)
    for graph in components(network):
        peeled, core = peel(graph)
        assert min(max(elimination_tree(graph, peeled + o).tables) for o in islice(sweeps(graph, core), 2)) <= 2**10


def test_diagonals_need_a_fifth_of_the_entries_of_columns():
    diagonals, columns = (planned(grid(20, 20), SOLVE_BUDGET, alone, minimize="table") for alone in (True, False))
    assert diagonals.largest_table == columns.largest_table == 2**21
    assert sum(diagonals.tables.values()) < 0.22 * sum(columns.tables.values())


def test_robots_get_round_shelves():
    floor = nx.grid_2d_graph(11, 30)
    floor.remove_edges_from(((row, column), (row + 1, column)) for row in range(11) for column in range(3, 27, 2))
    assert planned(binary_network(floor), 2**12).largest_table <= 2**12


def test_what_fits_robots_fits_one_process():
    network = binary_network(nx.complete_graph(6))  # its one clique has 64 entries
    assert planned(network, 32, in_process=True).largest_table == 32


def test_one_process_obeys_a_given_tree():
    plan = planned(grid(4, 4), in_process=True, given=GivenTree(cuts=(cut := min(grid(4, 4).links),)))
    assert cut in plan.cuts and not plan.bridges


@pytest.mark.parametrize("rows", range(2, 13))
def test_a_shuffled_grid_needs_one_variable_more_than_its_short_side(rows):
    for columns in (rows, rows + 1, 2 * rows + 3):
        assert variables(planned(grid(rows, columns), minimize="table")) <= rows + 1
        assert variables(planned(grid(rows, columns), in_process=True)) <= rows + 1


def test_a_long_grid_needs_no_recursion():
    assert variables(planned(grid(4, 1000), minimize="table")) == 5


@pytest.mark.parametrize(("robots", "degree"), [(30, 12), (50, 5), (50, 9), (80, 7)])
def test_range_graphs_are_within_one_variable_of_min_fill(robots, degree):
    network = binary_network(range_graph(robots, degree, seed=0))
    assert variables(planned(network, minimize="table")) <= min_fill_clique(network) + 1


@needs_data
def test_real_layouts_are_within_one_variable_of_min_fill():
    for name, graph in layouts():
        if len(graph) <= 200:
            network = binary_network(graph)
            assert variables(planned(network, minimize="table")) <= min_fill_clique(network) + 1, name


@needs_data
@pytest.mark.parametrize(
    ("name", "most"),
    [("Grids_15", 21), ("ObjectDetection_11", 7), ("ObjectDetection_15", 6), ("Segmentation_11", 20), ("DBN_11", 21)],
)
@pytest.mark.long
def test_uai_instances(name, most):
    network = network_of(load_model(DATA / "uai" / f"{name}.uai"))
    assert variables(planned(network, minimize="table")) <= most
    assert variables(planned(network, SOLVE_BUDGET, in_process=True)) <= most
    assert planned(network, 500, method="bounded").largest_table <= 500


@pytest.mark.parametrize("method", ["local", "conditioning"])
def test_variables_with_many_states_are_not_cut(method):
    ring = binary_network(nx.cycle_graph(6))
    network = replace(ring, states=dict.fromkeys(ring.states, 9) | {"r3": 2})
    assert planned(network, method=method, minimize="table").cutset == ["r3"]


@pytest.mark.parametrize("side", [3, 5, 7])
def test_latency_takes_a_shallow_tree_on_small_grids(side):
    assert planned(grid(side, side)).hops <= 2 * side


def test_latency_gives_way_to_the_budget():
    assert planned(grid(6, 6), 2**7).largest_table <= 2**7
    assert planned(grid(6, 6), 4).largest_table <= planned(grid(6, 6), minimize="table").largest_table


@pytest.mark.parametrize("minimize", OBJECTIVES)
@pytest.mark.parametrize("shape", few_quick(["complete", "pieces", "random"], 2))
def test_bounded_is_local_if_that_fits_and_within_budget_if_not(shape, minimize):
    network = mixed(SHAPES[shape], (2, 3))
    for budget in (1, 9, 64, 4096):
        local = planned(network, budget, minimize=minimize)
        bounded = planned(network, budget, minimize=minimize, method="bounded")
        assert bounded.largest_table <= max(budget, 3)
        assert bounded == local or local.largest_table > budget


def test_the_lower_bound_is_tight_on_a_complete_graph():
    (graph,) = components(binary_network(nx.complete_graph(9)))
    assert cannot_fit(graph, 2**8 - 1)
    assert not cannot_fit(graph, 2**8)


def test_bounded_leaves_out_the_weakest_link():
    network = replace(PAPER, links=dict.fromkeys(PAPER.links, 0.9) | {("5", "6"): 0.01})
    assert ("5", "6") in planned(network, 4, method="bounded").loose


@pytest.mark.parametrize("coupling", [1.0, 3.0])
def test_bounded_halves_the_mean_error_of_loopy(coupling):
    def beliefs(**settings):
        models = [
            spin_glass(nx.grid_2d_graph(7, 7), seed, coupling, max_iterations=20, **settings) for seed in range(3)
        ]
        return np.array([list(Engine(model).solve().beliefs.values()) for model in models])

    exact, bounded, loopy = beliefs(), beliefs(method="bounded", max_table=64), beliefs(method="loopy")
    assert np.abs(bounded - exact).mean() < np.abs(loopy - exact).mean() / 2


def test_trw_weights_lie_in_the_spanning_tree_polytope():
    network = binary_network(nx.lollipop_graph(6, 2))
    weights = planned(network, method="trw").loose
    assert min(weights.values()) > 0
    assert sum(weights.values()) == pytest.approx(7)
    for size in range(2, 8):
        for robots in combinations(network.states, size):
            assert sum(weights.get(pair(*link), 0) for link in combinations(robots, 2)) <= size - 1 + 1e-9


def test_clustering_is_as_narrow_as_min_fill_and_narrower_on_grids():
    network = binary_network(range_graph(60, 8, seed=0))
    assert variables(planned(network, method="clustering")) <= min_fill_clique(network)
    assert variables(planned(grid(10, 10), method="clustering")) == 11


@pytest.mark.parametrize("method", ["local", "bounded"])
@pytest.mark.parametrize("cuts", ["", "45 65 85 87 89"])
def test_the_worked_example_has_the_papers_relevant_sets(method, cuts):
    plan = planned(PAPER, method=method, given=GivenTree(links("12 23 25 14 47 36 69"), tuple("468"), links(cuts)))
    assert plan.relevant("1", "2") == set("48")
    assert plan.relevant("2", "3") == set("68")
    assert plan.relevant("2", "5") == plan.relevant_at("5") == set("468")


@pytest.mark.parametrize("method", ["local", "conditioning"])
@pytest.mark.parametrize("minimize", OBJECTIVES)
def test_a_partial_choice_is_honoured(method, minimize):
    def plan(**given):
        return planned(PAPER, 4, method=method, minimize=minimize, given=GivenTree(**given))

    assert set(plan(cutset=tuple("15")).cutset) <= set("15")
    assert set(links("12 58 69")) <= set(plan(tree=links("21 58 69")).tree)
    assert set(links("12 98")) <= set(plan(cuts=links("12 98")).cuts)


def test_bounded_ignores_a_given_tree_that_is_over_budget():
    given = GivenTree(links("12 23 25 14 47 36 69"), tuple("468"))
    assert planned(PAPER, 2, method="bounded", given=given).largest_table == 2


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (GivenTree(tree=links("12 25 54 41")), "has a cycle"),
        (GivenTree(tree=links("15")), "1-5 in the given tree is not a link"),
        (GivenTree(cuts=links("19")), "1-9 in the given cuts is not a link"),
        (GivenTree(cutset=("x",)), "unknown variable 'x'"),
        (GivenTree(cutset=("5",)), "cutset leaves a loop"),
        (GivenTree(tree=links("12"), cuts=links("21")), "both as a tree link and as a cut"),
        (GivenTree(cuts=links("12 21")), "at both ends"),
    ],
)
def test_a_bad_choice_is_refused_with_its_cause(given, cause):
    with pytest.raises(ModelError, match=cause):
        planned(PAPER, given=given)


def test_plans_depend_on_neither_the_hash_seed_nor_the_order_of_the_input():
    script = """
from lc_ros.inference.plan import Network, pair
from lc_ros.inference.planner import make_plan
from lc_ros.model.model import METHODS, Settings
links = {pair(f"r{k}", f"r{(k + step) % 17}") for k in range(17) for step in (1, 3, 7)}
network = Network(dict.fromkeys({a for link in links for a in link}, 2), dict.fromkeys(links, 0.5))
for method in METHODS:
    for in_process in (False, True):
        plan = make_plan(network, Settings(method=method), 64, in_process=in_process)
        print(plan.tree, plan.cuts, plan.loose)
"""
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}, timeout=60)
        for seed in "12"
    )
    assert first == second


@pytest.mark.parametrize("in_process", [False, True])
def test_a_budget_that_the_first_release_just_met_is_still_met(in_process):
    graph = nx.from_graph6_bytes(b"KE?JEOGHKDE_")
    states = {f"n{k}": int(count) for k, count in enumerate("323223323443")}
    network = network_of(spin_glass(graph, 0))
    assert planned(replace(network, states=states), 72, in_process).largest_table <= 72
