"""Imports point one way, and the released message definitions never change."""

import ast
import hashlib
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from lc_ros.nodes import EXECUTABLES

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ["model", "history", "formats", "inference", "learning", "protocol", "onboard"]
LAYERS += ["ros", "nodes", "launching", "view", "web", "sim", "cli"]
WITHOUT_IO = {"rclpy", "time", "threading", "socket", "random", "secrets"}

# A changed field splits a fleet in mid-upgrade. Add a new message instead.
RELEASED = {
    "Batch": "ed3637fbe9f9",
    "Beacon": "84d2b818ee1d",
    "Belief": "35eaeb236242",
    "Decision": "8fbf5fb213ec",
    "Digest": "6688ec0a1078",
    "Evidence": "52bdf324e8a9",
    "Heartbeat": "88e43f76c6fa",
    "LCMessage": "3cdb91214d10",
    "Neighbours": "f56c4717cecb",
    "Observation": "1e18161e2e9c",
    "Orders": "d97027982634",
    "Places": "5b1fe9eaf8b4",
    "Pulse": "daa400698031",
    "PulsedMessage": "86985ebc4571",
    "Summary": "c7dfe718e683",
}


@cache
def parsed(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def imports(pattern):
    for path in ROOT.glob(pattern):
        for node in ast.walk(parsed(path)):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_before_it(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    allowed += ["msg"] * ("ros" in allowed) + ["client"] * (layer in ("web", "cli"))
    assert {name[1] for name in imports(f"lc_ros/{layer}/**/*.py") if name[0] == "lc_ros"} <= set(allowed)


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("lc_ros/*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("path", ["launch/robot.launch.py", "lc_ros/client.py", "scripts/executable.in"])
def test_what_runs_on_a_robot_imports_no_simulation(path):
    assert {name[1] for name in imports(path) if name[0] == "lc_ros"}.isdisjoint({"view", "web", "sim", "cli"})


def test_every_executable_is_one_folder_and_one_line():
    assert {path.parent.name for path in ROOT.glob("lc_ros/nodes/*/node.py")} == set(EXECUTABLES)


def test_no_two_classes_types_or_constants_share_a_name():
    names = Counter()
    for node in (node for path in ROOT.glob("lc_ros/**/*.py") for node in parsed(path).body):
        if isinstance(node, ast.ClassDef):
            names[node.name] += 1
        elif isinstance(node, ast.Assign):
            names.update(part.id for part in ast.walk(node.targets[0]) if getattr(part, "id", "_")[0].isupper())
    same_everywhere = {"T", "NAME"}  # a type variable, and a simulator node's own name
    assert {name for name, count in names.items() if count > 1} <= same_everywhere


def test_the_arrangements_do_not_import_each_other():
    for own, other in (("per_variable", "places"), ("places", "per_variable")):
        assert not [name for name in imports(f"lc_ros/protocol/{own}/*.py") if name[1:3] == ["protocol", other]]
    assert not [name for name in imports("lc_ros/protocol/*.py") if name[2:3] in (["places"], ["per_variable"])]


def test_sensing_and_driving_need_no_ros():
    assert not [name for name in imports("lc_ros/onboard/**/*.py") if name[0] == "rclpy" or name[0].endswith("_msgs")]


def test_the_protocol_has_no_clock_thread_socket_or_chance():
    assert {name[0] for name in imports("lc_ros/protocol/**/*.py")}.isdisjoint(WITHOUT_IO)


def test_tests_do_not_import_the_benchmarks():
    assert not [name for name in imports("test/**/*.py") if name[0] == "benchmarks"]


def fields_digest(name):
    lines = [line.split("#")[0].split() for line in (ROOT / "msg" / f"{name}.msg").read_text().splitlines()]
    return hashlib.sha256(str([words for words in lines if words]).encode()).hexdigest()[:12]


def test_released_messages_keep_their_fields():
    assert {name: fields_digest(name) for name in RELEASED} == RELEASED
