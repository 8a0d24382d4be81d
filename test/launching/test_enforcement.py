"""Real nodes with the keys that upstream's sros2 makes from our policy. Skips where ROS has no security."""

import json
import subprocess
import sys

import pytest

pytest.importorskip("lc_ros.msg")
keystores = pytest.importorskip("sros2.keystore", reason="sros2 is not installed")

from lc_ros.formats.load import load_model
from lc_ros.launching.policy import ROLES, policy_xml
from lc_ros.model.variable import Evidence
from support import oracle
from support.cases import grid_file
from support.ros import PATIENCE, lc_node, lc_ros, lc_ros_json, matches

pytestmark = [pytest.mark.ros, pytest.mark.long]

FLEET = """
version: 1
fleet: [ann, bob]
defaults: {states: [clear, jammed], prior: [0.8, 0.2]}
places: {dock: {}, gate: {}}
"""

# Prints which of the topics it may publish on.
OPENS = """
import sys, rclpy
from lc_ros.msg import Orders
rclpy.init()
node = rclpy.create_node("lc_node", namespace=sys.argv[1])
for topic in sys.argv[2:]:
    try:
        node.create_publisher(Orders, topic, 1)
        print(topic)
    except RuntimeError:
        pass
node.destroy_node()
rclpy.shutdown()
"""

# Lyrical's first Fast DDS sees only bytes that are not nested, so the markers' part that has them stands in for them.
DRAWS = """
import rclpy
from visualization_msgs.msg import MeshFile
rclpy.init()
node = rclpy.create_node("lc_listener_1", start_parameter_services=False)
node.create_publisher(MeshFile, "/lc/markers", 1)
node.create_subscription(MeshFile, "/lc/markers", print, 1)
node.destroy_node()
rclpy.shutdown()
"""

OBSERVES = """
import json, sys
from lc_ros.client import Client
with Client(sys.argv[1]) as robot:
    robot.observe(**json.loads(sys.argv[2]))
"""


def python(keys, script, *arguments):
    command = [*keys, sys.executable, "-c", script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=2 * PATIENCE, check=False)


def observe(keys, robot, **said):
    return python(keys, OBSERVES, robot, json.dumps({"timeout": PATIENCE, **said}))


class Keys:
    """Calling it gives the prefix of a command that runs in an enclave."""

    def __init__(self, folder, path, relay=""):
        self._store, self._policy = folder / "keystore", folder / "policy.xml"
        keystores.create_keystore(self._store)
        keystores.create_enclave(self._store, "/anything")  # which sros2 allows all topics
        if (trial := python(self("/anything"), OPENS, "/")).returncode:
            pytest.skip(f"this ROS cannot start a node with keys: {trial.stderr.strip().splitlines()[-1]}")
        self._policy.write_text(policy_xml(load_model(path), "/", roles=ROLES, relay=relay))

    def __call__(self, enclave):
        if not (self._store / f"enclaves{enclave}/key.pem").exists():
            keystores.create_enclave(self._store, enclave)
            keystores.create_permission(self._store, enclave, self._policy)
        settings = {"ENABLE": "true", "STRATEGY": "Enforce", "KEYSTORE": self._store, "ENCLAVE_OVERRIDE": enclave}
        return ["env", *(f"ROS_SECURITY_{name}={value}" for name, value in settings.items())]


@pytest.fixture
def path(tmp_path):
    (tmp_path / "site.yaml").write_text(FLEET)
    return tmp_path / "site.yaml"


def start(supervisor, keys, path, *robots):
    for robot in robots:
        supervisor.start([lc_node(path, robot)], keys(f"/{robot}/lc_node"))


def watch_until(keys, condition):
    for _ in range(10):
        if condition(seen := lc_ros_json("watch", "--timeout", PATIENCE, prefix=keys("/lc/viewer"))):
            return seen
    raise AssertionError(seen)


def test_robots_that_are_their_own_variables_complete(tmp_path, supervisor):
    path = grid_file(str(tmp_path), 2, 2)
    keys, model = Keys(tmp_path, path), load_model(path)
    start(supervisor, keys, path, *model.members)
    assert observe(keys("/r0c0/client"), "r0c0", likelihood=[1, 3]).returncode == 0
    factors = oracle.factors(model, {"r0c0": Evidence(likelihood=[1, 3])})
    watch_until(keys, lambda seen: matches(seen["beliefs"], factors))


