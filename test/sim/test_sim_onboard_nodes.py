"""Real lc_scan and lc_drive processes, given their inputs by hand."""

import math
import subprocess

import pytest

pytest.importorskip("lc_ros.msg")

from driving_probe import MODEL, PATH, probing
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from lc_ros.launching.supervisor import Supervisor
from lc_ros.msg import Decision, Evidence
from lc_ros.ros import qos
from lc_ros.sim.fleet import driving_processes

pytestmark = pytest.mark.ros

EMPTY_AISLE = [math.inf] * 181
PALLET_AHEAD = [math.inf] * 80 + [1.5] * 21 + [math.inf] * 80
BAD_SCANS = ([], [math.nan] * 181, [-1.0] * 181)


def node(index, **parameters):
    process = driving_processes(PATH, MODEL, seed=0, builtin=True)[index]
    return process._replace(parameters={**process.parameters, "robot": "r0c0", **parameters})


def feed(probe):
    """Publish the returned inputs ten times a second. One that is None falls silent."""
    inputs = {"ranges": EMPTY_AISLE, "x": 0.0, "decision": None, "age": 0}
    scans = probe.create_publisher(LaserScan, "/r0c0/scan", qos.LOSSY)
    poses = probe.create_publisher(Odometry, "/r0c0/odom", qos.LOSSY)
    decisions = probe.create_publisher(Decision, "/r0c0/decision", qos.LATCHED)

    def publish():
        scan = LaserScan(angle_min=-math.pi / 2, angle_increment=math.pi / 180, range_min=0.1, range_max=8.0)
        odometry = Odometry()
        scan.header.stamp, odometry.header.stamp = probe.get_clock().now().to_msg(), probe.get_clock().now().to_msg()
        scan.header.stamp.sec -= inputs["age"]
        if inputs["ranges"] is not None:
            scan.ranges.extend(inputs["ranges"])
            scans.publish(scan)
        if inputs["x"] is not None:
            odometry.pose.pose.position.x = inputs["x"]
            poses.publish(odometry)
        if inputs["decision"] is not None:
            decisions.publish(inputs["decision"])

    probe.create_timer(0.1, publish)
    return inputs


def test_the_robot_stops_for_every_reason_and_drives_on_afterwards(monkeypatch):
    with probing(monkeypatch, 66) as probe, Supervisor() as supervisor:
        probe.check = supervisor.check
        probe.watch(["r0c0"], stamped=True)
        drive = node(1, stamped=True, slow_action="creep", slow_speed=0.1, decision_timeout=1)
        supervisor.start([drive])
        inputs = feed(probe)
        good = {**inputs, "decision": Decision(action="creep")}

        def drive_on():
            inputs.update(good)
            probe.wait("motion", lambda: probe.commands.get("r0c0") == (0.1, 0))

        for fault in (
            {"decision": None},
            {"decision": Decision(action="slow_down")},
            {"decision": Decision(action="creep", safe=True)},
            {"ranges": None},
            {"age": 60},
            *({"ranges": ranges} for ranges in BAD_SCANS),
            {"x": None},
            {"x": math.nan},
        ):
            drive_on()
            inputs.update(fault)
            probe.wait(f"a stop for {fault}", lambda: probe.commands["r0c0"] == (0, 0))
            probe.idle(0.3)
            assert probe.commands["r0c0"] == (0, 0), fault

        drive_on()
        child = supervisor.children.pop(drive.name)
        child.terminate()
        probe.wait("the exit", lambda: child.poll() is not None)
        probe.wait("a last stop", lambda: probe.commands["r0c0"] == (0, 0), patience=10)
        assert child.returncode == 0


def test_scans_become_the_configured_readings_and_bad_ones_nothing(monkeypatch):
    with probing(monkeypatch, 67) as probe, Supervisor() as supervisor:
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


@pytest.mark.parametrize(
    ("index", "parameters", "complaint"),
    [
        (0, {"blocked_reading": "jammed"}, "lc_scan: r0c0 has no reading 'jammed'"),
        (1, {"speed": -1}, "lc_drive: the parameter speed must be above 0"),
        (1, {"slow_action": "proceed"}, "must differ"),
    ],
)
def test_a_wrong_parameter_is_one_clear_message(monkeypatch, index, parameters, complaint):
    monkeypatch.setenv("ROS_DOMAIN_ID", "68")
    command = node(index, **parameters).command()
    result = subprocess.run(command, capture_output=True, text=True, timeout=90, check=False)
    assert result.returncode == 1
    assert complaint in result.stderr
    assert "Traceback" not in result.stderr
