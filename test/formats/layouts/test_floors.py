"""Route graphs and occupancy maps, with nodes or lanes as variables."""

import json
import math
import random

import networkx as nx
import numpy as np
import pytest
import yaml
from PIL import Image

from lc_ros.formats.load import load_model
from lc_ros.formats.models import writer
from lc_ros.model.floor import OCCUPIED, UNKNOWN, VACANT
from lc_ros.protocol.places.place_map import PlaceMap

pytestmark = pytest.mark.filterwarnings("error::lc_ros.model.errors.ModelWarning")

HEAD = "version: 1\ndefaults: {states: [a, b], link: {ising: 1}}\n"


def point(id, x, y, **properties):
    return {"properties": {"id": id, **properties}, "geometry": {"type": "Point", "coordinates": [x, y]}}


def line(id, start, end, kind="LineString", **geometry):
    return {"properties": {"id": id, "startid": start, "endid": end}, "geometry": {"type": kind, **geometry}}


def geojson(*features):
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(map(json.dumps, features)) + "\n]}"


ROUTES = [
    point(2, 0, 0),
    point(10, 4, 0),
    point(3, 4, 4),
    line(7, 10, 2, coordinates=[[4, 0], [0, 0]]),
    line(7, 2, 10, "MultiLineString"),
    line(8, 10, 3, "MultiLineString", coordinates=[[[4, 0], [6, 0]], [[6, 4], [4, 4]]]),
    line(9, 3, 3, coordinates=[[4, 4], [9, 9], [4, 4]]),
    line(11, 2, 3, coordinates=[[0, 0], [0, 7], [7, 7]]),  # drawn before node 3 was moved
    {"geometry": {"type": "Polygon"}, "properties": {"name": "\N{PACKAGE}"}},
    {"geometry": None},
]
RMF = """building_name: mill
levels:
  L1:
    lanes: [[0, 1, {}], [1, 0, {door_name: gate}]]
    vertices: [[0, 0, {name: dock}], [3, 0, {name: '', lift: goods}]]
  L2:
    lanes: [[0, 1, {}]]
    vertices: [[3, 0, {lift: goods}], [3, 5, {name: ''}]]
"""


def lif(**trajectory):
    def node(name, x, y):
        return {"nodeId": name, "nodeName": "not unique", "nodePosition": {"x": x, "y": y}}

    curved = {"vehicleTypeEdgeProperties": [{}, {"trajectory": trajectory}]}
    edges = [
        {"edgeId": "arc", "startNodeId": "A", "endNodeId": "B", **curved},
        {"edgeId": "up", "startNodeId": "B", "endNodeId": "C"},
    ]
    layouts = [
        {"layoutId": "ground", "nodes": [node("A", 2, 0), node("B", 0, 2)], "edges": edges},
        {"layoutId": "top", "layoutLevelId": "1", "nodes": [node("C", 0, 2)], "edges": []},
    ]
    return json.dumps({"metaInformation": {"lifVersion": "1.0.0"}, "layouts": layouts})


QUARTER = [{"x": 2, "y": 0}, {"x": 2, "y": 2, "weight": math.sqrt(0.5)}, {"x": 0, "y": 2}]


def edges_of(lane):
    return [(edge.id, edge.start, edge.end) for edge in lane.edges]


def test_a_nav2_route_graph_keeps_ids_directions_and_bends(load, layout):
    model = load(layout(geojson(*ROUTES)))
    assert {name: robot.position for name, robot in model.variables.items()} == {
        "n2": (0, 0),
        "n10": (4, 0),
        "n3": (4, 4),
    }
    assert (len(model.links), model.spelling("10"), model.floor.nodes["n10"].id) == (3, "n10", "10")
    lanes = model.floor.lanes
    assert list(lanes) == ["n2_n3", "n2_n10", "n3_n10"]
    assert edges_of(lanes["n2_n10"]) == [("7", "n10", "n2"), ("7", "n2", "n10")]
    assert [lane.one_way for lane in lanes.values()] == [True, False, True]
    assert lanes["n2_n3"].path == ((0, 0), (4, 4))
    assert (lanes["n3_n10"].path, lanes["n3_n10"].length) == (((4, 4), (6, 4), (6, 0), (4, 0)), 8)


