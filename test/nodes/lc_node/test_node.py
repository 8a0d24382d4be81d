"""lc_node over real DDS."""

import signal
import subprocess
import sys

import pytest

pytest.importorskip("lc_ros.msg")

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry, Path
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import UInt32

from lc_ros import msg
from lc_ros.client import Client
from lc_ros.formats.load import load_model
from lc_ros.launching.process import robot_process
from lc_ros.model.examples import config_dir
from lc_ros.model.variable import Evidence
from lc_ros.protocol import belief, wire
from lc_ros.ros import qos
from support import oracle
from support.ros import (
    PAPER,
    PATIENCE,
    WAREHOUSE,
    assert_policy_is_what_the_node_opens,
    lc_node,
    lc_ros_json,
    matches,
)

pytestmark = pytest.mark.ros

MODEL = load_model(WAREHOUSE)
SQUARE = ["r0c0", "r0c1", "r1c0", "r1c1"]
MOVING = """
version: 1
defaults: {states: [clear, congested], prior: [3, 1], link: {ising: 0.5}}
robots: [a, b]
mobility: {range: 5}
"""


def test_the_protocols_tuples_have_the_messages_fields():
    for kind, fields in (
        (msg.LCMessage, wire.Packet._fields[:-1] + wire.Inference._fields),
        (msg.Heartbeat, wire.Heartbeat._fields),
        (msg.Beacon, wire.Beacon._fields),
        (msg.Belief, (*belief.Belief._fields, "stamp", "age")),
        (msg.Decision, (*belief.Decision._fields, "stamp")),
    ):
        assert set(kind.get_fields_and_field_types()) == set(fields)


def test_separate_processes_reach_the_oracles_beliefs_and_follow_evidence(supervisor, probe):
    own_file = {"r1c1": config_dir() / "one_robot.yaml"}
    supervisor.start(lc_node(own_file.get(name, WAREHOUSE), name) for name in MODEL.variables)
    probe.follow(MODEL.variables)
    probe.wait(lambda: probe.is_exact(MODEL))
    with Client("r1c1") as client:
        for given in ({"reading": "blocked"}, {"state": "clear"}, {"likelihood": [1, 9]}, {}):
            assert client.observe(**given, timeout=PATIENCE).status == "exact"
            probe.wait(lambda given=given: probe.is_exact(MODEL, {"r1c1": Evidence(**given)}))

        for given in ({"reading": "Blocked"}, {"state": "CLEAR"}):
            client.observe(**given, timeout=PATIENCE)
            spelt = {"r1c1": Evidence(**{part: name.lower() for part, name in given.items()})}
            probe.wait(lambda spelt=spelt: probe.is_exact(MODEL, spelt))

        assert client.observe(likelihood=[0, 0]).status == "impossible"
        probe.wait(lambda: {(d.action, d.safe) for d in probe.decisions.values()} == {("stop", True)})
        evidence = {"r1c1": Evidence(reading="blocked")}
        client.observe(reading="blocked")
        probe.wait(lambda: probe.decisions["r0c1"].action == "slow_down" and client.decision().action == "reroute")
        assert matches(lc_ros_json("watch", "--once")["beliefs"], oracle.factors(MODEL, evidence))

        supervisor.kill("r0c0")
        probe.wait(lambda: probe.is_exact(MODEL, evidence, list(MODEL.variables)[1:]))
        assert client.belief(until=lambda b: b.robots == 11).complete is False
        with pytest.raises(TimeoutError, match="refused"):
            client.observe(reading="misspelt", timeout=1)
        client.observe(state="clear", lifetime=1.0)
        probe.wait(lambda: probe.is_exact(MODEL, {}, list(MODEL.variables)[1:]))


def test_the_client_times_out_without_a_node():
    with Client("nobody") as client, pytest.raises(TimeoutError, match="no lc_node is publishing"):
        client.belief(timeout=0.3)


def test_a_script_that_leaves_its_client_open_ends_well():
    script = "from lc_ros.client import Client; import time; robot = Client('nobody'); time.sleep(0.3)"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=PATIENCE, check=False)
    assert (result.returncode, result.stderr) == (0, b"")


