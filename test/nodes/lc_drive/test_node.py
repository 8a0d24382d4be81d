"""A real lc_drive, given its inputs by hand."""

import math

import pytest

pytest.importorskip("lc_ros.msg")

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import Header

from lc_ros.launching.process import robot_process
from lc_ros.launching.supervisor import Supervisor
from lc_ros.msg import Decision, Observation, Orders, Places
from lc_ros.ros import qos
from support.driving_probe import probing
from support.floors import SENSING, floor_model, lattice
from support.onboard_nodes import BAD_SCANS, EMPTY_AISLE, feed, node

pytestmark = pytest.mark.ros


def test_the_robot_stops_for_every_reason_and_drives_on_afterwards():
    with probing() as probe, Supervisor() as supervisor:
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


def test_a_member_of_a_fleet_drives_without_beliefs_but_not_without_scans_or_poses(tmp_path, capfd):
    floor_model(tmp_path, *lattice(2, 2, 6), keys=SENSING)
    path, routes, observations = str(tmp_path / "floor.yaml"), [], []
    given = {"use_sim_time": True, "decision_timeout": 1, "stations": "0,3"}
    with probing() as probe, Supervisor() as supervisor:
        probe.check = supervisor.check
        probe.watch(["r0c0"])
        probe.create_subscription(Path, "/r0c0/route", routes.append, qos.LATCHED)
        probe.create_subscription(Observation, "/r0c0/observation", observations.append, qos.OBSERVATIONS)
        goals = probe.create_publisher(PoseStamped, "/r0c0/goal_pose", qos.LATCHED)
        beliefs = probe.create_publisher(Places, "/r0c0/places", qos.LATCHED)
        supervisor.start([robot_process(path, "r0c0", {}, "lc_scan"), robot_process(path, "r0c0", given, "lc_drive")])
        inputs, log = feed(probe), ""

        def moves():
            return probe.commands.get("r0c0", (0, 0)) != (0, 0)

        def goes_by(x, y):
            return routes and any((at.pose.position.x, at.pose.position.y) == (x, y) for at in routes[-1].poses)

        def has_logged(text):
            nonlocal log
            return text in (log := log + capfd.readouterr().err)

        inputs.update(time=1000.0)
        for fault in ({"ranges": None}, {"ranges": BAD_SCANS[1]}, {"x": None}, {"x": 50.0}, {"time": 5.0, "x": None}):
            inputs.update(ranges=EMPTY_AISLE, x=0.0)
            probe.wait("motion", moves)
            inputs.update(fault)
            probe.wait(f"a stop for {fault}", lambda: not moves())
        observations.clear()
        inputs.update(x=0.0)
        probe.wait("motion and observations after the clock's jump", lambda: moves() and observations)
        probe.wait("word that the stop is over", lambda: has_logged("free to drive again"))
        assert {seen.reading for seen in observations} == {"free"}  # these scans show no racks, so of any lane

        for lane, corner in (("n0_n1", (0, 6)), ("n0_n2", (6, 0))):
            jam = Places(places=[lane], state_counts=[2], states=["clear", "jammed"], probabilities=[0.0, 1.0])
            beliefs.publish(Places(places=[lane, "x"], state_counts=[9], states=["clear"], probabilities=[math.nan]))
            probe.wait(f"a way round {lane}", lambda jam=jam, at=corner: beliefs.publish(jam) or goes_by(*at))
        probe.wait("the beliefs lapse", lambda: has_logged("no fresh beliefs"))
        orders = probe.create_publisher(Orders, "/r0c0/orders", qos.LATCHED)
        for lane, corner in (("n0_n1", (0, 6)), ("n0_n2", (6, 0))):
            shut = Orders(kinds=["close"], subjects=[lane], states=["jammed"], seconds=[9.0], serials=[1])
            probe.wait(f"a way round closed {lane}", lambda shut=shut, at=corner: orders.publish(shut) or goes_by(*at))
        goals.publish(PoseStamped(header=Header(frame_id="odom")))
        probe.wait("a goal refused", lambda: has_logged("ignored a goal: its frame is 'odom'"))
        probe.wait("motion", moves)
