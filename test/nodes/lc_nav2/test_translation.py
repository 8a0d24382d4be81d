"""What lc_nav2 tells Nav2 and when, without ROS. test_node.py has the node and Nav2 itself."""

import json
import math
import subprocess
from dataclasses import replace
from importlib.util import find_spec
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from lc_ros.formats.load import load_model
from lc_ros.launching.process import robot_process
from lc_ros.model.errors import LcError, ModelWarning
from lc_ros.model.examples import config_dir
from lc_ros.nodes.lc_nav2.costs import REROUTE_SECONDS, EdgeCosts, Rerouting, Waypoint
from lc_ros.nodes.lc_nav2.mask import KeepoutMask, Raster
from lc_ros.nodes.lc_nav2.pacing import ANSWER_SECONDS, Outlook, Pacer
from lc_ros.nodes.lc_nav2.speed import NO_LIMIT, Governor, Limit, slow_actions
from lc_ros.onboard.routing import Router
from support.floors import KEYS, floor_model, lattice

NODES = {0: (0, 0), 1: (6, 0), 2: (6, 4), 3: (0, 4)}  # from 0 to 1 it is 6 m, or 14 m the long way round
EDGES = [(0, 1), (1, 0), (0, 3), (3, 2), (2, 1)]  # ids from 1000
CLEAR = {lane: [1, 0] for lane in ("n0_n1", "n0_n3", "n1_n2", "n2_n3")}


def jammed(probability):
    return CLEAR | {"n0_n1": [1 - probability, probability]}


def route(*ids):
    return [Waypoint(id=id % 2**16, position=NODES[id]) for id in ids]


@pytest.fixture
def model(tmp_path):
    return floor_model(tmp_path, NODES, EDGES)


@pytest.fixture
def edges(model):
    return EdgeCosts(Router(model))


def renumbered(folder, ids):
    floor_model(folder, NODES, EDGES)
    graph = json.loads((folder / "floor.geojson").read_text())
    for feature, id in zip(graph["features"][len(NODES) :], ids):
        feature["properties"]["id"] = id
    (folder / "floor.geojson").write_text(json.dumps(graph))
    return Router(load_model(folder / "floor.yaml"))


def test_costs_are_metres_of_delay_for_every_edge(edges):
    assert edges.of(jammed(0.5)) == {1000: 12, 1001: 12, 1002: 0, 1003: 0, 1004: 0}
    assert edges.of(None) == dict.fromkeys(range(1000, 1005), 0)


def test_lanes_that_share_an_id_get_the_greatest_delay(tmp_path):
    with pytest.warns(ModelWarning, match="share each of the edge ids 7\\. "):
        edges = EdgeCosts(renumbered(tmp_path, [7, 8, 7, 9, 10]))
    assert edges.of(jammed(1)) == {7: 24, 8: 24, 9: 0, 10: 0}
    assert edges.saving(edges.of(jammed(1)), route(0, 1)) == 0  # to the server, the way round is as bad


def test_ids_that_do_not_fit_are_left_out_and_never_wrapped(tmp_path):
    with pytest.warns(ModelWarning, match="65538, -1, door get none"):
        edges = EdgeCosts(renumbered(tmp_path, [65538, -1, "door", 65535, 2]))
    assert edges.of(jammed(1)) == {65535: 0, 2: 0}


def test_the_depots_repeated_ids_are_named(shared_data, tmp_path):
    layout = f"layout: {{file: {shared_data}/routes/depot_graph.geojson, variables: lanes}}"
    (tmp_path / "depot.yaml").write_text(f"version: 1\nfleet: [amr1]\n{layout}\ndefaults: {{{KEYS}}}")
    with pytest.warns(ModelWarning, match="10006, 10007, 10012, 10013, 10020, 10021"):
        assert len(EdgeCosts(Router(load_model(tmp_path / "depot.yaml"))).of({})) == 72


def test_a_saving_is_against_the_best_route_that_the_directions_allow(edges):
    costs = edges.of(jammed(1))
    assert [edges.saving(costs, route(*ids)) for ids in ([0, 1], [0, 3, 2, 1], [1, 0], [1])] == [30 - 14, 0, 0, 0]
    with pytest.raises(LcError, match="an edge from 0 to 2, which the model lacks"):
        edges.saving(costs, route(0, 2))
    with pytest.raises(LcError, match="a node 9, which the model lacks"):
        edges.saving(costs, [Waypoint(id=9, position=(0, 0))])


def test_nodes_whose_ids_come_back_cut_to_16_bits_are_told_apart(tmp_path):
    ids = {0: 0, 1: 2**16, 2: 2, 3: 3}
    nodes = {ids[id]: at for id, at in NODES.items()}
    edges = EdgeCosts(Router(floor_model(tmp_path, nodes, [(ids[a], ids[b]) for a, b in EDGES])))
    costs = {1000: 24.0}
    assert edges.saving(costs, [Waypoint(id=0, position=(0, 0)), Waypoint(id=0, position=(6, 0))]) == 16


