"""`slowdown`, expected times, and routes against a search of all ways."""

import math
import random
from types import SimpleNamespace

import pytest

from lc_ros.cli.main import main
from lc_ros.formats.load import load_model
from lc_ros.model.errors import ModelError, ModelWarning
from lc_ros.model.examples import config_dir
from lc_ros.onboard.routing import Router
from lc_ros.protocol.places.place_map import PlaceMap
from support.floors import floor_model, lattice

pytestmark = pytest.mark.filterwarnings("error::lc_ros.model.errors.ModelWarning")

TRIANGLE = {1: (0, 0), 2: (8, 0), 3: (4, 3), 4: (9, 9)}, [(1, 2), (1, 3), (3, 1), (3, 2), (2, 3)]  # 1 to 2 is one-way
CLEAR, JAMMED = [1, 0], [0, 1]


def by_ends(values):
    return {edge.start + edge.end: value for edge, value in values.items()}


def way(router, start, goal, beliefs):
    return [edge.end for edge in router.route(start, goal, router.times(beliefs))]


def test_a_lane_takes_its_length_times_its_mean_slowdown(tmp_path):
    router = Router(floor_model(tmp_path, *TRIANGLE), speed=0.5)
    beliefs = {"n1_n2": [0.75, 0.25], "n1_n3": CLEAR}  # the third is at its base rate
    assert by_ends(router.times(beliefs)) == pytest.approx({"n1n2": 32, "n1n3": 10, "n3n1": 10, "n3n2": 14, "n2n3": 14})
    assert by_ends(router.delays(beliefs)) == pytest.approx({"n1n2": 16, "n1n3": 0, "n3n1": 0, "n3n2": 4, "n2n3": 4})


def test_half_of_an_edge_goes_by_each_of_its_nodes(tmp_path):
    router = Router(floor_model(tmp_path, *TRIANGLE, "nodes", more="places: {3: {slowdown: [2, 3]}}"))
    slowdowns = router.slowdowns({"n1": CLEAR, "n2": JAMMED, "n3": CLEAR})
    assert slowdowns == pytest.approx({"n1_n2": 3, "n1_n3": 1.5, "n2_n3": 3.5})


def test_a_route_goes_round_a_jam_and_never_against_a_one_way_lane(tmp_path):
    router = Router(floor_model(tmp_path, *TRIANGLE))
    assert way(router, "n1", "n2", {}) == ["n2"]
    assert way(router, "n1", "n2", {"n1_n2": JAMMED}) == ["n3", "n2"]
    assert way(router, "n2", "n1", {"n1_n3": JAMMED}) == ["n3", "n1"]
    assert way(router, "n1", "n1", {}) == []
    assert router.route("n1", "n4", router.times({})) is None
    with pytest.raises(ModelError, match="no node 'n5'"):
        router.route("n1", "n5", {})


@pytest.mark.parametrize("seed", range(5))
def test_no_way_is_quicker_than_the_route(tmp_path, seed):
    chance, (nodes, edges) = random.Random(seed), lattice(3, 3)
    edges = chance.sample(edges, 18) + [(a, b, (5, 5)) for a, b in chance.sample(edges, 4)]
    router = Router(floor_model(tmp_path, nodes, edges))
    beliefs = {name: [1 - (p := chance.random()), p] for name in router.floor.lanes}
    times = dict(chance.sample(list(router.times(beliefs).items()), 20))  # the other two are closed

    def quickest(at, goal, seen):
        onward = (edge for edge in times if edge.start == at and edge.end not in seen)
        rest = (times[edge] + quickest(edge.end, goal, {at, *seen}) for edge in onward)
        return 0 if at == goal else min(rest, default=math.inf)

    for start in router.floor.nodes:
        for goal in router.floor.nodes:
            route = router.route(start, goal, times)
            assert (math.inf if route is None else sum(map(times.get, route))) == pytest.approx(
                quickest(start, goal, ())
            )
            if route:
                assert [start, *(edge.end for edge in route)] == [*(edge.start for edge in route), goal]


def test_beliefs_are_taken_from_a_message_by_name_and_only_if_they_fit(tmp_path):
    router = Router(floor_model(tmp_path, *TRIANGLE))
    message = SimpleNamespace(
        places=["n1_n2", "elsewhere", "n1_n3", "n2_n3"],
        state_counts=[2, 2, 2, 2],
        states=["jammed", "clear", "clear", "jammed", "clear", "wet", "clear", "jammed"],
        probabilities=[0.75, 0.25, 1, 0, 1, 0, 1, math.nan],
    )
    assert router.beliefs_in(message) == {"n1_n2": [0.25, 0.75]}
    message.probabilities = []
    assert router.beliefs_in(message) == {}


def test_without_the_key_all_states_but_the_first_are_slow_and_the_map_is_the_same(tmp_path):
    model = floor_model(tmp_path, *TRIANGLE, more="places: {n1_n2: {slowdown: null}, n1_n3: {slowdown: [1, 2]}}")
    with pytest.warns(ModelWarning, match="n1_n2 has no `slowdown`"):
        router = Router(model)
    assert router.slowdowns(dict.fromkeys(model.variables, JAMMED)) == {"n1_n2": 5, "n1_n3": 2, "n2_n3": 5}
    assert PlaceMap(model).digest == PlaceMap(floor_model(tmp_path, *TRIANGLE)).digest


def test_slowdown_is_inherited_by_state_name(tmp_path):
    model = floor_model(tmp_path, *TRIANGLE, more="places: {n1_n2: {states: [jammed, clear]}}")
    assert model.variables["n1_n2"].slowdown.tolist() == [5, 1]


@pytest.mark.parametrize("value", ["5", "[1]", "[1, 0.2]", "[1, .inf]", "{jammed: 5}"])
def test_a_bad_slowdown_is_refused(tmp_path, value):
    with pytest.raises(ModelError, match=r"floor.yaml:5: places.n1_n2.slowdown"):
        floor_model(tmp_path, *TRIANGLE, more=f"places: {{n1_n2: {{slowdown: {value}}}}}")


def test_routes_need_a_floor_and_a_speed(tmp_path):
    with pytest.raises(ModelError, match="need a floor"):
        Router(load_model(config_dir() / "warehouse.yaml"))
    with pytest.raises(ModelError, match="speed"):
        Router(floor_model(tmp_path, *TRIANGLE), speed=0)


@pytest.mark.parametrize("flags", [[], ["--shared"]])
def test_fit_keeps_slowdown(tmp_path, flags):
    model, chance = floor_model(tmp_path, *TRIANGLE, more="places: {n1_n2: {slowdown: [1.5, 20]}}"), random.Random(0)
    rows = [f"{t},{name},{chance.choice(['clear', 'jammed'])}" for t in range(40) for name in model.variables]
    (tmp_path / "log.csv").write_text("\n".join(["time,name,state", *rows]))
    files = [str(tmp_path / name) for name in ("floor.yaml", "log.csv", "fitted.yaml")]
    assert main(["fit", *files[:2], "--out", files[2], *flags]) == 0
    assert [place.slowdown.tolist() for place in load_model(files[2]).variables.values()] == [[1.5, 20], [1, 5], [1, 5]]
