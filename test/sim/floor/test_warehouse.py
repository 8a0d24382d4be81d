"""The floor, the Gazebo files made from it, and the models that cannot have one."""

import itertools
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from lc_ros.cli.main import main
from lc_ros.formats.load import load_model
from lc_ros.model.errors import ModelError
from lc_ros.model.examples import config_dir
from lc_ros.sim.fleet import driving_processes
from lc_ros.sim.floor.warehouse import make_warehouse
from lc_ros.sim.gazebo.world import RELEASES, world_sdf
from support import oracle

PATH = str(config_dir() / "warehouse.yaml")
MODEL = load_model(PATH)
DEFAULTS = "{states: [a, b], link: {ising: 0.1}, sensor: {free: [1, 0], blocked: [0, 1]}, actions: {proceed: [1, 0]}}"


def model_of(tmp_path, text, defaults=DEFAULTS):
    (tmp_path / "model.yaml").write_text(f"version: 1\ndefaults: {defaults}\n{text}")
    return load_model(tmp_path / "model.yaml")


def overlap(a, b):
    return min(a.right, b.right) - max(a.left, b.left) > 1e-9 and min(a.top, b.top) - max(a.bottom, b.bottom) > 1e-9


@pytest.mark.parametrize("spacing", [2, 4, 25])
def test_stretches_are_free_of_racks_and_hold_their_obstructions(tmp_path, spacing):
    model = model_of(tmp_path, f"grid: {{rows: 3, columns: 3, spacing: {spacing}, missing: [[1, 1]]}}")
    floor = make_warehouse(model, 1)
    assert floor.obstructions.keys() == {name for name, state in floor.states.items() if state == "b"} != set()
    assert (spacing, -spacing) in [rack.centre for rack in floor.racks]
    for name, stretch in floor.stretches.items():
        assert stretch.centre == pytest.approx(model.variables[name].position)
        assert not any(overlap(stretch, solid) for solid in floor.racks + floor.walls)
        assert [other for other, pallet in floor.obstructions.items() if overlap(stretch, pallet)] in ([], [name])


def test_a_seed_fixes_the_floor():
    assert make_warehouse(MODEL, 1) == make_warehouse(MODEL, 1) != make_warehouse(MODEL, 2)


def test_the_truth_follows_the_model_and_obstructions_its_sensor():
    model = load_model(config_dir() / "hidden_jams.yaml")
    floors = [make_warehouse(model, seed) for seed in range(300)]
    _, logs = oracle.joint(oracle.factors(model))
    unanimous = 2 * np.exp(logs).flat[0] / np.exp(logs).sum()
    assert np.mean([len(set(floor.states.values())) == 1 for floor in floors]) == pytest.approx(unanimous, abs=0.08)
    for state, chance in (("clear", 0.02), ("congested", 0.5)):
        seen = [name in floor.obstructions for floor in floors for name in floor.states if floor.states[name] == state]
        assert np.mean(seen) == pytest.approx(chance, abs=0.06)


@pytest.mark.parametrize(
    ("text", "defaults", "complaint"),
    [
        ("robots: [a]", DEFAULTS, "needs a model with a `grid`"),
        ("grid: {rows: 1, columns: 2, spacing: 1}", DEFAULTS, "use 2 or more"),
        ("grid: {rows: 1, columns: 2}\nrobots: {r0c0: {position: [1, 1]}}", DEFAULTS, "`position` of r0c0"),
        ("grid: {rows: 1, columns: 1}", "{states: [a, b]}", "readings free and blocked"),
        ("grid: {rows: 1, columns: 2}\nrobots: {r0c1: {actions: {wait: [0, 0]}}}", DEFAULTS, "r0c1 needs one of"),
    ],
)
def test_a_model_that_cannot_drive_is_refused(tmp_path, text, defaults, complaint):
    with pytest.raises(ModelError, match=complaint):
        driving_processes(PATH, model_of(tmp_path, text, defaults), seed=0, builtin=True)


@pytest.mark.skipif(not shutil.which("ign"), reason="needs `ign sdf` (Debian: ignition-tools, libsdformat-dev)")
@pytest.mark.parametrize("release", RELEASES)
def test_sdformat_accepts_the_world(tmp_path, release):
    assert main(["world", PATH, "--out", str(tmp_path), "--gazebo", release]) == 0
    check = subprocess.run(["ign", "sdf", "-k", tmp_path / "world.sdf"], capture_output=True, text=True, check=True)
    assert "Valid" in check.stdout
    assert "Warning" not in check.stdout + check.stderr


@pytest.mark.parametrize(
    ("distribution", "filename", "name", "engine"),
    [
        ("jazzy", "gz-sim-diff-drive-system", "gz::sim::systems::DiffDrive", "ogre2"),
        ("humble", "ignition-gazebo-diff-drive-system", "ignition::gazebo::systems::DiffDrive", "ogre"),
    ],
)
def test_world_and_bridge_agree_on_every_topic_and_type(tmp_path, monkeypatch, distribution, filename, name, engine):
    monkeypatch.setenv("ROS_DISTRO", distribution)
    assert main(["world", PATH, "--out", str(tmp_path / "new")]) == 0
    world = ElementTree.parse(tmp_path / "new/world.sdf")
    odometry = name.replace("DiffDrive", "OdometryPublisher")
    spoken = [("/clock", "gz.msgs.Clock", "GZ_TO_ROS")]
    for path, kind, direction in (
        (".//sensor[@type='gpu_lidar']/topic", "gz.msgs.LaserScan", "GZ_TO_ROS"),
        (f".//plugin[@name='{odometry}']/odom_topic", "gz.msgs.Odometry", "GZ_TO_ROS"),
        (f".//plugin[@name='{name}'][@filename='{filename}']/topic", "gz.msgs.Twist", "ROS_TO_GZ"),
    ):
        spoken += [(element.text, kind, direction) for element in world.iterfind(path)]
    bridge = yaml.safe_load((tmp_path / "new/bridge.yaml").read_text())
    assert sorted(spoken) == sorted((row["gz_topic_name"], row["gz_type_name"], row["direction"]) for row in bridge)
    assert len(spoken) == 1 + 3 * len(MODEL.variables)
    assert world.findtext(".//render_engine") == engine
    assert not {"uri", "include"} & {element.tag for element in world.iter()}


def test_the_world_has_the_floors_boxes_and_names_stay_text():
    floor = make_warehouse(MODEL, 5)
    odd = '"><include>&'
    floor = replace(floor, obstructions={odd: next(iter(floor.obstructions.values()))})
    world = ElementTree.fromstring(world_sdf(floor, RELEASES["harmonic"]))
    assert f"pallet_{odd}" in [model.get("name") for model in world.iter("model")]
    boxes = [
        [float(number) for path in ("pose", ".//size") for number in visual.findtext(path).split()[:2]]
        for visual in world.iter("visual")
        if visual.find(".//box") is not None
    ]
    solids = itertools.chain(floor.walls, floor.racks, floor.obstructions.values())
    np.testing.assert_allclose(boxes, [(*solid.centre, *solid.size) for solid in solids], atol=1e-8)


def test_an_unwritable_folder_is_one_clear_message(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["world", PATH, "--out", str(tmp_path / "file")]) == 1
    assert capsys.readouterr().err.startswith(f"lc_ros: cannot write {tmp_path}/file")
