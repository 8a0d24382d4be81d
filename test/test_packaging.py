"""The package's metadata matches its code, and its files are found wherever it is installed."""

import ast
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import pytest

from lc_ros.model import examples

ROOT = Path(__file__).resolve().parents[1]
PYPI_NAMES = {
    "PIL": "Pillow",
    "dateutil": "python-dateutil",
    "matplotlib": "matplotlib",
    "networkx": "networkx",
    "numpy": "numpy",
    "rich": "rich",
    "scipy": "scipy",
    "yaml": "PyYAML",
}
NOT_ON_PYPI = {"launch", "launch_ros"}
OPTIONAL = {"backports", "compression", "nav2_msgs", "rosbags", "std_srvs", "tf2_msgs", "tf2_ros"}


@cache
def imported_packages():
    names = set()
    for file in [*ROOT.glob("lc_ros/**/*.py"), *ROOT.glob("launch/*.py")]:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names - {"lc_ros"} - OPTIONAL


def test_package_xml_declares_every_import():
    package = ElementTree.parse(ROOT / "package.xml")
    declared = {key.text.removeprefix("python3-") for tag in ("depend", "exec_depend") for key in package.iter(tag)}
    assert {name.lower() for name in imported_packages()} - declared == set()


@pytest.mark.parametrize("wheels", ["kilted", "jazzy"])
def test_the_requirements_cover_every_import(wheels):
    lines = "".join((ROOT / f"requirements/{name}.txt").read_text() for name in ("runtime", wheels)).splitlines()
    listed = {line.partition("=")[0].rstrip(">") for line in lines}
    needed = {PYPI_NAMES.get(name, "ros-" + name.replace("_", "-")) for name in imported_packages() - NOT_ON_PYPI}
    assert needed - listed == set()


@pytest.mark.parametrize(
    ("modules", "config"),
    [
        pytest.param(".", "config", id="source"),
        pytest.param("lib/python3.12/site-packages", "share/lc_ros/config", id="pip or colcon"),
        pytest.param("local/lib/python3.10/dist-packages", "share/lc_ros/config", id="colcon on Humble"),
        pytest.param(".", "share/lc_ros/config", id="pip --target"),
    ],
)
def test_the_config_folder_is_found(tmp_path, monkeypatch, modules, config):
    shutil.copytree(examples.config_dir(), tmp_path / config)
    monkeypatch.setattr(examples, "__file__", str(tmp_path / modules / "lc_ros/model/examples.py"))
    assert examples.config_dir() == (tmp_path / config).resolve()


@pytest.mark.ros
def test_the_source_folder_does_not_hide_the_messages():
    pytest.importorskip("lc_ros.msg")
    subprocess.run([sys.executable, "-c", "import lc_ros.msg, lc_ros.model.model"], cwd=ROOT, check=True, timeout=60)