def test_lanes_are_found_along_their_paths(load, layout):
    model = load(layout(geojson(*ROUTES), "variables: lanes"))
    assert model.variables["n3_n10"].position == (6, 2)
    assert model.nearest((5.5, 3)) == ("n3_n10", 0.5)
    assert model.nearest((3.9, -1)) == ("n2_n10", 1)
    assert model.nearest((0, 0)) == ("n2_n10", 0)
    assert model.nearest((math.nan, 0)) is None
    assert load(layout(geojson(*ROUTES))).nearest((4, 7)) == ("n3", 3)
    assert load(layout("a b\nb c")).nearest((0, 0)) is None


@pytest.mark.parametrize("seed", range(5))
def test_lanes_are_the_line_graph_in_whatever_order_the_file_is(load, layout, seed):
    graph = nx.gnm_random_graph(14, 22, seed=seed)
    features = [point(n, n, n * n) for n in graph] + [line(1, a, b) for a, b in graph.edges]
    model = load(layout(geojson(*features), "variables: lanes"))
    expected = nx.relabel_nodes(nx.line_graph(graph), lambda ends: "n{}_n{}".format(*sorted(ends)))
    assert set(model.variables) == set(expected)
    assert set(map(frozenset, model.links)) == set(map(frozenset, expected.edges))
    random.Random(seed).shuffle(features)
    again = load(layout(geojson(*features), "variables: lanes"))
    assert (list(again.variables), list(again.links)) == (list(model.variables), list(model.links))


def test_any_layout_has_lanes(load, layout):
    model = load(layout("a_b c\na b_c\nc a", "variables: lanes"))
    assert (list(model.variables), len(model.links), model.floor) == (["a_b_c", "a_c", "a_b_c_2"], 2, None)
    model = load(layout("name,x,y\n1,0,0\n2,2,0\n", "range: 2, variables: lanes"))
    assert edges_of(model.floor.lanes["n1_n2"]) == [("", "n1", "n2"), ("", "n2", "n1")]


def test_what_nav2_lets_pass_is_warned_of(warned, layout):
    model, [twice, frames] = warned(layout(geojson(point(1, 0, 0), point(1.0, 5, 0, frame="odom"), line(1, 1, 1))))
    assert model.variables["n1"].position == (5, 0)
    assert twice.startswith("floor.txt:3: features[1].properties.id: two nodes have the id 1")
    assert "frames 'map' and 'odom'" in frames


def test_rmf_levels_are_joined_by_their_lifts(load, layout):
    floor = load(layout(RMF)).floor
    assert {name: edges_of(lane) for name, lane in floor.lanes.items()} == {
        "L1_1_L2_0": [("goods", "L1_1", "L2_0"), ("goods", "L2_0", "L1_1")],
        "L1_1_dock": [("0", "dock", "L1_1"), ("1", "L1_1", "dock")],
        "L2_0_L2_1": [("0", "L2_0", "L2_1")],
    }
    assert list(load(layout(RMF, "level: l2, variables: lanes")).variables) == ["L2_0_L2_1"]
    assert load(layout(json.dumps(yaml.safe_load(RMF)))).floor.lanes == floor.lanes


def test_a_lif_trajectory_is_followed(load, warned, layout):
    floor = load(layout(lif(degree=2, knotVector=[0, 0, 0, 1, 1, 1], controlPoints=QUARTER))).floor
    assert [node.level for node in floor.nodes.values()] == ["ground", "ground", "1"]
    assert edges_of(floor.lanes["B_C"]) == [("up", "B", "C")]
    assert [math.hypot(*at) for at in floor.lanes["A_B"].path] == pytest.approx([2] * 9)
    assert floor.lanes["A_B"].length == pytest.approx(math.pi, rel=0.01)
    model, [warning] = warned(layout(lif(degree=2, knotVector=[0, 1], controlPoints=QUARTER)))
    assert "knotVector: does not fit a curve of degree 2" in warning
    assert model.floor.lanes["A_B"].length == 4


