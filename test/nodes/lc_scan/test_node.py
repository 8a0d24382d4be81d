"""A real lc_scan, given its inputs by hand."""

import math

import pytest

pytest.importorskip("lc_ros.msg")


from lc_ros.launching.supervisor import Supervisor
from lc_ros.msg import Evidence
from lc_ros.ros import qos
from support.driving_probe import probing
from support.onboard_nodes import BAD_SCANS, PALLET_AHEAD, feed, node

pytestmark = pytest.mark.ros


def test_scans_become_the_configured_readings_and_bad_ones_nothing():
    with probing() as probe, Supervisor() as supervisor:
        probe.check, evidence = supervisor.check, []
        probe.create_subscription(Evidence, "/r0c0/evidence", evidence.append, qos.INPUT)
        supervisor.start([node(0, free_reading="blocked", blocked_reading="free", evidence_lifetime=1)])
        inputs = feed(probe)
        probe.wait("the reading for an empty aisle, repeated", lambda: len(evidence) > 1)
        assert {(message.reading, message.lifetime) for message in evidence} == {("blocked", 1)}
        for fault in (*({"ranges": ranges} for ranges in BAD_SCANS), {"ranges": PALLET_AHEAD, "x": math.inf}):
            inputs.update(fault)
            probe.idle(0.4)
        assert {message.reading for message in evidence} == {"blocked"}
        inputs.update(x=0.0)
        probe.wait("the reading for a pallet", lambda: evidence[-1].reading == "free")
