"""Client, watch, markers, policy and sim, with the real nodes of a `fleet`."""

import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

pytest.importorskip("lc_ros.msg")

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from visualization_msgs.msg import MarkerArray

from lc_ros.client import Client, by_place
from lc_ros.formats.load import load_model
from lc_ros.model.variable import Evidence
from lc_ros.msg import Observation
from lc_ros.ros import qos
from support import oracle
from support.ros import PATIENCE, assert_policy_is_what_the_node_opens, lc_node, lc_ros_json, matches

pytestmark = pytest.mark.ros

SQUARE = """version: 1
fleet: [ann, bob]
layout: {file: corners.csv, range: 4, variables: lanes}
defaults:
  states: [clear, jam]
  prior: [0.8, 0.2]
  sensor: {free: [0.9, 0.1], blocked: [0.1, 0.9]}
  link: {ising: 0.5}
"""


@pytest.fixture
def square(tmp_path):
    (tmp_path / "corners.csv").write_text("name,x,y\na,0,0\nb,4,0\nc,4,4\nd,0,4\n")
    (tmp_path / "square.yaml").write_text(SQUARE)
    return tmp_path / "square.yaml"


def test_what_a_client_observes_is_seen_by_every_tool(supervisor, probe, square):
    supervisor.start([lc_node(square, "ann,bob")])
    factors = oracle.factors(load_model(square), {"a_b": Evidence(reading="blocked"), "c_d": Evidence(state="clear")})
    markers = subprocess.Popen(["lc_ros", "markers", square, "--robot", "Bob"])
    try:
        with Client("ann") as ann, Client("bob") as bob:
            assert by_place(ann.observe(place="A_B", reading="blocked", timeout=PATIENCE))["a_b"]["jam"] > 0.3
            bob.observe(place="c_d", state="clear", age=1.5, timeout=PATIENCE)
            for client in (ann, bob):
                client.places(until=lambda places: sum(places.observations) == 2, timeout=PATIENCE)
            with pytest.raises(TimeoutError, match="member of a `fleet`"):
                ann.observe(reading="blocked", timeout=0.2)
            with pytest.raises(TimeoutError, match="observation of 'attic'"):
                ann.observe(place="attic", reading="blocked", timeout=0.2)
            with pytest.raises(ValueError, match="lifetime"):
                ann.observe(place="a_b", reading="blocked", lifetime=3)

        arrays, fixes, fix = (
            [],
            probe.publisher(PoseWithCovarianceStamped, "/bob/amcl_pose"),
            PoseWithCovarianceStamped(),
        )
        probe.node.create_subscription(MarkerArray, "/lc/markers", arrays.append, qos.LATCHED)
        fix.pose.pose.position.x = 2.0
        probe.wait(lambda: arrays and any("jam=" in m.text for m in arrays[-1].markers), lambda: fixes.publish(fix))
        drawn = {marker.ns: marker for marker in arrays[-1].markers}
        reddest = max(zip(drawn["lanes"].points, drawn["lanes"].colors), key=lambda pair: pair[1].r)[0]
        assert (len(drawn["lanes"].points), reddest.y, drawn["beliefs"].pose.position.x) == (8, 0, 2)
    finally:
        markers.send_signal(signal.SIGINT)
    assert markers.wait(PATIENCE) == 0

    seen = lc_ros_json("watch", "--once", "--timeout", PATIENCE)
    assert [matches(seen["places"][robot], factors) for robot in ("ann", "bob")] == [True, True]
    assert (seen["place"], seen["beliefs"]["bob"]) == ({"ann": None, "bob": "a_b"}, seen["places"]["bob"]["a_b"])
    assert set(seen["heard"]["ann"]) == {"ann", "bob"}
    assert set(seen["maps"].values()) == set(lc_ros_json("check", square)["maps"].values())


def test_a_client_is_answered_while_other_software_observes(supervisor, probe, square):
    supervisor.start([lc_node(square, "ann")])
    others = probe.publisher(Observation, "/ann/observation")
    probe.node.create_timer(0.02, lambda: others.publish(Observation(place="b_c", reading="free")))
    with Client("ann") as ann, ThreadPoolExecutor() as pool:
        answers = [pool.submit(ann.observe, place=place, state="jam", timeout=PATIENCE) for place in ("a_b", "c_d")]
        probe.wait(lambda: all(answer.done() for answer in answers))
        assert by_place(answers[0].result())["a_b"]["jam"] == by_place(answers[1].result())["c_d"]["jam"] == 1


@pytest.mark.parametrize("more", ["", "mobility: {range: 9}"])
def test_the_policy_allows_exactly_what_a_member_opens(supervisor, probe, square, more):
    square.write_text(SQUARE + more)
    supervisor.start([lc_node(square, "ann"), lc_node(square, "bob")])
    poses = [probe.publisher(Odometry, f"/{robot}/odom") for robot in ("ann", "bob")]
    pose = Odometry()
    pose.header.frame_id = "map"
    probe.node.create_timer(0.1, lambda: [publisher.publish(pose) for publisher in poses])
    probe.publisher(PoseWithCovarianceStamped, "/ann/amcl_pose")
    assert_policy_is_what_the_node_opens(probe, square, "ann")


def test_sim_once_waits_until_all_have_met(square):
    square.write_text(SQUARE + "evidence: {a_b: jam}")
    result = lc_ros_json("sim", square, "--once", "--processes", 1)
    assert [matches(result["places"][robot], oracle.factors(load_model(square))) for robot in ("ann", "bob")] == [
        True
    ] * 2
    assert set(result["heard"]["bob"]) == {"ann", "bob"}
