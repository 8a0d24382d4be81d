"""./run, in a copy of the checkout whose slow steps only record that they ran."""

import os
import shutil
import subprocess
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
STEPS = ["make_venv", "install_packages", "build_messages", "save_loopback"]
QUICK_STEPS = """
record() { echo "$1"; sleep "${PAUSE:-0}"; [[ $1 != "${BREAK-}" ]]; mkdir -p "$(dirname "$state/$2")"; : >"$state/$2"; }
make_venv() { record make_venv venv/bin/python; }
install_packages() { record install_packages venv/bin/python; }
build_messages() { record build_messages install/bin/lc_ros; }
save_loopback() { record save_loopback loopback.sh; }
"""


@pytest.fixture
def fresh(tmp_path):
    folder = tmp_path / "a checkout"
    for name in ("launch", "lc_ros", "msg", "requirements", "scripts"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("CMakeLists.txt", "package.xml", "run"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture
def checkout(fresh):
    with (fresh / "scripts/set-up.sh").open("a") as script:
        script.write(QUICK_STEPS)
    return fresh


def start(folder, *command, **env):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([folder / "run", "exec", *command], env={"PATH": os.defpath, **env}, **pipes)


def steps(process):
    return [line for line in process.communicate(timeout=30)[1].splitlines() if line in STEPS]


def test_only_what_changed_is_done_again(checkout):
    assert steps(start(checkout, "true")) == STEPS
    (checkout / "lc_ros/new.py").touch()
    assert steps(start(checkout, "true")) == []
    (checkout / "msg/New.msg").write_text("bool new\n")
    assert steps(start(checkout, "true")) == STEPS[2:]
    assert steps(start(checkout.rename(checkout.with_name("moved")), "true")) == STEPS


def test_an_interrupted_set_up_resumes(checkout):
    broken = start(checkout, "true", BREAK="install_packages")
    assert steps(broken) == STEPS[:2]
    assert broken.returncode != 0
    assert steps(start(checkout, "true")) == STEPS[1:]


def test_concurrent_runs_set_up_once(checkout):
    runs = [start(checkout, "true", PAUSE="0.1") for _ in range(3)]
    assert sorted(step for run in runs for step in steps(run)) == sorted(STEPS)
    assert [run.returncode for run in runs] == [0, 0, 0]


def test_lc_ros_is_told_how_it_was_called(checkout):
    assert steps(start(checkout, "true")) == STEPS
    program = checkout / ".lc_ros/kilted/install/bin/lc_ros"
    program.write_text('#!/bin/sh\necho "$LC_ROS_CALLED_AS $1"\n')
    program.chmod(0o755)
    assert subprocess.check_output(["./run"], cwd=checkout, env={"PATH": os.defpath}, text=True) == "./run demo\n"


def test_exec_becomes_the_command_and_adds_nothing_to_stdout(checkout):
    run = start(checkout, "sh", "-c", "echo $$; pwd -P; exit 7")
    assert run.communicate(timeout=30)[0] == f"{run.pid}\n{Path.cwd()}\n"
    assert run.returncode == 7


@pytest.mark.parametrize(
    ("files", "state"),
    [
        pytest.param(["share/ament_index/resource_index/packages/rclpy"], "sourced-humble", id="distribution"),
        pytest.param(["share/ament_index/resource_index/packages/launch"], "kilted", id="overlay"),
        pytest.param(["share/ament_index/resource_index/packages/rclpy", "pyvenv.cfg"], "kilted", id="wheels"),
    ],
)
def test_only_a_distribution_counts_as_sourced_even_when_nested(checkout, tmp_path, files, state):
    prefix = tmp_path / "prefix"
    for file in files:
        (prefix / file).parent.mkdir(parents=True, exist_ok=True)
        (prefix / file).touch()
    nested = (checkout / "run", "exec", "printenv", "AMENT_PREFIX_PATH")
    run = start(checkout, *nested, AMENT_PREFIX_PATH=str(prefix), ROS_DISTRO="humble")
    prefixes = run.communicate(timeout=30)[0].strip().split(":")
    assert (prefixes[0], prefixes[-1]) == (f"{checkout}/.lc_ros/{state}/install", str(prefix))
    assert len(set(prefixes)) == len(prefixes)


def test_the_packages_of_a_sourced_virtual_environment_stay_in_reach(fresh, tmp_path):
    with (fresh / "scripts/set-up.sh").open("a") as script:
        script.write('install_packages() { :; }; build_messages() { :; }; save_loopback() { : >"$state/loopback.sh"; }')
    theirs = tmp_path / "their venv"
    venv.create(theirs, symlinks=True)
    (packages,) = theirs.glob("lib/*/site-packages")
    marker = tmp_path / "prefix/share/ament_index/resource_index/packages/rclpy"
    marker.parent.mkdir(parents=True)
    for file in (marker, packages / "rclpy.py"):
        file.touch()
    sourced = {"AMENT_PREFIX_PATH": str(tmp_path / "prefix"), "PATH": f"{theirs}/bin:{os.defpath}"}
    run = start(fresh, "python", "-c", "import sys, rclpy; print(sys.prefix, rclpy.__file__)", **sourced)
    assert run.communicate(timeout=30)[0] == f"{fresh}/.lc_ros/sourced-ros/venv {packages}/rclpy.py\n"


@pytest.mark.parametrize(
    ("env", "message"),
    [({"CXX": "no-such-c++"}, "'no-such-c++' is missing"), ({"LC_ROS_WHEELS": "foxy"}, "must be kilted or jazzy")],
)
def test_what_stops_the_set_up_is_named(fresh, env, message):
    run = start(fresh, "true", CC="sh", **env)
    assert message in run.communicate(timeout=30)[1]
    assert run.returncode == 1