def test_a_fleet_shares_observations_and_shuts_out_a_stranger(tmp_path, path, supervisor):
    keys = Keys(tmp_path, path)
    start(supervisor, keys, path, "ann", "bob")
    assert observe(keys("/ann/client"), "ann", place="dock", state="jammed").returncode == 0
    watch_until(keys, lambda seen: seen["places"].get("bob", {}).get("dock") == [0, 1])

    (tmp_path / "other").mkdir()
    of_another_site = Keys(tmp_path / "other", path)("/lc/operator")
    for stranger in ([], of_another_site):
        assert "heard no lc_node" in lc_ros("watch", "--once", "--timeout", 5, prefix=stranger).stderr
        assert "TimeoutError" in observe(stranger, "ann", place="gate", state="jammed", timeout=5).stderr
        assert "no robot under /" in lc_ros("order", "mute", "ann", "--timeout", 5, prefix=stranger).stderr
    seen = watch_until(keys, lambda seen: len(seen["places"]) == 2)
    assert (seen["places"]["ann"]["gate"], seen["orders"]["ann"]) == (pytest.approx([0.8, 0.2]), [])


@pytest.mark.parametrize(("relay", "relays"), [("", ["/lc/relays"]), ("bob", [])])
def test_a_robots_keys_speak_neither_for_another_nor_for_the_operator(tmp_path, path, relay, relays):
    keys = Keys(tmp_path, path, relay)
    own = [f"/ann/{topic}" for topic in ("places", "decision", "orders", "lc/batches")]
    others = [*(topic.replace("ann", "bob") for topic in own), "/bob/observation", "/lc/orders"]
    assert python(keys("/ann/lc_node"), OPENS, "/ann", *own, *others, "/lc/relays").stdout.split() == own + relays
    assert observe(keys("/ann/client"), "bob", place="dock", state="jammed").returncode == 1


@pytest.mark.parametrize("relay", ["", "bob"])
def test_only_the_operators_keys_give_an_order_and_it_outlives_a_restart(tmp_path, path, supervisor, relay):
    keys = Keys(tmp_path, path, relay)
    start(supervisor, keys, path, "ann", "bob")
    watch_until(keys, lambda seen: len(seen["heard"].get("ann", ())) == 2)
    for enclave in ("/ann/lc_node", "/ann/client", "/lc/viewer"):
        refused = lc_ros("order", "mute", "bob", prefix=keys(enclave))
        assert refused.returncode == 1 and "do not allow" in refused.stderr and "Traceback" not in refused.stderr
    given = lc_ros("order", "hold", "dock", "jammed", "--timeout", PATIENCE, prefix=keys("/lc/operator"))
    assert given.stdout.strip() == "confirmed by ann, bob", given.stderr
    assert observe(keys("/lc/operator"), "bob", place="gate", state="jammed").returncode == 0

    supervisor.kill("ann")
    start(supervisor, keys, path, "ann")
    orders = ["dock held jammed until lifted"]
    watch_until(keys, lambda seen: seen["orders"] == {"ann": orders, "bob": orders})


def test_a_viewers_keys_allow_markers_and_the_ros2_tools(tmp_path, path, supervisor):
    keys = Keys(tmp_path, path)
    assert (drawn := python(keys("/lc/viewer"), DRAWS)).returncode == 0, drawn.stderr
    start(supervisor, keys, path, "ann")
    echo = ["ros2", "topic", "echo", "--no-daemon", "--once", "/ann/places", "lc_ros/msg/Places"]
    assert "dock" in subprocess.check_output([*keys("/lc/viewer"), *echo], text=True, timeout=PATIENCE)


def test_keys_for_another_node_or_domain_get_one_clear_line(tmp_path, path):
    keys = Keys(tmp_path, path)
    other_domain = [*keys("/lc/viewer"), "ROS_DOMAIN_ID=59"]
    for command in (
        [*keys("/ann/lc_node"), *lc_node(path, "bob").command()],
        [*other_domain, *lc_node(path, "bob").command()],
        [*other_domain, sys.executable, "-m", "lc_ros.cli.main", "watch", "--once"],
    ):
        refused = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
        assert refused.returncode == 1 and "for another node or domain" in refused.stderr, refused.stderr
        assert "Traceback" not in refused.stderr
