"""Real members of a fleet: their topics, and then each in its own network namespace under loss."""

import math
import subprocess
import sys

import numpy as np
import pytest

pytest.importorskip("lc_ros.msg")

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from lc_ros import msg
from lc_ros.client import Client, by_place
from lc_ros.formats.load import load_model
from lc_ros.model.variable import Evidence
from lc_ros.protocol.places.peers import SMALL_FLEET
from lc_ros.ros import qos
from support import oracle
from support.lab.checks import lab, skipping
from support.lab.network import longer_than, loss
from support.lab.release import SECOND, unpack_release
from support.ros import PATIENCE, lc_node, lc_ros, lc_ros_json

pytestmark = pytest.mark.ros

MODEL = """
version: 1
fleet: [ann, bob, cy, di]
grid: {rows: 2, columns: 3, spacing: 4}
defaults:
  states: [clear, jammed]
  prior: [0.7, 0.3]
  sensor: {free: [0.8, 0.3], blocked: [0.2, 0.7]}
  actions: {proceed: [1, -2], reroute: [0, 0]}
  link: {ising: 0.4}
"""


def written(tmp_path, text):
    (path := tmp_path / f"fleet{len(text)}.yaml").write_text(text)
    return path


def is_exact(places, path, observations):
    """For these (place, evidence), which have had no time to fade."""
    model = load_model(path)
    factors = oracle.factors(model) + [
        ((name,), np.log(model.variables[name].likelihood(e))) for name, e in observations
    ]
    wanted = np.concatenate(list(oracle.enumerate_marginals(factors)[0].values()))
    return places.status == "exact" and np.allclose(places.probabilities, wanted, rtol=0, atol=1e-7)


@pytest.mark.long
def test_a_death_a_late_start_a_partition_and_a_merge_under_loss(tmp_path):
    path = written(tmp_path, MODEL + "  persistence: 1e12\n")
    with lab(path) as fleet:

        def observe(robot, place, reading):
            fleet.observe(robot, place=place, reading=reading)
            return [(place, Evidence(reading=reading))]

        def await_exact(robots, observations):
            def is_right(robot):
                places = fleet.belief(robot)
                return sum(places.observations) == len(observations) and is_exact(places, path, observations)

            assert fleet.run(PATIENCE, until=lambda: all(map(is_right, robots))), list(map(fleet.belief, robots))

        fleet.network.drop(loss(0.2))
        fleet.start("ann", "bob", "cy")
        seen = observe("ann", "r0c0", "blocked") + observe("bob", "r0c0", "blocked")
        for _ in range(200):  # more than one answer holds
            fleet.send_evidence("ann", place="r1c2", likelihood=[1.0, 1.01])
            seen.append(("r1c2", Evidence(likelihood=[1.0, 1.01])))
        await_exact(["ann", "bob", "cy"], seen)

        fleet.kill("ann")
        fleet.start("di")
        await_exact(["bob", "cy", "di"], seen)
        assert "ann" in fleet.belief("di").observers

        for side, others in ((["bob"], ["cy", "di"]), (["cy", "di"], ["bob"])):
            fleet.network.drop(fleet.network.sent_by(others), loss(0.2), at=side)
        here, there = observe("bob", "r1c1", "free"), observe("di", "r0c1", "blocked")
        await_exact(["bob"], seen + here)
        await_exact(["cy", "di"], seen + there)

        fleet.network.drop(loss(0.2))
        fleet.start("ann")
        await_exact(fleet.robots, seen + here + there)
        assert fleet.network.dropped("bob") > 0

        fleet.network.drop(longer_than(1499))  # nothing that a fleet sends is cut into fragments
        for _ in range(200):
            fleet.send_evidence("cy", place="r1c0", likelihood=[1.01, 1.0])
            seen.append(("r1c0", Evidence(likelihood=[1.01, 1.0])))
        await_exact(fleet.robots, seen + here + there)


