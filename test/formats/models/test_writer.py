"""Model files that the tool writes read back as the same model."""

from pathlib import Path

import numpy as np
import pytest

from lc_ros.cli.main import main
from lc_ros.formats.load import load_model
from lc_ros.formats.models import writer
from lc_ros.inference.solver import calibrated
from support.fleets import assert_fleet_exact
from support.models import EXAMPLES
from support.simulated_network import SimulatedNetwork

MIXED = """
version: 1
Defaults:
  states: [no, yes]
  base_rate: [0.8, 0.2]
  persistence: 60
  independent_after: 2
  switching_cost: 0.1
  slowdown: [1, 2.5]
  actions: {go: [1, -2], "null": [0, 0]}
  link: {table: [[3, 1], [0, 2]]}
robots:
  on: {Position: [1, 2.5], persistence: null, independent_after: 0, actions: null}
  b: {states: [yes, no], actions: {"null": [0, 0], go: [-2, 1]}, base_rate: [0.3, 0.7]}
  c: {states: [1, 2.0, ü], base_rate: [0.5, 0.3, 0.2], actions: null, slowdown: {}, safe_action: halt}
links: [[on, b], {between: [c, b], table: [[1, 2], [3, 4], [5, 6]]}, {between: [on, c], table: [[1, 2, 3], [1, 1, 1]]}]
inference: {cutset: [b], tolerance: 1e-7, joint: false}
"""
MODELS = [*EXAMPLES, *sorted(Path(__file__).parent.glob("version_1*.yaml"))]


@pytest.fixture
def mixed(tmp_path):
    (tmp_path / "mixed.yaml").write_text(MIXED, encoding="utf-8")
    return tmp_path / "mixed.yaml"


def assert_written_back_whole(path, folder):
    model, copy = load_model(path), folder / "elsewhere" / "copy.yaml"
    copy.parent.mkdir()
    writer.write(copy, writer.fleet_file(model, writer.read_sections(str(path))), "A copy.", path.parent)
    again = load_model(copy)
    for field in ("settings", "mobility", "grid", "spellings", "evidence"):
        assert getattr(again, field) == getattr(model, field)
    assert (list(again.variables), list(again.links)) == (list(model.variables), list(model.links))
    assert [repr(robot) for robot in again.variables.values()] == [repr(robot) for robot in model.variables.values()]
    for link in model.links:
        np.testing.assert_allclose(again.log_table(link), model.log_table(link), atol=1e-12)


@pytest.mark.parametrize("path", [path for path in MODELS if path.stem != "one_robot"], ids=lambda path: path.stem)
def test_a_fleet_is_written_back_whole_even_to_another_folder(path, tmp_path):
    assert_written_back_whole(path, tmp_path)


def test_odd_names_and_robots_that_differ_are_written_back_whole(mixed, tmp_path):
    assert_written_back_whole(mixed, tmp_path)


@pytest.mark.parametrize("own_files", [["on", "b", "c"], ["b"]])
def test_robots_with_their_own_files_show_their_base_rates(mixed, tmp_path, capsys, own_files):
    assert main(["split", str(mixed), "--out", str(tmp_path / "robots")]) == 0
    network = SimulatedNetwork(load_model(mixed))
    for name in network.model.variables:
        own = load_model(tmp_path / "robots" / f"{name}.yaml", robot=name)
        assert list(own.variables) == [name]
        network.start(name, own if name in own_files else None)
    network.run(5)
    assert_fleet_exact(network)
    for name, belief in network.beliefs().items():
        assert belief.probabilities == pytest.approx(network.model.variables[name].base_rate, abs=1e-9)
    assert not capsys.readouterr().err


def test_a_robot_that_cannot_find_its_prior_says_how_to_get_it(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "version: 1\nrobots: {a: {states: [x, y], base_rate: [0.9, 0.1]}}\nlinks: [{between: [a, b], ising: 1}]"
    )
    with pytest.warns(UserWarning, match="lc_ros split"):
        calibrated(load_model(tmp_path / "a.yaml", robot="a"))


def test_splitting_never_replaces_the_model(mixed, capsys):
    path = mixed.rename(mixed.with_name("b.yaml"))
    assert main(["split", str(path), "--out", str(path.parent)]) == 1
    assert "would replace" in capsys.readouterr().err
    assert path.read_text(encoding="utf-8") == MIXED
