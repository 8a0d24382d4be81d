"""An operator's commands and Client, with real nodes."""

import math
import re

import pytest

pytest.importorskip("lc_ros.msg")

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock

from lc_ros import msg
from lc_ros.cli.main import main
from lc_ros.client import Client, by_place
from lc_ros.model.errors import ModelWarning
from lc_ros.ros import qos
from support.lab.checks import skipping
from support.lab.release import SECOND, unpack_release
from support.ros import PATIENCE, lc_node, lc_ros, lc_ros_json

pytestmark = pytest.mark.ros

MODEL = """
version: 1
fleet: [ann, bob, cy]
defaults: {states: [clear, jammed], prior: [0.8, 0.2], persistence: 1e9}
places: {dock: {}, gate: {}}
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "site.yaml").write_text(MODEL)
    return tmp_path / "site.yaml"


@pytest.fixture
def order(capsys):
    def run(words, status=0):
        assert main(["order", *words.split(), *["--timeout", str(PATIENCE)] * ("--timeout" not in words)]) == status
        return capsys.readouterr()[status].strip()

    return run


def await_jammed(client, **chances):
    def is_right(places):
        believed = {name: belief.get("jammed", -1) for name, belief in by_place(places).items()}
        return believed == pytest.approx(chances, abs=1e-5)

    client.places(until=is_right, timeout=PATIENCE)


def test_orders_outlive_the_command_and_a_restart_and_can_be_seen_and_lifted(path, supervisor, probe, order):
    supervisor.start([lc_node(path, "ann"), lc_node(path, "bob")])
    values = {}
    probe.node.create_subscription(
        DiagnosticArray, "/diagnostics", lambda m: values.update({v.key: v.value for v in m.status[0].values}), 10
    )
    with Client("bob") as bob:
        bob.places(until=lambda places: places.neighbours, timeout=PATIENCE)
        assert order("list") == "no orders"
        assert "unknown place 'dok'; did you mean 'dock'?" in order("hold dok jammed", status=1)
        assert "no order for 'dock'" in order("lift dock", status=1)
        assert order("hold dock jammed --close --seconds 3600") == "confirmed by ann, bob"
        bob.observe(place="dock", state="clear", timeout=PATIENCE)
        bob.observe(place="gate", state="jammed", timeout=PATIENCE)
        await_jammed(bob, dock=1, gate=1)
        assert bob.mute("bob", timeout=PATIENCE) == ["ann", "bob"]

        supervisor.kill("ann")
        supervisor.start([lc_node(path, "ann")])
        with Client("ann") as ann:
            ann.places(until=lambda places: "bob" in places.observers, timeout=PATIENCE)
            await_jammed(ann, dock=1, gate=0.2)
            wanted = r"dock held jammed and closed for 3\d\d\d s\Wbob muted until lifted"
            assert re.fullmatch(wanted, order("list"))
            assert re.search(wanted, re.sub(" +\n", "\n", lc_ros("watch", "--once", "--timeout", PATIENCE).stdout))
            assert "bob muted until lifted" in lc_ros_json("watch", "--timeout", PATIENCE)["orders"]["ann"]
            probe.wait(lambda: "dock held jammed" in values.get("orders", ""))

            assert order("lift bob") == order("lift dock") == "confirmed by ann, bob"
            await_jammed(ann, dock=0, gate=1)
            assert ann.orders() == []


def test_without_a_fleet_the_command_says_so(order):
    assert "no robot under / takes orders" in order("mute ann --timeout 0.5", status=1)
    with Client() as operator, pytest.raises(ValueError, match="more than 0 seconds"):
        operator.hold("dock", "jammed", seconds=math.nan)


@pytest.mark.long
def test_a_released_node_stays_in_the_fleet_ignores_a_hold_and_is_named(path, tmp_path, supervisor):
    with skipping():
        release = unpack_release(tmp_path, SECOND)
    supervisor.start([lc_node(path, "ann,bob")])
    supervisor.start([lc_node(path, "cy")], ["env", f"--chdir={release}"])
    with Client("ann") as ann, Client("cy") as released:
        ann.places(until=lambda places: len(places.neighbours) == 2, timeout=PATIENCE)
        ann.orders(timeout=PATIENCE)
        with pytest.raises(TimeoutError, match=r"ann, bob confirmed .* but not cy"):
            ann.hold("dock", "jammed", timeout=6)
        released.observe(place="gate", state="jammed", timeout=PATIENCE)
        await_jammed(ann, dock=1, gate=1)
        await_jammed(released, dock=0.2, gate=1)
        with pytest.raises(TimeoutError, match="but not cy"):
            ann.mute("cy", timeout=6)
        await_jammed(ann, dock=1, gate=0.2)


@pytest.mark.long
def test_simulation_time_a_slow_clock_and_bad_messages(path, supervisor, probe, monkeypatch):
    supervisor.start([lc_node(path, "ann,bob", use_sim_time=True)])
    clock, reports = probe.node.create_publisher(Clock, "/clock", 10), []
    probe.node.create_subscription(msg.Orders, "/bob/orders", reports.append, qos.LATCHED)

    def wait(seconds, condition):
        reports.clear()
        probe.wait(lambda: reports and condition(reports[-1]), lambda: clock.publish(Clock(clock=Time(sec=seconds))))

    wait(1000, lambda report: report.neighbours)
    for topic in ("/lc/orders", "/lc/relays"):
        publisher = probe.publisher(msg.Orders, topic)
        publisher.publish(b"\x00\x01\x00\x00\xff\xff\xff\x7f")
        publisher.publish(msg.Orders(version=1, kinds=["mute", "mute"], subjects=["ann"]))
    with Client() as operator:
        operator.hold("dock", "clear", timeout=PATIENCE)
        monkeypatch.setattr("lc_ros.ros.desk.time_ns", lambda: 0)
        operator.hold("dock", "jammed", seconds=60, timeout=PATIENCE)
        wait(1045, lambda report: (report.states, list(report.seconds)) == (["jammed"], [15]))
        wait(1061, lambda report: list(report.seconds) == [0])
        with pytest.warns(ModelWarning, match="no robot called 'anne'"):
            operator.mute("anne", timeout=PATIENCE)