def test_the_topics_of_a_member(tmp_path, probe, supervisor):
    path, other_map = written(tmp_path, MODEL), written(tmp_path, MODEL.replace("0.4", "0.45"))
    supervisor.start([lc_node(path, "ann,guest", "both"), lc_node(other_map, "bob")])
    places, complaints = {}, set()
    probe.follow(["ann"])
    for robot in ("ann", "guest", "bob"):
        probe.node.create_subscription(
            msg.Places, f"/{robot}/places", lambda m: places.update({m.robot: m}), qos.LATCHED
        )
    probe.node.create_subscription(
        DiagnosticArray, "/diagnostics", lambda m: complaints.update(pair.key for pair in m.status[0].values), 10
    )
    ann, guest = (
        probe.publisher(msg.Observation, f"/{name}/observation", qos.OBSERVATIONS) for name in ("ann", "guest")
    )
    probe.wait(lambda: len(places) == 3 and places["ann"].other_maps == ["bob"] and "ann" in probe.decisions)
    assert (probe.decisions["ann"].safe, places["ann"].place) == (True, "")

    for _ in range(1000):  # a burst loses none, and the latest counts
        guest.publish(msg.Observation(place="r0c1", reading="free"))
    guest.publish(msg.Observation(place="R0C1", reading="blocked"))
    ann.publish(msg.Observation(place="r0c1", reading="blocked"))
    ann.publish(msg.Observation(place="nowhere", reading="blocked"))
    ann.publish(msg.Observation(place="r0c0", likelihood=[math.nan, 1.0]))
    ann.publish(msg.Observation(place="r0c0", likelihood=[1.0] * 20_000))
    ann.publish(b"\x00\x01\x00\x00\xff\xff\xff\x7f")
    probe.wait(lambda: sum(places["ann"].observations) == 1002)
    assert is_exact(places["ann"], path, [("r0c1", Evidence(reading="blocked"))] * 2)
    assert is_exact(places["bob"], other_map, [])

    pose, odometry = Odometry(), probe.publisher(Odometry, "/ann/odom")
    pose.pose.pose.position.x = 4.5
    probe.wait(
        lambda: places["ann"].place == "r0c1" and not probe.decisions["ann"].safe, lambda: odometry.publish(pose)
    )
    assert probe.decisions["ann"].action == "reroute"

    ann.publish(msg.Observation(place="r1c1", state="clear"))
    guest.publish(msg.Observation(place="r1c1", state="jammed"))
    probe.wait(lambda: places["ann"].contradicted == ["r1c1"])
    kinds = ("unknown_place", "bad_evidence", "oversized", "undecodable", "map_differs", "contradiction")
    probe.wait(lambda: {f"count of {kind}" for kind in kinds} <= complaints)


def test_a_robot_that_is_not_listed_joins_with_a_warning(tmp_path, probe, supervisor, capfd):
    places = []
    supervisor.start([lc_node(written(tmp_path, MODEL), "anne")])
    probe.node.create_subscription(msg.Places, "/anne/places", places.append, qos.LATCHED)
    probe.wait(lambda: places and places[-1].status == "exact")
    assert "unknown robot 'anne'; did you mean 'ann'?" in capfd.readouterr().err


def test_a_latched_observation_counts_once_across_a_restart(tmp_path, probe, supervisor):
    path, places = written(tmp_path, MODEL + "  persistence: 1e12\n"), []
    supervisor.start([lc_node(path, "ann"), lc_node(path, "bob")])
    probe.node.create_subscription(msg.Places, "/bob/places", places.append, qos.LATCHED)
    probe.publisher(msg.Observation, "/ann/observation", qos.LATCHED).publish(
        msg.Observation(place="r0c0", reading="blocked")
    )
    probe.wait(lambda: places and sum(places[-1].observations) == 1)
    supervisor.kill("ann")
    supervisor.start([lc_node(path, "ann")])
    probe.wait(lambda: sum(places[-1].observations) == 2)
    assert is_exact(places[-1], path, [("r0c0", Evidence(reading="blocked"))])