@pytest.mark.parametrize(
    ("content", "options", "complaint"),
    [
        (geojson(point(1, 0, 0), line(5, 1, 2)), "", "floor.txt:3: features[1].properties.endid: no node has the id"),
        (geojson(point(None, 0, 0), line(5, 1, 2)), "", "features[0].properties.id: expected an id, found null"),
        (geojson(point(1, "east", 0), line(5, 1, 1)), "", "coordinates[0]: expected a finite number"),
        (geojson(*ROUTES)[:-40], "", "cut off"),
        (f"```json\n{geojson(*ROUTES)}\n```", "", "remove the Markdown"),
        (geojson(point(1, 0, 0), line(5, 1, 1)), "variables: lanes", "joins no two nodes"),
        (geojson(*ROUTES), "variables: edges", "layout.variables: unknown value 'edges'"),
        (geojson(*ROUTES), "range: 5", "the file is read as nav2_route"),
        (RMF.replace("[1, 0, {d", "[2, 0, {d"), "", "floor.txt:4: levels.L1.lanes[1][0]: 2 is out of range"),
        (RMF.replace("name: ''}", "name: dock}"), "", "two nodes are called 'dock'"),
        (RMF, "level: L3", "layout.level: unknown level 'L3'"),
        (lif().replace('"nodeId": "C"', '"nodeId": "A"'), "", "two nodes are called 'A'"),
        ("image: hall.pgm\nresolution: 0.1\norigin: [0, 0, 0]", "", "the key `negate` is missing"),
    ],
    ids=lambda _: "",
)
def test_a_bad_floor_is_refused(refusal, layout, content, options, complaint):
    assert complaint in refusal(layout(content, options))


def test_a_floor_is_not_a_model(refusal):
    assert "is a Nav2 route graph, not a model or a table; name it" in refusal(geojson(*ROUTES))


