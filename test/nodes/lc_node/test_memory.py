"""Memory and base rates on real nodes, on simulation time."""

import signal
import subprocess
import sys

import numpy as np
import pytest

pytest.importorskip("lc_ros.msg")
pytestmark = pytest.mark.ros

from rosgraph_msgs.msg import Clock

from lc_ros import msg
from lc_ros.formats.load import load_model
from lc_ros.inference.solver import calibrated
from support import oracle
from support.ros import lc_node, lc_ros

# In a process of its own: on Cyclone DDS, the nodes of a process share what they have discovered.
LATCHES = """
import sys, rclpy
from lc_ros.msg import Evidence
from lc_ros.ros import qos
print("ready")
input()
rclpy.init(args=[])
node = rclpy.create_node("other")
node.create_publisher(Evidence, sys.argv[1], qos.LATCHED).publish(Evidence(state="jam", id=2))
print("published")
sys.stdin.read()
"""
MODEL = """
version: 1
defaults:
  states: [clear, jam]
  base_rate: [0.8, 0.2]
  persistence: 100
  sensor: {free: [0.8, 0.3], blocked: [0.2, 0.7]}
  link: {ising: 0.6}
robots: [a, b, c]
links: [[a, b], [b, c], [c, a]]
"""


def test_readings_count_once_and_fade_with_the_clock_to_the_base_rate(supervisor, probe, tmp_path):
    (path := tmp_path / "fleet.yaml").write_text(MODEL)
    assert lc_ros("split", path, "--out", tmp_path).returncode == 0
    supervisor.start([lc_node(tmp_path / "a.yaml", "a", use_sim_time=True), lc_node(path, "b,c", use_sim_time=True)])
    probe.follow("abc")
    clock, evidence = probe.publisher(Clock, "/clock"), probe.publisher(msg.Evidence, "/a/evidence")
    network = oracle.factors(calibrated(load_model(path)))

    def expect(now, times):
        past = oracle.unrolled("a", [0.8, 0.2], 100, [(time, [0.2, 0.7]) for time in times], now)
        marginals, tick = oracle.enumerate_marginals(network + past)[0], Clock()
        tick.clock.sec = now

        def agrees(name):
            belief = probe.beliefs.get(name)
            ready = belief and (belief.stamp.sec, belief.status, belief.complete) == (now, "exact", True)
            return ready and np.allclose(belief.probabilities, marginals[name], rtol=0, atol=1e-8)

        probe.wait(lambda: all(map(agrees, "abc")), lambda: clock.publish(tick))

    expect(1000, [])
    for number in (1, 1, 2, 1):
        evidence.publish(msg.Evidence(reading="blocked", id=number))
    evidence.publish(msg.Evidence(likelihood=[1.0, 1.0], id=3))
    probe.wait(lambda: probe.beliefs["a"].evidence_id == 3)
    expect(1000, [1000, 1000])
    expect(1070, [1000, 1000])
    expect(9000, [])
    assert probe.beliefs["a"].probabilities == pytest.approx([0.8, 0.2], abs=1e-8)


def test_a_latched_state_that_a_newer_one_has_overtaken_counts_at_its_own_time(supervisor, probe, tmp_path):
    (path := tmp_path / "fleet.yaml").write_text(MODEL.replace("persistence: 100", "persistence: 1e6"))
    supervisor.start([lc_node(path, "a,b,c", name="all")])
    probe.follow("a")
    live = probe.publisher(msg.Evidence, "/a/evidence")
    probe.wait(
        lambda: "a" in probe.beliefs and probe.beliefs["a"].complete and probe.beliefs["a"].evidence_id == 1,
        lambda: live.publish(msg.Evidence(id=1)),
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-uc", LATCHES, "/a/evidence"], **pipes) as other:
        assert other.stdout.readline() == b"ready\n"
        supervisor.children["all"].send_signal(signal.SIGSTOP)  # so that it discovers the next publisher late
        other.stdin.write(b"go\n")
        assert other.stdout.readline() == b"published\n"
        live.publish(msg.Evidence(state="clear", id=3))
        supervisor.children["all"].send_signal(signal.SIGCONT)
        probe.wait(lambda: probe.beliefs["a"].evidence_id == 2 and probe.beliefs["a"].status == "exact")
    assert probe.beliefs["a"].probabilities == pytest.approx([1, 0], abs=1e-3)


def test_a_daily_cycle_follows_simulation_time(supervisor, probe, tmp_path):
    cycle = "cycle: {time_zone: Asia/Tokyo, robots: {a: {mon: {jam: [4]}}}}"
    (path := tmp_path / "fleet.yaml").write_text(MODEL + cycle)
    supervisor.start([lc_node(path, "a,b,c", use_sim_time=True)])
    probe.follow("a")
    clock, tick = probe.publisher(Clock, "/clock"), Clock()
    monday_in_tokyo = 1_719_777_600  # and Sunday in UTC
    for tick.clock.sec, jam in [(1000, 0.2), (monday_in_tokyo, 0.5), (monday_in_tokyo + 86400, 0.2)]:

        def agrees(jam=jam):
            belief = probe.beliefs.get("a")
            ready = belief and (belief.stamp.sec, belief.status, belief.complete) == (tick.clock.sec, "exact", True)
            return ready and belief.probabilities[1] == pytest.approx(jam, abs=1e-8)

        probe.wait(agrees, lambda: clock.publish(tick))
