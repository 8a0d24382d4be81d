"""What our DDS settings and a user's do on a network, beside programs that have none."""

import shutil
import subprocess
import sys

import pytest

pytest.importorskip("lc_ros.msg")

from rclpy.utilities import get_rmw_implementation_identifier

from lc_ros.formats.load import load_model
from lc_ros.ros import dds
from support import oracle
from support.cases import grid_file, many_states_file
from support.lab.checks import await_exact, lab, observe
from support.lab.discovery import start_with_peers, start_with_server
from support.lab.fleet import DESK, ON_FAST_DDS, ON_HUMBLE, OWN_HOST_PROFILE, PROFILE_VARIABLE
from support.lab.network import longer_than
from support.ros import PATIENCE, lc_ros_json, matches

pytestmark = pytest.mark.ros
needs_fast_dds = pytest.mark.skipif(not ON_FAST_DDS, reason="needs Fast DDS")

MULTICAST = "ip daddr 239.255.0.1 meta l4proto udp"
CLIENT = "from lc_ros.client import Client\nwith Client({!r}) as client: client.observe({}, timeout=60)"
SCANS = """
import sys, rclpy
from rclpy.qos import qos_profile_sensor_data as qos
from sensor_msgs.msg import LaserScan
rclpy.init()
node, missing = rclpy.create_node(sys.argv[1]), {360, 1081}
if sys.argv[1] == "driver":
    publisher = node.create_publisher(LaserScan, "scan", qos)
    node.create_timer(0.1, lambda: [publisher.publish(LaserScan(ranges=[1.0] * beams)) for beams in missing])
else:
    node.create_subscription(LaserScan, "scan", lambda scan: missing.discard(len(scan.ranges)), qos)
while missing:
    rclpy.spin_once(node)
"""


def run_python(prefix, *arguments):
    subprocess.run([*prefix, sys.executable, "-c", *arguments], check=True, timeout=PATIENCE)


def assert_desk_sees(fleet, evidence, environment):
    seen = lc_ros_json("watch", "--timeout", PATIENCE, prefix=fleet.inside(DESK, environment))["beliefs"]
    assert matches(seen, oracle.factors(load_model(fleet.path), evidence))


def test_by_default_datagrams_are_small_and_default_programs_reach_the_node_by_udp_and_shared_memory(tmp_path, capfd):
    with lab(many_states_file(tmp_path), ["r0c0", "r0c1"]) as fleet:
        fleet.network.drop(longer_than(1228), at=["r0c1"])
        fleet.start()
        await_exact(fleet, observe(fleet, "r0c0", likelihood=[1.0 + k for k in range(24)]))
        assert fleet.network.dropped("r0c1") == 0
        assert "with lc_ros's defaults" in capfd.readouterr().err

        run_python(fleet.inside(DESK), CLIENT.format("r0c0", "state='s1'"))
        if ON_FAST_DDS:  # Cyclone DDS uses no shared memory by default
            no_data = "table ip local { chain in { type filter hook input priority 0; udp dport & 1 == 1 drop; }; }"
            fleet.network.run("r0c0", "nft", no_data)  # discovery has the even ports
        run_python(fleet.inside("r0c0"), CLIENT.format("r0c0", "state='s2'"))


@pytest.mark.long
def test_with_security_datagrams_are_small_once_the_nodes_have_met(tmp_path, monkeypatch):
    keystores = pytest.importorskip("sros2.keystore", reason="needs sros2")
    monkeypatch.delenv("ROS_DOMAIN_ID")  # keys name their domain, and the lab uses the default
    keystores.create_keystore(tmp_path / "keys")
    keystores.create_enclave(tmp_path / "keys", "/anything")
    settings = {"ENABLE": "true", "STRATEGY": "Enforce", "KEYSTORE": tmp_path / "keys", "ENCLAVE_OVERRIDE": "/anything"}
    with lab(many_states_file(tmp_path)) as fleet:
        fleet.start(environment={f"ROS_SECURITY_{name}": str(value) for name, value in settings.items()})
        await_exact(fleet, {})
        fleet.network.drop(longer_than(1400))  # signing adds to the size
        await_exact(fleet, observe(fleet, "r0c0", likelihood=[1.0 + k for k in range(24)]))
        assert fleet.network.dropped("r0c1") == 0