@pytest.mark.parametrize("memory", ["  persistence: 600\n", pytest.param("", marks=pytest.mark.long)])
def test_a_late_observation_counts_at_its_own_time_in_a_fleet_with_a_released_node(tmp_path, supervisor, memory):
    with skipping():
        release = unpack_release(tmp_path, SECOND)
    path = written(tmp_path, MODEL + memory)
    supervisor.start([lc_node(path, "ann,bob")])
    supervisor.start([lc_node(path, "cy")], ["env", f"--chdir={release}"])
    with Client("ann") as ann, Client("bob") as bob, Client("cy") as released:
        ann.observe(place="r0c0", state="clear", timeout=PATIENCE)
        ann.observe(place="r0c0", state="jammed", age=3600, timeout=PATIENCE)
        released.observe(place="r1c2", state="jammed", timeout=PATIENCE)
        *own, old = (
            by_place(robot.places(until=lambda places: sum(places.observations) == 3, timeout=PATIENCE))
            for robot in (ann, bob, released)
        )
    assert [beliefs["r0c0"]["clear"] for beliefs in own] == pytest.approx([1, 1], abs=0.1)
    assert [beliefs["r1c2"]["jammed"] for beliefs in (*own, old)] == pytest.approx([1, 1, 1], abs=0.3)
    assert old["r0c0"]["clear"] == pytest.approx(0 if memory else 1, abs=0.3)  # it goes by their numbers


@pytest.mark.long
def test_a_released_node_refuses_a_cycle_and_joins_the_fleet_with_the_file_without_it(tmp_path, supervisor):
    with skipping():
        release = unpack_release(tmp_path, SECOND)
    plain = written(tmp_path, MODEL)
    cycling = written(tmp_path, MODEL + "cycle: {time_zone: UTC, defaults: {mon-sun: {jammed: [3]}}}")
    command = [sys.executable, "-m", "lc_ros.nodes.main", "lc_node", "--ros-args", "-p", "robot:=cy", "-p"]
    refused = subprocess.run(
        [*command, f"model:={cycling}"], cwd=release, capture_output=True, text=True, check=False, timeout=PATIENCE
    )
    assert refused.returncode == 1 and "'cycle'" in refused.stderr and "Traceback" not in refused.stderr

    supervisor.start([lc_node(cycling, "ann"), lc_node(plain, "bob")])
    supervisor.start([lc_node(plain, "cy")], ["env", f"--chdir={release}"])
    seen = [("r0c0", Evidence(reading="blocked")), ("r1c2", Evidence(reading="free"))]
    with_factor = written(tmp_path, MODEL.replace("[0.7, 0.3]", "[0.70, 0.90]"))
    with Client("ann") as ann, Client("bob") as bob, Client("cy") as released:
        for robot, (place, evidence) in zip((ann, released), seen):
            robot.observe(place=place, reading=evidence.reading, timeout=PATIENCE)
        for robot, path in ((ann, with_factor), (bob, plain), (released, plain)):
            robot.places(until=lambda places, path=path: is_exact(places, path, seen), timeout=PATIENCE)


def test_a_stuck_robot_is_named_left_out_and_taken_back_beside_a_released_node(tmp_path, probe, supervisor):
    with skipping():
        release = unpack_release(tmp_path, SECOND)
    text, places, complaints = MODEL + "  persistence: 1e12\n", {}, {}
    path, robots = written(tmp_path, text + "outvote: true\n"), ("ann", "bob", "cy")
    supervisor.start([lc_node(path, "ann,bob")])
    supervisor.start([lc_node(written(tmp_path, text), "cy")], ["env", f"--chdir={release}"])
    for robot in robots:
        probe.node.create_subscription(
            msg.Places, f"/{robot}/places", lambda m: places.update({m.robot: m}), qos.LATCHED
        )
    probe.node.create_subscription(
        DiagnosticArray, "/diagnostics", lambda m: complaints.update({m.status[0].name: m.status[0].message}), 10
    )
    inputs = [probe.publisher(msg.Observation, f"/{robot}/observation", qos.OBSERVATIONS) for robot in robots]

    def read(place, readings, counted):
        """Thirty times over. `counted` is how many of each robot's observations then count."""
        for _ in range(30):
            for publisher, reading in zip(inputs, readings):
                publisher.publish(msg.Observation(place=place, reading=reading))
            probe.spin(0.02)
        probe.wait(lambda: all(name in places and list(places[name].observations) == counted for name in robots[:2]))

    read("r0c0", ["free", "free", "blocked"], [30, 30, 0])
    free = [("r0c0", Evidence(reading="free"))] * 60
    assert is_exact(places["ann"], path, free)
    why = "cy is left out: stuck on jammed, contradicted in 15 of 15 readings"
    probe.wait(lambda: all(why in complaints.get(f"lc_node: {name}", "") for name in robots[:2]))
    probe.wait(lambda: list(places["cy"].observations) == [30, 30, 30])  # which still shares, and counts all
    assert [own["observer"] for own in lc_ros_json("watch", "--timeout", 30)["doubts"]["bob"]] == ["cy"]
    assert "cy is left out: stuck" in lc_ros("watch", "--once", "--timeout", 30).stdout

    read("r1c2", ["free"] * 3, [60, 60, 10])
    assert places["ann"].reason == ""
    assert is_exact(places["ann"], path, free + [("r1c2", Evidence(reading="free"))] * 70)


