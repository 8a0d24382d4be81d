"""Real lc_scan and lc_drive processes, given their inputs by hand."""

import math
from contextlib import contextmanager

from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from lc_ros.launching.supervisor import Supervisor
from lc_ros.msg import Decision, Evidence
from lc_ros.ros import qos
from lc_ros.sim.fleet import driving_processes
from lc_ros.sim.floor.vehicle import FLAWLESS
from support.driving_probe import MODEL, PATH, probing

EMPTY_AISLE = [math.inf] * 181
PALLET_AHEAD = [math.inf] * 80 + [1.5] * 21 + [math.inf] * 80
BAD_SCANS = ([], [math.nan] * 181, [-1.0] * 181)


def node(index, **parameters):
    process = driving_processes(PATH, MODEL, seed=0, builtin=True, flaws=FLAWLESS)[index]
    return process._replace(parameters={**process.parameters, "robot": "r0c0", **parameters})


def feed(probe):
    """Publish the returned inputs ten times a second. One that is None falls silent.

    `time`, once it is set, runs on from there, and is published as /clock.
    """
    inputs = {"ranges": EMPTY_AISLE, "x": 0.0, "heading": 0.0, "decision": None, "age": 0, "time": None}
    scans = probe.create_publisher(LaserScan, "/r0c0/scan", qos.LOSSY)
    poses = probe.create_publisher(Odometry, "/r0c0/odom", qos.LOSSY)
    decisions = probe.create_publisher(Decision, "/r0c0/decision", qos.LATCHED)
    clock = probe.create_publisher(Clock, "/clock", qos.INPUT)

    def publish():
        now = probe.get_clock().now()
        if inputs["time"] is not None:
            inputs["time"] += 0.1
            now = Time(seconds=inputs["time"])
            clock.publish(Clock(clock=now.to_msg()))
        scan = LaserScan(angle_min=-math.pi / 2, angle_increment=math.pi / 180, range_min=0.1, range_max=8.0)
        odometry = Odometry()
        scan.header.stamp, odometry.header.stamp = now.to_msg(), now.to_msg()
        scan.header.stamp.sec -= inputs["age"]
        if inputs["ranges"] is not None:
            scan.ranges.extend(inputs["ranges"])
            scans.publish(scan)
        if inputs["x"] is not None:
            pose, half = odometry.pose.pose, inputs["heading"] / 2
            pose.position.x, pose.orientation.z, pose.orientation.w = inputs["x"], math.sin(half), math.cos(half)
            poses.publish(odometry)
        if inputs["decision"] is not None:
            decisions.publish(inputs["decision"])

    probe.create_timer(0.1, publish)
    return inputs


@contextmanager
def sensing_and_driving(*arguments, **parameters):
    """Both nodes, told to proceed, and the readings so far. Scans and poses start silent."""
    with probing() as probe, Supervisor() as supervisor:
        probe.check, readings = supervisor.check, []
        probe.watch(["r0c0"])
        probe.create_subscription(Evidence, "/r0c0/evidence", lambda e: readings.append(e.reading), qos.LATCHED)
        inputs = feed(probe)
        inputs.update(ranges=None, x=None, decision=Decision(action="proceed"))
        processes = [node(0, evidence_lifetime=600, **parameters), node(1, decision_timeout=2, **parameters)]
        supervisor.start(processes, prefix=["sh", "-c", f'exec "$@" {" ".join(arguments)}', "sh"])
        yield probe, inputs, readings


def drives(probe):
    return probe.commands.get("r0c0", (0, 0))[0] > 0