@pytest.fixture
def mapped(layout, tmp_path):
    def mapped(pixels, options="", image="hall.pgm", **keys):
        Image.fromarray(pixels).save(tmp_path / image)
        usual = {"resolution": 1, "origin": [0, 0, 0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
        return layout(yaml.safe_dump({"image": image, **usual, **keys}), options)

    return mapped


GREYS = np.array([[0, 10, 50, 89, 90, 205, 206, 255]], dtype=np.uint8)
O, U, F = OCCUPIED, UNKNOWN, VACANT  # noqa: E741


@pytest.mark.parametrize(
    ("pixels", "keys", "cells"),
    [
        (GREYS, {}, [O, O, O, O, U, U, F, F]),
        (GREYS, {"mode": "Scale", "free_thresh": 0.25, "occupied_thresh": 0.9}, [O, O, U, U, U, F, F, F]),
        (GREYS, {"negate": 1}, [F, F, U, U, U, O, O, O]),
        (GREYS, {"negate": True, "image": "hall.png"}, [F, F, U, U, U, O, O, O]),
        (GREYS, {"mode": "raw", "negate": 1}, [F, F, U, O, O, U, U, U]),
        (GREYS.astype(np.uint16) * 257, {"image": "hall.png"}, [O, O, O, O, U, U, F, F]),
        (np.dstack([GREYS] * 3 + [GREYS | 254]), {"image": "hall.png"}, [U, U, U, O, U, U, U, F]),
    ],
)
def test_pixels_mean_what_they_do_to_the_map_server(warned, mapped, pixels, keys, cells):
    assert warned(mapped(pixels, **keys))[0].floor.occupancy.cells.tolist() == [cells]


def test_a_map_is_placed_by_its_origin_and_resolution(load, mapped):
    pixels = np.array([[0, 0, 255], [0, 0, 0]], dtype=np.uint8)
    assert load(mapped(pixels, resolution=0.5, origin=[10, 20, 0])).variables["r0c2"].position == (11.25, 20.75)
    turned = load(mapped(pixels, resolution=0.5, origin=[10, 20, math.pi / 2]))
    assert turned.variables["r0c2"].position == pytest.approx((9.25, 21.25))


def test_lanes_keep_clear_of_obstacles(load, refusal, mapped):
    pixels = np.full((80, 160), 254, dtype=np.uint8)
    pixels[:37, 80] = pixels[43:, 80] = 0  # a wall with a gap of 0.3 m
    for clearance, parts in ((0, 1), (0.2, 2)):
        model = load(mapped(pixels, f"clearance: {clearance}", resolution=0.05))
        assert nx.number_connected_components(nx.Graph(list(model.links))) == parts
    assert "no free floor 3 m clear of obstacles" in refusal(mapped(pixels, "clearance: 3", resolution=0.05))


def test_a_missing_or_cut_image_is_named(refusal, mapped, tmp_path):
    model = mapped(GREYS)
    (tmp_path / "hall.pgm").write_bytes((tmp_path / "hall.pgm").read_bytes()[:-3])
    assert "image: the image hall.pgm of this Nav2 map cannot be read" in refusal(model)
    (tmp_path / "hall.pgm").unlink()
    assert "(No such file or directory)" in refusal(model)


@pytest.fixture
def published(warned, shared_data):
    return lambda name, options="": warned(f"{HEAD}layout: {{file: '{shared_data / 'routes' / name}', {options}}}")[0]


@pytest.mark.parametrize(
    ("name", "nodes", "lanes", "edges", "ids"),
    [
        ("depot_graph.geojson", 34, 39, 78, 72),
        ("warehouse_graph.geojson", 96, 104, 172, 172),
        ("office_nav.yaml", 24, 27, 54, 54),
        ("example.lif.json", 3, 1, 2, 2),
    ],
)
def test_published_route_graphs(published, name, nodes, lanes, edges, ids):
    assert (len(published(name).variables), len(published(name).links)) == (nodes, lanes)
    model = published(name, "variables: lanes")
    found = [edge.id for lane in model.floor.lanes.values() for edge in lane.edges]
    assert (len(model.variables), len(found), len(set(found))) == (lanes, edges, ids)


def test_no_lane_of_the_published_depot_touches_an_obstacle(published, shared_data):
    model = published("depot.yaml")
    pixels = np.frombuffer((shared_data / "routes" / "depot.pgm").read_bytes()[-604 * 307 :], np.uint8).reshape(307, -1)
    assert len(model.variables) > 80
    assert nx.is_connected(nx.Graph(list(model.links)))
    for lane in model.floor.lanes.values():
        for x, y in np.linspace(*lane.path, 100):
            assert pixels[306 - int(y / 0.05), int(x / 0.05)] > 191


def test_unknown_space_that_the_thresholds_call_free_gets_a_warning(warned, mapped):
    pixels = np.pad(np.pad(np.full((4, 4), 254, dtype=np.uint8), 1), 6, constant_values=205)
    model, [warning] = warned(mapped(pixels, free_thresh=0.25))
    assert "`free_thresh: 0.196`" in warning
    inside, warnings = warned(mapped(pixels, free_thresh=0.196))
    assert (len(inside.variables), len(model.variables) > 50, warnings) == (9, True, [])


def halls():
    def hall(name, nodes, *edges):
        nodes = [{"nodeId": id, "mapId": "site", "nodePosition": {"x": x, "y": 0}} for id, x in nodes.items()]
        edges = [{"edgeId": a + b, "startNodeId": a, "endNodeId": b} for a, b in edges]
        return {"layoutId": name, "nodes": nodes, "edges": edges}

    return [hall("east", {"A": 0, "B": 5}, "AB", "BC"), hall("west", {"C": 10, "D": 15}, "CD")]


@pytest.mark.parametrize("content", [{"layouts": halls()}, {"origins": [{"layouts": [hall]} for hall in halls()]}])
def test_lif_layouts_on_one_map_are_one_level(load, layout, content):
    assert {node.level for node in load(layout(json.dumps(content))).floor.nodes.values()} == {"site"}
    for level, lanes in (("site", ["A_B", "B_C", "C_D"]), ("west", ["C_D"])):
        assert list(load(layout(json.dumps(content), f"variables: lanes, level: {level}")).variables) == lanes


def test_geojson_with_other_keys_is_told_of_nav2s(refusal, layout):
    assert "each line `id`, `startid` and `endid`" in refusal(layout(geojson(*ROUTES).replace("startid", "from")))


def test_lanes_between_nodes_in_another_script_have_names_that_last(load, layout):
    def lanes(rows, more=""):
        return load(layout(f"from,to\n{rows}", "variables: lanes") + f"fleet: [amr1]\n{more}")

    model = lanes("充电,入口\n入口,出口", "places: {n_n_2: {persistence: 7}}\nevidence: {入口_出口: b}")
    first, second = "xn_14qz98f_xn_y5qq4d", "xn_y5qq4d_xn_79q79b"
    assert (list(model.variables), model.variables[first].persistence, list(model.evidence)) == (
        [first, second],
        7,
        [second],
    )
    assert {first, second} < set(lanes("充电,入口\n入口,出口\n仓库,入口").variables)
    as_released = load(f"{HEAD}fleet: [amr1]\nplaces: [n_n_2, n_2_n_3]\nlinks: [[n_n_2, n_2_n_3]]")
    now, then = PlaceMap(lanes("充电,入口\n入口,出口")), PlaceMap(as_released)
    assert (now.digest, now.find("n_n_2")) == (then.digest, then.find("n_n_2"))


@pytest.fixture
def with_map(layout, tmp_path):
    (tmp_path / "maps").mkdir()
    Image.fromarray(GREYS).save(tmp_path / "maps" / "hall.pgm")
    keys = "resolution: 0.5\norigin: [1, 2, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    (tmp_path / "maps" / "hall.yaml").write_text(f"image: hall.pgm\n{keys}")
    return lambda name: layout(geojson(*ROUTES), f"variables: lanes, map: {name}") + "fleet: [amr1]\n"


def test_a_layouts_map_is_read_and_changes_no_belief(load, with_map, meaning, tmp_path):
    bare = load(with_map("null"))
    assert bare.floor_map is None
    for name in ("maps/hall.yaml", r"maps\hall.yaml", tmp_path / "maps" / "hall.yaml"):
        model = load(with_map(name))
        assert model.floor_map.cells.tolist() == [[O, O, O, O, U, U, F, F]]
        assert model.floor_map.point(0, 7) == (4.75, 2.25)
        assert (meaning(model), PlaceMap(model).digest) == (meaning(bare), PlaceMap(bare).digest)


def test_a_layouts_map_follows_the_model_to_another_folder(load, with_map, tmp_path):
    model, copy = load(with_map("maps/hall.yaml")), tmp_path / "maps" / "copy.yaml"
    writer.write(copy, writer.fleet_file(model, writer.read_sections(tmp_path / "model.yaml")), "", tmp_path)
    assert load_model(copy).floor_map.cells.tolist() == model.floor_map.cells.tolist()


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("hall.yaml", "model.yaml:3: layout.map: hall.yaml: cannot be read"),
        ("maps/hall.pgm", "give the layout the map's YAML file"),
        ("floor.txt", "floor.txt:1: the key `image` is missing"),
        ("[a, b]", "layout.map: expected a name"),
    ],
)
def test_a_bad_map_is_refused(refusal, with_map, name, complaint):
    assert complaint in refusal(with_map(name))
