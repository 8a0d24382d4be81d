"""The floor of a route graph, its jams, and the Gazebo files made from them."""

import shutil
import subprocess
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from lc_ros.cli.main import main
from lc_ros.formats.load import load_model
from lc_ros.model.errors import LcError, ModelError, ModelWarning
from lc_ros.model.examples import config_dir
from lc_ros.model.floor import OCCUPIED
from lc_ros.sim.fleet import driving_processes
from lc_ros.sim.floor.clutter import Clutter
from lc_ros.sim.floor.jams import Jams
from lc_ros.sim.floor.racks import lay_out
from lc_ros.sim.floor.solids import Solids
from lc_ros.sim.floor.vehicle import FLAWLESS, USUAL
from lc_ros.sim.gazebo.files import write_files
from lc_ros.sim.gazebo.world import RELEASES
from support.floors import KEYS, SENSING, both_ways, floor_model, lattice
from support.shift import Shift

PATH = config_dir() / "deliveries.yaml"
MODEL = load_model(PATH)


def gap(points, boxes):
    """The least between any of them."""
    solids = Solids.of(boxes)
    return min(solids.gaps(complex(*point)).min() for point in points)


def middles(lanes):
    pieces = [piece for lane in lanes for edge in lane.edges for piece in pairwise(edge.path)]
    return np.concatenate([np.linspace(a, b, 20) for a, b in pieces])


def nav2_model(folder, routes, name, floor_map=None):
    layout = f"{routes / name}_graph.geojson, variables: lanes{f', map: {routes / floor_map}' if floor_map else ''}"
    text = PATH.read_text().replace("deliveries.geojson, variables: lanes, map: deliveries_map.yaml", layout)
    (folder / "model.yaml").write_text(text)
    return load_model(folder / "model.yaml")


def test_without_a_map_racks_fill_all_but_the_aisles(tmp_path):
    square = lay_out(floor_model(tmp_path, *lattice(2, 2, 6)))
    np.testing.assert_allclose([square.floor, *square.racks], [(-1.3, -1.3, 7.3, 7.3, 0), (1.3, 1.3, 4.7, 4.7, 0)])


def test_the_shipped_map_leaves_every_lane_an_aisle_and_room_for_a_jam():
    warehouse = lay_out(MODEL)
    assert (warehouse.map, warehouse.racks) == (MODEL.floor_map, [])
    assert gap(middles(MODEL.floor.lanes.values()), warehouse.walls) == pytest.approx(1.3)
    assert warehouse.clutter.keys() == MODEL.variables.keys()


@pytest.mark.parametrize(("origin", "complaint"), [((50, 0, 0), "outside the"), ((-3, -3, 0), "at a wall of the")])
def test_a_map_in_another_frame_is_refused(origin, complaint):
    with pytest.raises(ModelError, match=complaint):
        lay_out(replace(MODEL, floor_map=replace(MODEL.floor_map, origin=origin)))


@pytest.mark.parametrize("spacing", [1.5, 2, 3, 6])
def test_short_lanes_jam_too_and_leave_the_others_open(tmp_path, spacing):
    model = floor_model(tmp_path, *lattice(2, 3, spacing))
    clutter, lanes = lay_out(model).clutter, model.floor.lanes
    assert clutter.keys() == lanes.keys()
    for name, crates in clutter.items():
        assert gap([lanes[name].middle], crates) == 0
        assert gap(middles(lane for other, lane in lanes.items() if other != name), crates) > 0.44


def test_lanes_too_short_for_a_jam_are_counted(tmp_path):
    model = floor_model(tmp_path, {0: (0, 0), 1: (1, 0), 2: (7, 0)}, both_ways([(0, 1), (1, 2)]))
    with pytest.warns(ModelWarning, match="1 of the 2 lanes, such as n0_n1, never jam"):
        assert list(lay_out(model).clutter) == ["n1_n2"]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*never jam")
@pytest.mark.parametrize(("name", "floor_map"), [("depot", "depot.yaml"), ("depot", None), ("warehouse", None)])
def test_a_fleet_delivers_on_nav2s_floors(shared_data, tmp_path, name, floor_map):
    model = nav2_model(tmp_path, shared_data / "routes", name, floor_map)
    assert len(lay_out(model).clutter) > 0.75 * len(model.variables)
    shift = Shift(model, 0, believing=bool(floor_map))
    shift.run(200, until=lambda: shift.deliveries >= 2)
    assert (shift.deliveries, shift.bumps) == (2, 0)
    assert shift.readings[False, True] <= 0.01 * shift.readings[False, False]


