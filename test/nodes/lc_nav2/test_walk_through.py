"""The commands of docs/tutorials/nav2.md, on stock Nav2."""

import re
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from support.terminal import running

pytest.importorskip("lc_ros.msg")
pytest.importorskip("nav2_loopback_sim", reason="needs nav2_bringup and nav2_loopback_sim")

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav2_msgs.action import ComputeRoute
from rclpy.action import ActionClient

from lc_ros import msg
from lc_ros.protocol.belief import by_place
from lc_ros.ros import qos
from support.nav2 import route_of

pytestmark = [pytest.mark.ros, pytest.mark.long]

PAGE = (Path(__file__).parents[3] / "docs/tutorials/nav2.md").read_text()
MODEL, NAV2, PARAMETERS, AMR1, AMR2, FIND, GO_ROUND = re.findall(r"```sh\n(.*?)\n```", PAGE, re.DOTALL)
PATIENCE = 300
SLOW_MACHINE = re.search(r"`(more_params:=.*?)`", PAGE)[1]


def run(commands):
    return subprocess.check_output(["bash", "-ec", commands], text=True, timeout=PATIENCE)


def test_one_robot_finds_a_pallet_and_the_other_takes_another_way(probe, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("support.ros.PATIENCE", PATIENCE)
    run(MODEL)
    run(PARAMETERS)

    seen, trail, beliefs = {"amr1": [], "amr2": []}, [], []
    for robot, observations in seen.items():
        probe.node.create_subscription(msg.Observation, f"/{robot}/observation", observations.append, qos.OBSERVATIONS)
    probe.node.create_subscription(msg.Places, "/amr2/places", beliefs.append, qos.LATCHED)
    probe.node.create_subscription(PoseWithCovarianceStamped, "/amr2/amcl_pose", trail.append, qos.INPUT)

    def blocked(robot):
        return {observation.place for observation in seen[robot] if observation.reading == "blocked"}

    def drive(commands):
        with subprocess.Popen(["timeout", str(PATIENCE), "bash", "-ec", commands], stdout=subprocess.PIPE) as goal:
            probe.wait(lambda: goal.poll() is not None)
            output = goal.stdout.read().decode()
        assert "SUCCEEDED" in output, output
        return output

    commands = {"amr1.log": AMR1, "amr2.log": AMR2, "nav2.log": f"{NAV2} {SLOW_MACHINE}"}
    with ExitStack() as terminals:
        for log, command in commands.items():
            file = terminals.enter_context(open(log, "w"))
            terminals.enter_context(running(command, stdout=file, stderr=file))
        probe.wait(lambda: len(re.findall("navigation.*nodes are active", Path("nav2.log").read_text())) == 2)
        probe.wait(lambda: all(seen.values()) and "sending the costs of 72 edges" in Path("amr2.log").read_text())
        assert not blocked("amr1") | blocked("amr2")
        shortest, _ = route_of(probe, ActionClient(probe.node, ComputeRoute, "/amr2/compute_route"), 3, 27)
        assert shortest[-2:] == [26, 27]

        print(drive(FIND))
        probe.wait(lambda: by_place(beliefs[-1])["n26_n27"]["jammed"] > 0.8)
        assert (blocked("amr1"), blocked("amr2")) == ({"n26_n27"}, set())

        drive(GO_ROUND)
        among_the_stacks = [at.y for fix in trail if 16 < (at := fix.pose.pose.position).x < 27]
        assert among_the_stacks and max(among_the_stacks) < 2.5
        assert blocked("amr1") | blocked("amr2") == {"n26_n27"}
        assert any(observation.likelihood for observation in seen["amr2"])  # from lc_times
    assert "process has died" not in Path("amr1.log").read_text() + Path("amr2.log").read_text()