def test_a_node_outlives_bad_messages_and_names_them(supervisor, probe):
    supervisor.start([lc_node(WAREHOUSE, ",".join(SQUARE))])
    probe.follow(SQUARE)
    reports, beats = {}, []
    keep = lambda array: reports.update({s.hardware_id: {v.key: v.value for v in s.values} for s in array.status})  # noqa: E731
    probe.node.create_subscription(DiagnosticArray, "/diagnostics", keep, 10)
    probe.node.create_subscription(msg.Heartbeat, "/r0c1/lc/heartbeat", beats.append, qos.LOSSY)
    probe.wait(lambda: beats and probe.is_exact(MODEL, robots=SQUARE))

    link = probe.publisher(msg.LCMessage, "/r0c1/lc/to/r0c0", qos.LINK)
    evidence = probe.publisher(msg.Evidence, "/r0c0/evidence")
    neighbours = probe.publisher(msg.Neighbours, "/r0c0/neighbours")
    genuine = {"version": 1, "sender": "r0c1", "incarnation": beats[0].incarnation}

    def send():
        link.publish(msg.LCMessage(**genuine | {"version": 9}))
        link.publish(msg.LCMessage(**genuine | {"sender": "ghost"}))
        link.publish(msg.LCMessage(**genuine, proposal="{"))
        link.publish(msg.LCMessage(**genuine, plan="other", data=[1.0] * 20000))
        link.publish(serialize_message(msg.LCMessage(**genuine)).replace(b"r0c1", b"\xff\xfe\xff\xfe")[:30])
        evidence.publish(msg.Evidence(likelihood=[float("nan"), 1.0]))
        evidence.publish(msg.Evidence(state="clear", lifetime=-1.0))
        neighbours.publish(msg.Neighbours(names=["not a name"]))

    kinds = [
        "protocol_version",
        "not_a_neighbour",
        "invalid_plan",
        "oversized",
        "undecodable",
        "bad_evidence",
        "bad_neighbours",
    ]
    probe.wait(lambda: all(f"count of {kind}" in reports.get("r0c0", ()) for kind in kinds), send)
    report = reports["r0c0"]
    assert "count of internal_error" not in report
    assert (report["neighbours"], report["plan"]) == ("r0c1, r1c0", probe.beliefs["r0c0"].plan)
    assert int(report["table entries"]) > 0 < int(report["bytes sent"]) and float(report["belief age (s)"]) >= 0
    evidence.publish(msg.Evidence(state="clear"))
    probe.wait(lambda: probe.is_exact(MODEL, {"r0c0": Evidence(state="clear")}, SQUARE))


def test_a_paused_simulation_clock_neither_dissolves_the_fleet_nor_expires_evidence(supervisor, probe):
    supervisor.start([lc_node(WAREHOUSE, ",".join(SQUARE), use_sim_time=True, evidence_lifetime=1)], fleet="/site/hall")
    probe.follow(SQUARE, "/site/hall")
    clock, tick = probe.publisher(Clock, "/clock"), Clock()
    tick.clock.sec = 100
    probe.wait(lambda: "r0c0" in probe.beliefs and probe.beliefs["r0c0"].stamp.sec == 100, lambda: clock.publish(tick))
    with Client("r0c0", namespace="/site/hall") as client:
        client.observe(state="clear", timeout=PATIENCE)
    probe.spin(3.5)
    probe.wait(lambda: probe.is_exact(MODEL, {"r0c0": Evidence(state="clear")}, SQUARE))
    tick.clock.sec = 102
    probe.wait(lambda: probe.is_exact(MODEL, {}, SQUARE), lambda: clock.publish(tick))


def test_a_clock_that_jumps_back_expires_readings_and_goes_on_timing_new_ones(supervisor, probe):
    supervisor.start([lc_node(WAREHOUSE, ",".join(SQUARE), use_sim_time=True)])
    probe.follow(SQUARE)
    clock, lasting = probe.publisher(Clock, "/clock"), {"r1c1": Evidence(state="clear")}

    def set_clock(second):
        tick = Clock(clock=Time(sec=second))
        probe.wait(lambda: [b.stamp.sec for b in probe.beliefs.values()] == [second] * 4, lambda: clock.publish(tick))

    with Client("r0c0") as passing, Client("r1c1") as staying:
        set_clock(1000)
        staying.observe(state="clear", timeout=PATIENCE)
        for later in (3, 14):
            passing.observe(reading="blocked", lifetime=10, timeout=PATIENCE)
            probe.wait(lambda: probe.is_exact(MODEL, {**lasting, "r0c0": Evidence(reading="blocked")}, SQUARE))
            set_clock(later)
            probe.wait(lambda: probe.is_exact(MODEL, lasting, SQUARE))