def test_jams_come_and_go_as_seeded_or_chosen_but_never_on_a_robot():
    warehouse, jams = lay_out(MODEL), Jams(MODEL.floor, 0)
    clutter, seen = Clutter(MODEL, warehouse, 0), set()
    for time in (0, 300, 600, 20):
        clutter.update(time, [])
        assert clutter.lanes == jams.at(time)
        seen.add(clutter.lanes)
    assert len(seen) >= 3
    clutter.choose(["n0_n1"])
    for robot, crates in (
        ((3, 0.1), []),
        ((3, 0.65), warehouse.clutter["n0_n1"]),
        ((3, 0.1), warehouse.clutter["n0_n1"]),
    ):
        clutter.update(20, [robot])
        assert clutter.crates() == crates
    with pytest.raises(LcError, match="'n0_n2' is not a lane"):
        clutter.choose(["n0_n2"])


def test_the_world_has_the_fleet_and_every_lanes_crates_with_the_first_jams_out(tmp_path):
    assert main(["world", str(PATH), "--out", str(tmp_path), "--seed", "2"]) == 0
    models = ElementTree.parse(tmp_path / "world.sdf").iter("model")
    heights = {model.get("name"): float(model.findtext("pose", "0 0 0").split()[2]) for model in models}
    assert heights.keys() == {"floor", "walls", *MODEL.fleet, *(f"jam-{lane}" for lane in MODEL.variables)}
    assert {lane for lane in MODEL.variables if heights[f"jam-{lane}"] == 0} == Jams(MODEL.floor, 2).at(0) != set()
    row = ElementTree.parse(tmp_path / "world.sdf").find(".//model[@name='jam-n0_n7']/link")
    (solid,) = row.iter("collision")
    numbers = [float(number) for path in ("pose", ".//size") for number in solid.findtext(path).split()]
    assert numbers == pytest.approx([0, 3, 0.3, 0, 0, np.pi / 2, 3.2, 0.4, 0.6])
    bridged = {row["ros_topic_name"] for row in yaml.safe_load((tmp_path / "bridge.yaml").read_text())}
    assert bridged == {
        "/clock",
        *(f"/{robot}/{topic}" for robot in MODEL.fleet for topic in ("scan", "odom", "cmd_vel")),
    }


@pytest.mark.parametrize(
    ("flaws", "lidar"), [(FLAWLESS, [0, 0, 0.3, 0, 0, 0]), (USUAL, [0.08, -0.04, 0.3, 0, 0, 1.57])]
)
def test_the_world_has_the_maps_walls_and_the_lidar_that_the_nodes_are_told_of(tmp_path, flaws, lidar):
    path, _ = write_files(tmp_path, MODEL, RELEASES["harmonic"], seed=0, stamped=False, flaws=flaws)
    world = ElementTree.parse(path)
    sizes = [size.text.split() for size in world.iterfind(".//model[@name='walls']//collision//size")]
    area = (MODEL.floor_map.cells == OCCUPIED).sum() * MODEL.floor_map.resolution**2
    assert sum(float(x) * float(y) for x, y, _ in sizes) == pytest.approx(area)
    assert list(map(float, world.findtext(".//sensor/pose").split())) == lidar
    for process in driving_processes(str(PATH), MODEL, seed=0, builtin=False, flaws=flaws):
        assert process.parameters["lidar_pose"] == [*lidar[:2], lidar[-1]]
    if shutil.which("ign"):
        assert "Valid" in subprocess.check_output(["ign", "sdf", "-k", path], text=True)


@pytest.mark.parametrize(
    ("floor", "changes", "robots", "complaint"),
    [
        (lattice(2, 2, 6), {"variables": "nodes"}, 2, "variables: lanes"),
        (lattice(2, 2, 6), {"keys": KEYS}, 2, "readings free and blocked"),
        (lattice(2, 2, 6), {}, 5, "5 robots do not fit"),
        (lattice(2, 2, 6000), {}, 2, "is it in metres"),
        (({0: (0, 0), 1: (6, 0)}, [(0, 1)]), {}, 1, "a way there and back"),
        (({0: (0, 0), 1: (0, 0)}, both_ways([(0, 1)])), {}, 2, "2 robots do not fit"),
    ],
)
def test_a_floor_that_cannot_be_driven_is_refused(tmp_path, floor, changes, robots, complaint):
    model = replace(floor_model(tmp_path, *floor, **{"keys": SENSING} | changes), fleet=tuple("abcde"[:robots]))
    with pytest.raises(ModelError, match=complaint):
        driving_processes("floor.yaml", model, seed=0, builtin=True)