def test_a_sparse_fleet_takes_in_a_released_node(tmp_path, probe, supervisor):
    with skipping():
        release = unpack_release(tmp_path, SECOND)
    absent = ", ".join(f"amr{k}" for k in range(SMALL_FLEET))  # the list alone makes a fleet large
    path, places, digests = written(tmp_path, MODEL.replace("di]", f"{absent}]")), {}, []
    for robot in ("ann", "bob", "cy"):
        probe.node.create_subscription(
            msg.Places, f"/{robot}/places", lambda m: places.update({m.robot: m}), qos.LATCHED
        )
    probe.node.create_subscription(msg.Digest, "/ann/lc/digests", digests.append, qos.SHARED)
    probe.node.create_subscription(msg.Summary, "/lc/summaries", (summaries := []).append, qos.SHARED)
    supervisor.start([lc_node(path, "ann,bob")])
    probe.publisher(msg.Observation, "/ann/observation").publish(msg.Observation(place="r0c0", reading="blocked"))
    seen = [("r0c0", Evidence(reading="blocked"))]
    probe.wait(lambda: "bob" in places and is_exact(places["bob"], path, seen) and digests and digests[-1].uptimes[1:])

    supervisor.start([lc_node(path, "cy")], ["env", f"--chdir={release}"])
    probe.publisher(msg.Observation, "/cy/observation").publish(msg.Observation(place="r1c1", reading="free"))
    seen.append(("r1c1", Evidence(reading="free")))
    probe.wait(lambda: len(places) == 3 and all(is_exact(one, path, seen) for one in places.values()))
    probe.wait(lambda: any(one.sender == "ann" and one.neighbours == ["bob", "cy"] for one in summaries))

    supervisor.kill("cy")
    digests.clear()
    probe.wait(lambda: digests and digests[-1].summary.neighbours == ["bob"])


def test_on_simulation_time_a_latecomer_filters_as_the_oracle_does(tmp_path, probe, supervisor):
    path, places, readings = written(tmp_path, MODEL + "  persistence: 100\n"), {}, []
    model, clock = load_model(path), probe.node.create_publisher(Clock, "/clock", 10)
    for robot in model.fleet:
        probe.node.create_subscription(
            msg.Places, f"/{robot}/places", lambda m: places.update({m.robot: m}), qos.LATCHED
        )

    def wait(seconds, condition):
        probe.wait(condition, lambda: clock.publish(Clock(clock=Time(sec=seconds))))

    def is_right(robot, seconds):
        past = oracle.unrolled("r0c1", [0.7, 0.3], 100, readings, seconds)
        wanted = oracle.enumerate_marginals(oracle.factors(model) + past)[0]["r0c1"]
        return robot in places and np.allclose(places[robot].probabilities[2:4], wanted, rtol=0, atol=1e-9)

    supervisor.start([lc_node(path, robot, use_sim_time=True) for robot in ("ann", "bob")])
    inputs = {robot: probe.publisher(msg.Observation, f"/{robot}/observation") for robot in ("ann", "bob")}
    for seconds, robot, reading in [(1000, "ann", "blocked"), (1030, "bob", "free"), (1090, "ann", "blocked")]:
        wait(seconds, lambda now=seconds: [m.stamp.sec for m in places.values()] == [now, now])
        inputs[robot].publish(msg.Observation(place="r0c1", reading=reading))
        readings.append((seconds, model.variables["r0c1"].sensor[reading]))
        wait(seconds, lambda now=seconds: is_right("ann", now) and is_right("bob", now))
    supervisor.kill("ann")
    supervisor.start([lc_node(path, "cy", use_sim_time=True)])
    wait(1150, lambda: is_right("bob", 1150) and is_right("cy", 1150))
    readings.clear()
    wait(5, lambda: is_right("bob", 5) and is_right("cy", 5))  # the simulation was reset
