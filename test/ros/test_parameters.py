"""Parameter files, the robot's name and what a node says at its start, on real nodes."""

import os
import subprocess
import sys

import pytest

pytest.importorskip("lc_ros.msg")

import yaml

from lc_ros.formats.load import load_model
from lc_ros.launching.supervisor import Supervisor
from lc_ros.model.errors import ModelWarning
from lc_ros.model.names import is_slip
from lc_ros.sim.fleet import driving_processes, fleet_processes
from support.ros import DOUBTFUL_MODEL, PATIENCE, WAREHOUSE, lc_node

pytestmark = pytest.mark.ros

NODES = ("lc_node", "lc_scan", "lc_drive")


@pytest.fixture
def start(tmp_path):
    """Starts a node with a parameter file of these sections."""
    started = []

    def start(sections, *arguments, node="lc_node", **options):
        path = tmp_path / f"{len(started)}.yaml"
        path.write_text(
            yaml.dump({name: {"ros__parameters": given} for name, given in sections.items()}, sort_keys=False)
        )
        command = [sys.executable, "-m", "lc_ros.nodes.main", node, "--ros-args", "--params-file", path, *arguments]
        started.append(subprocess.Popen(command, text=True, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def test_a_robots_own_section_wins_among_several_robots_in_any_letter_case(start, probe):
    sections = {
        "/**": {"model": WAREHOUSE, "timeout": 4.0, "max_table": 100, "heartbeat": 0.2},
        "/lc_node": {"max_table": 200, "heartbeat": 0.25},  # the process as it was started
        "/r2c3/lc_node": {"timeout": 6.0, "max_table": 300, "use_sim_time": True},
        "/r0c0/lc_node": {"misspelt": 1},  # another process's
    }
    start(sections, "-p", "robot:=r2c2,R2C3")
    for robot, values in (("r2c2", [4.0, 200, 0.25, False]), ("r2c3", [6.0, 300, 0.25, True])):
        found = probe.parameters_of(f"/{robot}/lc_node")
        assert [found[name] for name in ("timeout", "max_table", "heartbeat", "use_sim_time")] == values
        assert found["robot"] == robot


@pytest.mark.long
def test_one_file_serves_a_robots_three_nodes_and_each_ones_dump_loads(start, probe):
    shared = {"/**": {"model": WAREHOUSE, "robot": "r2c3", "timeout": 4.0, "min_echoes": 9, "speed": 0.3}}
    first = [start(shared, "-r", "__ns:=/first", node=node) for node in NODES]
    dumps = {f"/r2c3/{node}": probe.parameters_of(f"/first/r2c3/{node}") for node in NODES}
    assert (dumps["/r2c3/lc_node"]["timeout"], dumps["/r2c3/lc_scan"]["min_echoes"]) == (4.0, 9)
    assert dumps["/r2c3/lc_drive"]["speed"] == 0.3 and "speed" not in dumps["/r2c3/lc_node"]
    ours = set().union(*dumps.values())
    assert not [(a, b) for a in ours for b in ours if a != b and is_slip(a, b)]
    for process in first:
        process.kill()
    for node, where in zip(NODES, (["-r", "__ns:=/r2c3"], ["-p", "robot:=r2c3"], ["-r", "__ns:=/r2c3"])):
        start(dumps, *where, node=node)
    assert {name: probe.parameters_of(name) for name in dumps} == dumps


@pytest.mark.parametrize(
    ("section", "given", "complaint"),
    [
        ("/r2c3/lc_node", {"hartbeat": 1.0}, "no parameter 'hartbeat' for r2c3; did you mean heartbeat?"),
        ("/r2c3/lc_node", {"speed": 1.0}, "no parameter 'speed'"),
        ("/**", {"hartbeat": 1.0}, "did you mean heartbeat?"),
        ("/**", {"Timeuot": 1.0}, "did you mean timeout?"),
        ("/**", {"evidense_life_time": 1.0}, "did you mean evidence_lifetime?"),
    ],
)
def test_a_typo_in_any_section_is_refused(start, section, given, complaint):
    node = start({section: given}, "-p", f"model:={WAREHOUSE}", "-p", "robot:=r2c2,r2c3", stderr=subprocess.PIPE)
    assert complaint in node.communicate(timeout=PATIENCE)[1]
    assert node.returncode == 1


def test_a_users_own_parameters_for_all_nodes_are_passed_over(start, probe):
    theirs = {"mode": "fast", "robot_id": 7, "camera": {"rate": 30}, "use_composition": True, "min_range": 0.1}
    start({"/**": {"model": WAREHOUSE, "robot": "r2c3", "timeout": 4.0, **theirs}})
    found = probe.parameters_of("/r2c3/lc_node")
    assert found["timeout"] == 4.0 and found.keys().isdisjoint(theirs)


@pytest.mark.long
def test_a_fleet_logs_a_models_warning_once(probe, tmp_path, capfd):
    path = tmp_path / "doubtful.yaml"
    path.write_text(DOUBTFUL_MODEL)
    with pytest.warns(ModelWarning, match="transposed"):
        model = load_model(path)
    probe.follow(model.variables)
    with Supervisor() as supervisor:
        supervisor.start(fleet_processes(path, model, 2) + driving_processes(path, model, seed=0, builtin=True))
        probe.wait(lambda: len(probe.beliefs) == 4 and len(probe.node.get_node_names()) == 14)
    [line] = [line for line in capfd.readouterr().err.splitlines() if "transposed" in line]
    assert "[WARN]" in line and "r0c0.lc_node" in line


def test_a_node_in_an_enclave_says_that_security_is_off():
    command = [*lc_node(WAREHOUSE, "r0c0").command(), "--enclave", "/r0c0/lc_node"]
    with subprocess.Popen(["timeout", str(PATIENCE), *command], stderr=subprocess.PIPE, text=True) as node:
        line = next(line for line in node.stderr if "security" in line)
        node.terminate()
    assert "security is OFF for the enclave /r0c0/lc_node: ROS_SECURITY_ENABLE is not true" in line


def test_enforced_security_without_usable_keys_is_a_clear_error(tmp_path):
    (tmp_path / "enclaves/empty").mkdir(parents=True)
    secure = {"ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce", "ROS_SECURITY_KEYSTORE": str(tmp_path)}
    for enclave in ("/missing", "/empty"):
        command = [*lc_node(WAREHOUSE, "r0c0").command(), "--enclave", enclave]
        result = subprocess.run(
            command, env=os.environ | secure, capture_output=True, text=True, timeout=PATIENCE, check=False
        )
        assert result.returncode == 1
        assert "lc_node: ROS refused, as it does if the keys" in result.stderr and "Traceback" not in result.stderr
