"""Each lc_node in its own network namespace, on a bridge in another. Nothing here touches the machine's network."""

import os
import shutil
import subprocess
import sys
import time

import pytest

pytest.importorskip("lc_ros.msg")

from lc_ros.model.examples import config_dir
from lc_ros.model.load import load_model
from lc_ros.model.robot import Evidence
from support import oracle
from support.ros import PATIENCE, WAREHOUSE, lc_node, lc_ros_json, matches

pytestmark = pytest.mark.ros

MODEL = load_model(WAREHOUSE)
TOP, BOTTOM = ["r0c0", "r0c1", "r0c2"], ["r1c0", "r1c1", "r1c2"]
ROBOTS = TOP + BOTTOM
HOSTS = [*ROBOTS, "desk"]


def inside(host):
    return ["ip", "netns", "exec", f"lc{os.getpid()}_{host}"]


def address(host):
    return f"192.0.2.{HOSTS.index(host) + 1}"


def run(host, command):
    subprocess.run([*inside(host), *command.split()], check=True)


def drop(host, *conditions):
    """Replace the rules for what a host drops on arrival, each fragment on its own."""
    rules = "".join(f"{condition} counter drop\n" for condition in conditions)
    chain = f"chain in {{ type filter hook ingress device eth0 priority 0\n{rules}}}"
    script = f"flush ruleset\ntable netdev faults {{ {chain}\n}}"
    subprocess.run([*inside(host), "nft", "-f", "-"], input=script, text=True, check=True)


@pytest.fixture
def lan():
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs iproute2 and nftables")
    made = []
    try:
        for host in ["switch", *HOSTS]:
            if subprocess.run(["ip", "netns", "add", inside(host)[-1]], capture_output=True, check=False).returncode:
                pytest.skip("needs the privilege to make network namespaces")
            made.append(inside(host)[-1])
        run("switch", "ip link add br0 up type bridge mcast_snooping 0")
        for host in HOSTS:
            run("switch", f"ip link add {host} up master br0 type veth peer name eth0 netns {inside(host)[-1]}")
            for command in (f"addr add {address(host)}/24 dev eth0", "link set eth0 up", "link set lo up"):
                run(host, f"ip {command}")
        yield
    finally:
        for name in made:
            subprocess.run(["ip", "netns", "delete", name], check=False)


def await_exact(evidence, *parts):
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            beliefs = lc_ros_json("watch", "--once", prefix=inside("desk"))["beliefs"]
        except AssertionError as error:  # nobody heard yet
            beliefs = {"error": error}
        if all(matches(beliefs, oracle.factors(MODEL, evidence, part)) for part in parts):
            return
        assert time.monotonic() < deadline, beliefs


def observe(robot, reading):
    script = (
        f"from lc_ros.client import Client\nwith Client({robot!r}) as c: c.observe(reading={reading!r}, timeout=60)"
    )
    subprocess.run([*inside(robot), sys.executable, "-c", script], check=True, timeout=PATIENCE)
    return {robot: Evidence(reading=reading)}


def test_the_fleet_returns_to_the_oracle_after_kill_restart_partition_and_loss(lan, supervisor, monkeypatch):
    variable, version = ("FASTRTPS", 2) if os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] else ("FASTDDS", 3)
    monkeypatch.delenv("FASTDDS_DEFAULT_PROFILES_FILE")
    monkeypatch.setenv(f"{variable}_DEFAULT_PROFILES_FILE", str(config_dir() / f"wifi-fastdds{version}.xml"))
    monkeypatch.delenv("CYCLONEDDS_URI")
    for robot in ROBOTS:
        supervisor.start([lc_node(WAREHOUSE, robot)], inside(robot))
    evidence = observe("r1c1", "blocked")
    await_exact(evidence, ROBOTS)

    supervisor.kill("r0c0")  # the first by name, so the proposer
    await_exact(evidence, ROBOTS[1:])
    supervisor.start([lc_node(WAREHOUSE, "r0c0")], inside("r0c0"))
    await_exact(evidence, ROBOTS)

    for robot in TOP:  # in one direction only
        drop(robot, *(f"ip saddr {address(other)}" for other in BOTTOM))
    await_exact(evidence, TOP, BOTTOM)
    for robot in ROBOTS:
        drop(robot, "meta protocol ip numgen random mod 100 < 20")
    await_exact(evidence, ROBOTS)

    evidence |= observe("r0c2", "free")
    supervisor.kill("r1c0")
    await_exact(evidence, [robot for robot in ROBOTS if robot != "r1c0"])
    supervisor.start([lc_node(WAREHOUSE, "r1c0")], inside("r1c0"))
    await_exact(evidence, ROBOTS)
    supervisor.check()
    assert "packets 0 " not in subprocess.check_output([*inside("r0c1"), "nft", "list", "ruleset"], text=True)
