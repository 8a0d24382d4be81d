"""No command that writes loses anything."""

import os
import shutil
import stat
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from lc_ros import api
from lc_ros.cli.main import main
from lc_ros.formats import output
from lc_ros.formats.models import writer
from lc_ros.model.examples import config_dir

FILES = {
    "hall.yaml": "version: 1\nfleet: [amr1]\nlayout: {file: graph.csv, range: 5, variables: lanes, map: map.yaml}\n"
    "defaults: {states: [clear, jam], sensor: {free: [0.9, 0.2], blocked: [0.1, 0.8]}, link: {ising: 0.2}}",
    "graph.csv": "name,x,y\na,0,0\nb,4,0\nc,8,0",
    "map.yaml": "{image: map.png, resolution: 1, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.6, free_thresh: 0.1}",
    "log.csv": "time,name,reading\n0,a_b,free\n9,b_c,blocked",
    "truth.csv": "time,name,state\n0,a_b,clear",
    "pair.yaml": "version: 1\nrobots: [a, b]\nlinks: [[a, b]]\ndefaults: {states: [clear, jam], link: {ising: 0.2}}",
    "at.yaml": "a: 127.0.0.2\nb: 127.0.0.3",
}
FIT = "fit hall.yaml log.csv --truth truth.csv --out"
WRITERS = {  # a command, and the last file that it writes
    f"{FIT} out/fitted.yaml": "out/fitted.yaml",
    "split pair.yaml --out out": "out/b.yaml",
    "peers pair.yaml at.yaml --fast-dds 2 --out out": "out/b.xml",
    "world grid.yaml --out out": "out/bridge.yaml",
    "plan pair.yaml --plot out/plan.svg": "out/plan.svg",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    shutil.copy(config_dir() / "warehouse.yaml", "grid.yaml")
    Image.new("L", (9, 2), 255).save("map.png")
    Path("out").mkdir()


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        *(f"{FIT} {name}" for name in ("graph.csv", "map.yaml", "map.png", "log.csv", "out/../truth.csv")),
        *(f"{command} hall.yaml --plot map.png" for command in ("plan", "solve")),
        "replay hall.yaml log.csv --plot map.png",
    ],
)
def test_an_input_is_never_replaced(command, capsys):
    before = everything()
    assert main(command.split()) == 1
    assert "that would replace the input" in capsys.readouterr().err
    assert everything() == before


def test_a_model_can_be_fitted_in_place():
    lanes = list(api.load("hall.yaml").variables)
    assert main(f"{FIT} hall.yaml".split()) == 0
    assert Path("hall.yaml").read_text() != FILES["hall.yaml"] and list(api.load("hall.yaml").variables) == lanes


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize(("command", "target"), WRITERS.items())
def test_nor_under_another_name(command, target, link):
    link(Path("log.csv" if command.startswith("fit") else command.split()[1]).resolve(), target)
    before = everything()
    assert main(command.split()) == 1
    assert everything() == before


@pytest.mark.parametrize(("command", "target"), WRITERS.items())
def test_a_file_keeps_its_mode_and_a_link_to_it(command, target):
    Path("kept").touch(0o640)
    os.symlink("../kept", target)
    assert main(command.split()) == 0
    assert (Path(target).is_symlink(), stat.S_IMODE(os.stat("kept").st_mode)) == (True, 0o640)
    assert Path("kept").read_bytes()
    assert not list(Path().rglob(".*"))


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize(("command", "target"), WRITERS.items())
def test_a_failure_changes_no_file_and_leaves_no_draft(command, target, failure, monkeypatch):
    def fail(_):
        raise failure

    Path(target).write_text("the old one")
    before = everything()
    monkeypatch.setattr(os, "fsync", fail)
    assert main(command.split()) in (1, 130)
    assert everything() == before


def test_a_model_that_would_not_load_is_not_written():
    model, before = api.load("hall.yaml"), everything()
    broken = {name: replace(lane, sensor={"free": np.array([1.02, 0.2])}) for name, lane in model.variables.items()}
    sections = writer.fleet_file(replace(model, variables=broken), writer.read_sections("hall.yaml"))
    with pytest.raises(api.LcError, match=r"new\.yaml is not written, as the new model would not load: .*1\.02"):
        writer.write(Path("new.yaml"), sections, "", Path())
    assert everything() == before


def test_a_model_never_replaces_its_own_layout_outside_a_command_either():
    sections = writer.fleet_file(api.load("hall.yaml"), writer.read_sections("hall.yaml"))
    with pytest.raises(api.LcError, match="would replace the input"):
        writer.write(Path("graph.csv"), sections, "", Path())


def test_a_pipe_is_written_and_not_replaced():
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    output.write({Path("pipe"): "text"})
    assert (os.read(reader, 9), Path("pipe").is_fifo()) == (b"text", True)
    os.close(reader)
