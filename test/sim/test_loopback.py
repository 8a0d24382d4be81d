"""The loopback environment on real DDS, in a network namespace that has a second interface."""

import re
import subprocess
import sys

import pytest

pytest.importorskip("lc_ros.msg")

from lc_ros.sim.loopback import environment, second_terminal_advice

pytestmark = pytest.mark.ros

NETWORK = """
ip link set lo up
ip link add out type veth peer name end
for link in out end; do ip link set dev $link addrgenmode none; ip link set dev $link up; done
ip address add 192.0.2.1/24 dev out
ip route add default dev out
"""
# The "answerer" echoes each call; the "caller" ends at the first echo.
PEER = """
import sys, time, rclpy
from std_msgs.msg import Empty
rclpy.init()
node, heard, deadline = rclpy.create_node(sys.argv[1]), [], time.monotonic() + 60
if sys.argv[1] == "caller":
    call = node.create_publisher(Empty, "call", 1)
    node.create_timer(0.1, lambda: call.publish(Empty()))
    node.create_subscription(Empty, "answer", heard.append, 1)
else:
    node.create_subscription(Empty, "call", node.create_publisher(Empty, "answer", 1).publish, 1)
while not heard and time.monotonic() < deadline:
    rclpy.spin_once(node, timeout_sec=0.1)
sys.exit(not heard)
"""
# The same on Cyclone DDS, which ROS's wheels lack: the caller ends when it has discovered the other.
CYCLONE_PEER = """
import sys, time
from cyclonedds.builtin import BuiltinDataReader, BuiltinTopicDcpsParticipant
from cyclonedds.domain import DomainParticipant
participant, found, deadline = DomainParticipant(), set(), time.monotonic() + 60
reader = BuiltinDataReader(participant, BuiltinTopicDcpsParticipant)
while sys.argv[1] != "caller" or len(found) < 2:
    assert time.monotonic() < deadline
    found.update(sample.key for sample in reader.take(2))
    time.sleep(0.1)
"""


def packets_sent_outside(caller_prefix, peer=PEER):
    """Lets a caller talk to a confined node, and counts the packets on the other interface."""
    if subprocess.run(["sh", "-c", 'unshare -n sh -ec "$0"', NETWORK], capture_output=True, check=False).returncode:
        pytest.skip("making a network namespace needs root and iproute2")
    script = f"""{NETWORK}
        "$0" -c "$1" answerer >&2 &
        trap "kill -9 $!" EXIT
        {caller_prefix} "$0" -c "$1" caller >&2
        awk '$1 == "out:" {{ print $11 }}' /proc/net/dev
    """
    return int(subprocess.check_output(["unshare", "-n", "sh", "-ec", script, sys.executable, peer], timeout=90))


def test_confined_nodes_talk_and_send_nothing_outside():
    assert packets_sent_outside("") == 0


def test_a_second_terminal_talks_to_them_with_default_settings_or_those_that_it_is_advised():
    advised = [re.search("export .*", advice)[0] + ";" for advice in second_terminal_advice()]
    sent = packets_sent_outside(" ".join(["unset", *environment(), ";", *advised]))
    assert sent == 0 if advised else sent > 0


def test_on_cyclone_dds_the_advice_lets_a_second_terminal_see_a_confined_process(monkeypatch):
    pytest.importorskip("cyclonedds", reason="needs the cyclonedds wheel")
    for name in ("RMW_IMPLEMENTATION", "ROS_DISTRO"):
        monkeypatch.delenv(name, raising=False)
    assert second_terminal_advice() == []
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    [advice] = second_terminal_advice()
    command = re.search("export .*", advice)[0]
    assert packets_sent_outside(f"unset CYCLONEDDS_URI; {command};", CYCLONE_PEER) == 0
