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
from lc_ros.sim.fleet import driving_processes
from lc_ros.sim.floor.clutter import Clutter
from lc_ros.sim.floor.jams import Jams
from lc_ros.sim.floor.racks import lay_out
from support.floors import KEYS, SENSING, both_ways, floor_model, lattice
from support.shift import Shift

PATH = config_dir() / "deliveries.yaml"
MODEL = load_model(PATH)


def gaps(points, boxes):
    """From each point to the nearest box."""
    points, boxes = np.array(points)[:, None], np.array(boxes)
    return np.linalg.norm(np.clip(points, boxes[:, :2], boxes[:, 2:]) - points, axis=2).min(axis=1)


def assert_aisles_are_open(model, warehouse):
    paths = [edge.path for lane in model.floor.lanes.values() for edge in lane.edges]
    middles = np.concatenate([np.linspace(a, b, 20) for path in paths for a, b in pairwise(path)])
    assert gaps(middles, warehouse.racks + warehouse.walls).min() > 1.3 - 1e-6


def test_racks_fill_all_but_the_aisles(tmp_path):
    warehouse = lay_out(MODEL)
    assert_aisles_are_open(MODEL, warehouse)
    assert warehouse.clutter.keys() == MODEL.variables.keys()
    square = lay_out(floor_model(tmp_path, *lattice(2, 2, 6)))
    np.testing.assert_allclose([square.floor, *square.racks], [(-1.3, -1.3, 7.3, 7.3), (1.3, 1.3, 4.7, 4.7)])


@pytest.mark.parametrize("name", ["depot", "warehouse"])
def test_a_fleet_delivers_on_nav2s_graphs(shared_data, tmp_path, name):
    graph = shared_data / "routes" / f"{name}_graph.geojson"
    text = PATH.read_text().replace(", map: deliveries_map.yaml", "")
    (tmp_path / "model.yaml").write_text(text.replace("deliveries.geojson", str(graph)))
    model = load_model(tmp_path / "model.yaml")
    with pytest.warns(ModelWarning, match="never jam"):
        warehouse, shift = lay_out(model), Shift(model, 0, believing=False)
    assert_aisles_are_open(model, warehouse)
    shift.run(200, until=lambda: shift.deliveries >= 2)
    assert (shift.deliveries, shift.bumps) == (2, 0)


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
    assert heights.keys() == {"floor", "walls", "racks", *MODEL.fleet, *(f"jam-{lane}" for lane in MODEL.variables)}
    assert {lane for lane in MODEL.variables if heights[f"jam-{lane}"] == 0} == Jams(MODEL.floor, 2).at(0) != set()
    row = ElementTree.parse(tmp_path / "world.sdf").find(".//model[@name='jam-n0_n7']/link")
    first, *_, last = lay_out(MODEL).clutter["n0_n7"]
    (solid,) = row.iter("collision")
    numbers = [float(number) for path in ("pose", ".//size") for number in solid.findtext(path).split()]
    assert numbers == pytest.approx(
        [0, (first.bottom + last.top) / 2, 0.3, 0, 0, np.pi / 2, last.top - first.bottom, 0.4, 0.6]
    )
    assert len(row.findall("visual")) == 5
    bridged = {row["ros_topic_name"] for row in yaml.safe_load((tmp_path / "bridge.yaml").read_text())}
    assert bridged == {
        "/clock",
        *(f"/{robot}/{topic}" for robot in MODEL.fleet for topic in ("scan", "odom", "cmd_vel")),
    }
    if shutil.which("ign"):
        assert "Valid" in subprocess.check_output(["ign", "sdf", "-k", tmp_path / "world.sdf"], text=True)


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
