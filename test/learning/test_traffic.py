"""Real traffic, with simulated sensors."""

import subprocess
import sys
from pathlib import Path

import pytest

from lc_ros.formats.logs import load_log
from lc_ros.inference.solver import calibrated, plan_in_process
from lc_ros.learning.fit import fit
from lc_ros.learning.replay import without_links
from lc_ros.learning.scores import log_loss
from support.roads import DAY, Roads, day

pytestmark = pytest.mark.long


def test_with_half_of_the_sensors_dead_the_network_beats_each_sensors_own_filter(shared_data, tmp_path):
    roads = Roads(tmp_path, detectors=40)
    model, plan = roads.model, plan_in_process(roads.model)
    fitted = calibrated(fit(model, load_log(roads.log(range(4 * DAY), roads.readings(0)), model)).model)
    log = load_log(str(roads.log(day(5), roads.readings(1, dead=0.5))), model)
    assert log_loss(fitted, plan, log.evidence, log.truth) < 0.95 * log_loss(
        *without_links(fitted), log.evidence, log.truth
    )


@pytest.mark.ros
def test_thirty_real_nodes_have_the_beliefs_of_replay(shared_data):
    pytest.importorskip("lc_ros.msg")
    code = "from support.traffic_nodes import beside_replay; print(beside_replay(steps=3)['largest_error'])"
    tests = Path(__file__).resolve().parents[1]
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=tests, capture_output=True, text=True, timeout=600, check=False
    )
    assert result.returncode == 0, result.stderr
    assert float(result.stdout) <= 1e-3