def test_a_node_that_ignores_its_own_heartbeats_still_hears_a_namesake(supervisor, probe):
    supervisor.start([lc_node(WAREHOUSE, "r0c0"), lc_node(WAREHOUSE, "r0c0")._replace(name="twin")])
    reasons = set()
    probe.node.create_subscription(msg.Belief, "/r0c0/belief", lambda heard: reasons.add(heard.reason), qos.HISTORY)
    probe.wait(lambda: "another running robot has this name" in reasons)


def test_neighbours_change_through_the_topic(supervisor, probe):
    supervisor.start([lc_node(WAREHOUSE, "r0c0,r2c3")])
    probe.follow(["r0c0", "r2c3"])
    lists = {name: probe.publisher(msg.Neighbours, f"/{name}/neighbours") for name in ("r0c0", "r2c3")}
    for names, covered in (({"r0c0": ["r2c3"], "r2c3": ["r0c0"]}, 2), ({"r0c0": []}, 1), ({"r0c0": ["R2C3"]}, 2)):
        probe.wait(
            lambda covered=covered: [b.robots for b in probe.beliefs.values()] == [covered] * 2,
            lambda names=names: [lists[name].publish(msg.Neighbours(names=names[name])) for name in names],
        )


@pytest.mark.parametrize("path", [WAREHOUSE, WAREHOUSE.replace("warehouse.yaml", "deliveries.yaml")])
def test_the_policy_allows_exactly_what_nodes_open_also_when_started_in_their_own_namespace(supervisor, probe, path):
    robot = load_model(path).members[-1]
    nodes = ("lc_node", "lc_scan", "lc_drive")
    supervisor.start([robot_process(path, robot, {}, node=node) for node in nodes], fleet=f"/{robot}")
    kinds = (LaserScan, Odometry, PoseWithCovarianceStamped, Twist, PoseStamped, Path, UInt32)
    for kind in kinds:  # Fast DDS 3 may overlook types it lacks
        probe.node.create_publisher(kind, f"/probe/{kind.__name__}", 1)
    for node in nodes:
        assert_policy_is_what_the_node_opens(probe, path, robot, node)
    assert sorted(probe.node.get_node_names()) == sorted([*nodes, "probe"])


def test_a_robot_that_no_file_lists_joins_by_range_and_leaves(supervisor, probe, tmp_path):
    path, names = tmp_path / "moving.yaml", ["a", "b", "guest"]
    path.write_text(MOVING)
    supervisor.start(lc_node(path, name) for name in names)
    probe.follow(names)
    inputs = {"/a/odom": Odometry, "/b/odom": Odometry, "/guest/amcl_pose": PoseWithCovarianceStamped}
    publishers = [probe.publisher(kind, topic) for topic, kind in inputs.items()]
    for xs, covered in (([0.0, 4.0, 8.0], [3, 3, 3]), ([0.0, 4.0, 30.0], [2, 2, 1])):
        poses = [kind() for kind in inputs.values()]
        for pose, x in zip(poses, xs):
            pose.pose.pose.position.x = x
        probe.wait(
            lambda covered=covered: [getattr(probe.beliefs.get(name), "robots", 0) for name in names] == covered,
            lambda poses=poses: [publisher.publish(pose) for publisher, pose in zip(publishers, poses)],
        )
    assert_policy_is_what_the_node_opens(probe, path, "a")


def test_ctrl_c_ends_a_node_cleanly_on_the_safe_action(probe):
    node = subprocess.Popen(lc_node(PAPER, "n1").command(), stderr=subprocess.PIPE, text=True)
    try:
        probe.follow(["n1"])
        probe.wait(lambda: "n1" in probe.decisions and not probe.decisions["n1"].safe)
        node.send_signal(signal.SIGINT)
        probe.wait(lambda: probe.decisions["n1"].safe)
        assert "Traceback" not in node.communicate(timeout=PATIENCE)[1]
        assert node.returncode == 0
    finally:
        node.kill()


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"robot": "r9c9"}, "no robot 'r9c9'"),
        ({"hartbeat": 1.0}, "did you mean heartbeat?"),
        ({"timeout": "soon"}, "timeout must be a number"),
        ({"method": "clustering"}, "robots cannot run clustering"),
        ({"model": "/nowhere.yaml"}, "/nowhere.yaml"),
    ],
)
def test_bad_parameters_get_one_clear_line(parameters, complaint):
    process = lc_node(WAREHOUSE, "r0c0")
    command = process._replace(parameters=process.parameters | parameters).command()
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert result.returncode == 1
    assert complaint in result.stderr
    assert len(result.stderr.splitlines()) == 1