def test_the_wifi_profile_receives_scans_from_a_driver_without_it(tmp_path):
    with lab(grid_file(str(tmp_path), 1, 2), ["r0c0"]) as fleet:
        fleet.spawn("r0c0", sys.executable, "-c", SCANS, "driver")
        wifi = dds.choose({}, get_rmw_implementation_identifier(), dds.fast_dds_version()).variables
        for host in ("r0c0", DESK):
            run_python(fleet.inside(host, wifi), SCANS, "reader")


@pytest.mark.long
@needs_fast_dds
def test_a_user_who_keeps_a_node_off_the_network_is_obeyed_in_every_way(tmp_path, capfd):
    default_file = tmp_path / f"DEFAULT_{PROFILE_VARIABLE.split('_')[0]}_PROFILES.xml"
    shutil.copy(OWN_HOST_PROFILE, default_file)
    settings = [
        *((name, OWN_HOST_PROFILE) for name in {dds.PROFILE_VARIABLES[2], PROFILE_VARIABLE}),
        *[("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")] * (not ON_HUMBLE),
        *[("ROS_LOCALHOST_ONLY", "1")] * (dds.fast_dds_version() == 2),
        ("FASTDDS_BUILTIN_TRANSPORTS", "SHM"),
    ]
    unsaid = {str(default_file), *(f"{name}={value}" for name, value in settings)}

    def all_said():
        lines = [line for line in capfd.readouterr().err.splitlines() if "middleware: Fast DDS" in line]
        unsaid.difference_update([text for text in unsaid if any(text in line for line in lines)])
        return not unsaid

    with lab(grid_file(str(tmp_path), 1, len(settings) + 2)) as fleet:
        control, in_folder, *others = fleet.robots
        fleet.start(control)
        fleet.start(in_folder, folder=tmp_path)
        for robot, (name, value) in zip(others, settings):
            fleet.start(robot, environment={name: value})
        assert fleet.run(PATIENCE, until=all_said), unsaid
        await_exact(fleet, {}, [control])
        assert [robot for robot in fleet.robots if fleet.network.bytes_sent(robot)] == [control]


@pytest.mark.skipif(ON_HUMBLE, reason="Humble has no ROS_STATIC_PEERS")
def test_static_peers_replace_multicast(tmp_path):
    with lab(grid_file(str(tmp_path), 1, 2)) as fleet:
        fleet.network.drop(MULTICAST)
        peers = ";".join(fleet.network.addresses[robot] for robot in fleet.robots)
        fleet.start(environment={"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": peers})
        await_exact(fleet, observe(fleet, "r0c0", likelihood=[1.0, 3.0]))
        assert not any(map(fleet.network.dropped, fleet.robots))


def test_a_discovery_server_replaces_multicast_and_a_super_client_sees_the_fleet(tmp_path):
    with lab(grid_file(str(tmp_path), 1, 2)) as fleet:
        fleet.network.drop(MULTICAST)
        start_with_server(fleet)
        evidence = observe(fleet, "r0c0", likelihood=[1.0, 3.0])
        await_exact(fleet, evidence)
        desk = {"ROS_DISCOVERY_SERVER": fleet.network.addresses[DESK], "ROS_SUPER_CLIENT": "TRUE"}
        assert_desk_sees(fleet, evidence, desk)
        assert not any(map(fleet.network.dropped, fleet.robots))


def test_with_peers_only_neighbours_meet_yet_a_robots_software_and_the_desk_find_the_nodes(tmp_path):
    with lab(grid_file(str(tmp_path), 1, 3)) as fleet:
        fleet.network.drop(fleet.network.sent_by(["r0c0"]) + " meta l4proto udp", at=["r0c2"])
        start_with_peers(fleet)
        run_python(fleet.inside("r0c2"), CLIENT.format("r0c2", "likelihood=[1, 5]"))  # it multicasts, to no effect
        evidence = observe(fleet, "r0c2", likelihood=[1.0, 3.0])
        await_exact(fleet, evidence)
        assert_desk_sees(fleet, evidence, {PROFILE_VARIABLE: str(tmp_path / "operator-desk.xml")})
        assert fleet.network.dropped("r0c2") == 0