def test_a_reroute_needs_news_a_running_route_and_a_saving(edges):
    rerouting, straight = Rerouting(edges, least_saving=2), lambda: route(0, 1)
    assert rerouting.due(straight, 0) is None
    rerouting.taken(edges.of(jammed(0.4)))  # 15.6 m against 14
    assert rerouting.due(straight, 1) is None
    rerouting.taken(edges.of(jammed(0.5)))
    assert rerouting.due(list, 2) is None
    assert rerouting.due(straight, 3) == 4  # for a route that began before the costs came, too

    rerouting.taken(edges.of(jammed(0.5)))  # a refresh, and the server has kept its route
    assert rerouting.due(straight, 100) is None
    rerouting.taken(None)  # a restart
    assert rerouting.due(straight, 101) is None
    rerouting.taken(edges.of(jammed(0.5)))
    assert rerouting.due(straight, 102) == 4

    rerouting.taken(edges.of(jammed(1)))
    assert rerouting.due(straight, 103) is None
    assert rerouting.due(straight, 102 + REROUTE_SECONDS) == 16  # put off, not dropped


def test_a_lane_that_is_closed_a_second_time_is_worth_a_second_reroute(edges):
    rerouting, savings = Rerouting(edges, least_saving=2), []
    for step, is_closed in enumerate([True, False, True]):
        rerouting.taken(edges.of(CLEAR, {"n0_n1": is_closed}))
        savings.append(rerouting.due(lambda: route(0, 1), 10 * step))
    assert savings == [np.inf, None, np.inf]


def test_beliefs_are_followed_in_noticeable_steps_and_lapse(model):
    outlook = Outlook(Router(model), timeout=3)
    assert outlook.at(0) is None
    held = []
    for step in range(11):
        outlook.hear(jammed(0.5 + step / 100), step)  # 3 times slower, and then 0.04 more each second
        held.append(outlook.at(step)["n0_n1"][1])
    assert held == pytest.approx([0.5] * 4 + [0.54] * 4 + [0.58] * 3)
    outlook.hear({}, 12)  # pending
    assert outlook.at(13) and outlook.at(13.1) is None
    outlook.hear(jammed(0.581), 20)
    assert outlook.at(20) == jammed(0.581)


def test_a_pacer_waits_repeats_refreshes_and_makes_good_a_loss():
    pacer = Pacer(interval=1, refresh=30)
    assert pacer.due("a", 0)
    assert not pacer.due("b", 2)  # no answer yet
    assert pacer.due("a", ANSWER_SECONDS)
    pacer.confirmed()
    assert not pacer.due("b", 3.5) and not pacer.due("a", 32) and pacer.due("a", 33)
    pacer.confirmed()
    pacer.lost()
    assert not pacer.due("a", 33.5) and pacer.due("a", 34)


def test_wild_beliefs_do_not_flood_the_server_and_the_last_arrive(model, edges):
    random, outlook = np.random.default_rng(0), Outlook(Router(model), timeout=3)
    pacer, rerouting, sent, reroutes = Pacer(interval=1, refresh=30), Rerouting(edges, least_saving=2), [], []
    for now in np.arange(0, 62, 0.05):
        outlook.hear(jammed(random.random() if now < 60 else 1), now)
        if pacer.due(costs := edges.of(outlook.at(now)), now):
            sent.append((now, costs))
            pacer.confirmed()
            rerouting.taken(costs)
        if rerouting.due(lambda: route(0, 1), now):
            reroutes.append(now)
    assert min(b[0] - a[0] for a, b in pairwise(sent)) >= 1 and min(np.diff(reroutes)) >= REROUTE_SECONDS
    assert sent[-1][1][1000] == pytest.approx(24, rel=0.07)


def test_a_mask_shades_only_what_is_slower_than_usual(model):
    mask = KeepoutMask(model, Router(model), cost=70, width=2)
    shades = [mask.shades(beliefs) for beliefs in (None, jammed(0), jammed(0.12), jammed(0.55), jammed(1))]
    assert shades == [{}, {}, {}, {"n0_n1": 35}, {"n0_n1": 70}]


@pytest.mark.parametrize("origin", [(-2.03, -3.01), (3.03, 1.01), (100, 100)])
def test_a_mask_is_painted_along_the_lanes_paths(tmp_path, origin):
    model = floor_model(tmp_path, NODES, [(0, 1, (3, -2)), (1, 2), (2, 3)])
    raster, shades = Raster(origin=origin, resolution=0.25, columns=40, rows=30), {"n1_n2": 70, "n0_n1": 20}
    cells = KeepoutMask(model, Router(model), cost=70, width=2).paint(shades, raster)
    paths = {"n0_n1": [(0, 0), (3, -2), (6, 0)], "n1_n2": [(6, 0), (6, 4)]}
    dots = {lane: np.concatenate([np.linspace(a, b, 2000) for a, b in pairwise(path)]) for lane, path in paths.items()}
    for (row, column), cell in np.ndenumerate(cells):
        centre = np.add(origin, [0.25 * (column + 0.5), 0.25 * (row + 0.5)])
        near = [shades[lane] for lane in shades if np.hypot(*(dots[lane] - centre).T).min() <= 1]
        assert cell == max(near, default=-1)
    assert cells.shape == (30, 40)


