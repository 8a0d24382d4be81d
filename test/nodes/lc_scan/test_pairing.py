"""Scans and poses that come late, out of step and at other rates."""

import numpy as np
import pytest

from lc_ros.nodes.lc_scan.pairing import Pairing
from lc_ros.onboard.geometry import Pose
from lc_ros.onboard.localisation import Located


@pytest.mark.parametrize(("scan_delay", "pose_delay"), [(0, 0), (1.5, 0), (0, 1.5)])
@pytest.mark.parametrize(("scan_rate", "pose_rate"), [(5, 100), (10, 1), (1, 7)])
def test_every_scan_gets_the_pose_of_its_own_time(scan_delay, pose_delay, scan_rate, pose_rate):
    scans = np.arange(0.013, 10, 1 / scan_rate)
    events = [(time + scan_delay, time, "scan") for time in scans]
    events += [(time + pose_delay, time, "pose") for time in np.arange(0, 12, 1 / pose_rate)]
    pairing, pairs = Pairing(0.5), []
    for _, time, kind in sorted(events):
        pairs += pairing.scan(time, kind) if kind == "scan" else pairing.pose(Located(time, Pose(time / 2, 0, 0)))
    assert [pair.time for pair in pairs] == scans.tolist()
    assert [pair.pose.x for pair in pairs] == pytest.approx(scans / 2)


def test_a_held_pose_serves_the_scans_that_no_other_follows():
    pairing = Pairing(0.5)
    pairing.pose(Located(0.0, Pose(1, 2, 3), held=True))
    pairs = [pair for time in (100.0, 100.3, 100.6, 100.9) for pair in pairing.scan(time, "scan")]
    assert [(pair.time, pair.pose) for pair in pairs] == [(100.0, (1, 2, 3)), (100.3, (1, 2, 3))]


@pytest.mark.parametrize("late", [False, True])
def test_a_scan_from_before_a_reset_never_meets_a_pose_from_after_it(late):
    pairing = Pairing(0.5)
    for time in (9.95, 0.0)[: 1 + late]:
        pairing.pose(Located(time, Pose(0, 0, 0)))
    assert not pairing.scan(10.0, "scan")
    assert not any(pairing.pose(Located(time, Pose(0, 0, 0))) for time in np.arange(0.1, 11, 0.1))
