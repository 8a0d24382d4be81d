"""Memory and base rates on real nodes, on simulation time."""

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