def orders(*rows):
    kinds, subjects, seconds = zip(*rows) if rows else [()] * 3
    return SimpleNamespace(kinds=kinds, subjects=subjects, states=subjects, seconds=seconds, serials=seconds)


def test_a_closed_lane_is_worth_any_reroute_and_stays_known_once_it_is_open(model, edges):
    outlook = Outlook(Router(model), timeout=3)
    outlook.obey(orders(("close", "n0_n1", 9), ("hold", "n1_n2", 9), ("close", "n2_n3", 0), ("mute", "n0_n3", 9)))
    assert outlook.closures == {"n0_n1": True, "n1_n2": False, "n2_n3": False}
    costs = edges.of(None, outlook.closures)
    assert costs == {1000: np.inf, 1001: np.inf, 1002: 0, 1003: 0, 1004: 0}
    assert edges.saving(costs, route(0, 1)) == np.inf
    outlook.obey(orders())
    assert outlook.closures == {"n0_n1": False, "n1_n2": False, "n2_n3": False}


def test_a_closed_node_closes_its_lanes(model):
    router = Router(model)
    router.floor = replace(router.floor, variables_are="nodes")
    assert router.closures_in(orders(("close", "n1", 9), ("close", "n2", 0))) == {
        "n0_n1": True,
        "n1_n2": True,
        "n2_n3": False,
    }


@pytest.mark.parametrize(("width", "first", "last"), [(2, 1, 5), (8, 2, 4)])
def test_a_closed_lane_is_lethal_across_its_width_but_not_in_its_junctions(model, width, first, last):
    mask = KeepoutMask(model, Router(model), cost=70, width=width)
    raster = Raster(origin=(-2, -width / 2), resolution=0.25, columns=40, rows=4 * width)
    cells = mask.paint(mask.shades(jammed(1), {"n0_n1": True, "n1_n2": False}), raster)
    xs = -2 + 0.25 * (np.arange(40) + 0.5)
    assert (cells == np.where((first < xs) & (xs < last), 100, -1)).all()


def governor(**percents):
    return Governor({"slow_down"}, **{"slow_percent": 30, "safe_percent": 100, **percents}, timeout=3)


def test_any_action_but_proceeding_is_slow(model):
    assert slow_actions(load_model(config_dir() / "warehouse.yaml"), "r0c0", "proceed") == {"slow_down", "reroute"}
    assert (slow_actions(model, "amr1", "proceed"), slow_actions(model, "amr1", "clear")) == (set(), {"jammed"})


def test_a_place_that_never_lets_a_robot_proceed_is_slow_too(tmp_path):
    places = "places: {n0_n1: {actions: {proceed: [1, 0], wait: [0, 1]}}, n0_n2: {actions: {creep: [1, 1]}}}"
    model = floor_model(tmp_path, *lattice(2, 2), more=places)
    assert slow_actions(model, "amr1", "proceed") == {"wait", "creep"}


def test_a_limit_is_cleared_at_the_start_repeated_and_lifted_in_silence():
    speed, slow = governor(), Limit(value=30)
    assert [speed.due(now) for now in (0, 0.5, 1, 2, 3)] == [NO_LIMIT, None, NO_LIMIT, NO_LIMIT, None]
    speed.decided("slow_down", False, 10)
    assert [speed.due(now) for now in (10, 10.5, 11, 13, 13.1)] == [slow, None, slow, slow, NO_LIMIT]


def test_the_safe_action_and_silence_have_a_limit_of_their_own():
    speed = governor(safe_percent=10)
    assert speed.due(0) == Limit(value=10)
    speed.decided("proceed", False, 1)
    assert speed.due(1) == NO_LIMIT
    speed.decided("stop", True, 2)
    assert speed.due(2) == Limit(value=10)


def test_anothers_limit_is_never_loosened():
    speed = governor()
    speed.decided("slow_down", False, 0)
    for others, answer in (
        (Limit(value=60), Limit(value=30)),
        (Limit(value=math.nan), None),
        (Limit(value=20), None),
        (Limit(value=0.8, percentage=False), None),
        (Limit(value=0, percentage=False), Limit(value=30)),
        (Limit(value=60), Limit(value=30)),
    ):
        speed.overheard(others)
        assert speed.due(0) == answer
    speed.decided("proceed", False, 0)
    assert speed.due(0) == Limit(value=60)


@pytest.mark.ros
@pytest.mark.skipif(find_spec("nav2_msgs") is not None, reason="Nav2 is installed")
def test_without_nav2_the_node_says_what_to_install():
    pytest.importorskip("lc_ros.msg")
    command = robot_process(str(config_dir() / "warehouse.yaml"), "r0c0", {}, node="lc_nav2").command()
    result = subprocess.run(command, capture_output=True, text=True, timeout=90, check=False)
    assert result.returncode == 1 and "Traceback" not in result.stderr
    assert "lc_nav2: this needs Nav2's messages: sudo apt install ros-" in result.stderr
