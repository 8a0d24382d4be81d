"""Evidence from latched and volatile publishers, over real DDS."""

import time

import pytest

pytest.importorskip("lc_ros.msg")

import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile

from lc_ros import msg
from lc_ros.ros import cdr, inputs, qos
from lc_ros.ros.executor import make_executor
from lc_ros.ros.timers import Timers
from support.ros import PATIENCE, WAREHOUSE, lc_node

pytestmark = pytest.mark.ros

DEEP = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@pytest.fixture
def receiver(monkeypatch, own_domain):
    """Opens an Input in this process, and returns the ids that it delivers, and a function that spins it."""
    context, timers, heard = rclpy.Context(), Timers(), []
    monkeypatch.setattr(inputs, "TIMERS", timers)
    monkeypatch.setattr(inputs, "_INPUTS", type(inputs._INPUTS)())
    context.init(args=[])
    node, executor = rclpy.create_node("receiver", context=context), make_executor(context)

    def spin(until, seconds=PATIENCE):
        deadline = time.monotonic() + seconds
        while not until() and time.monotonic() < deadline:
            timers.spin(executor, time.monotonic() + 0.005)

    def deliver(raw, age):
        heard.append(cdr.decode(raw, msg.Evidence).id)

    def open_input(**options):
        inputs.Input(node, msg.Evidence, "in", deliver, **options)
        executor.add_node(node)
        return heard, spin

    yield open_input
    executor.shutdown()
    node.destroy_node()
    context.try_shutdown()


def test_of_a_history_only_the_last_counts_and_later_messages_count_once(probe, receiver):
    latched = probe.node.create_publisher(msg.Evidence, "in", DEEP)
    for number in (1, 2, 3):
        latched.publish(msg.Evidence(id=number))
    heard, spin = receiver()
    spin(lambda: heard)
    for number in (4, 5):
        latched.publish(msg.Evidence(id=number))
    spin(lambda: 5 in heard)
    spin(lambda: False, seconds=0.6)
    assert heard == [3, 4, 5]


def test_a_stream_that_runs_while_catching_up_comes_once_and_in_order(probe, receiver):
    latched, (heard, spin) = probe.node.create_publisher(msg.Evidence, "in", DEEP), receiver()
    number = sent_to_both = 0
    while sent_to_both < 60 and number < 20_000:
        number += 1
        latched.publish(msg.Evidence(id=number))
        sent_to_both += latched.get_subscription_count() == 2 or bool(sent_to_both)
        spin(lambda: False, seconds=0.005)
    spin(lambda: number in heard)
    spin(lambda: False, seconds=0.6)
    assert sent_to_both == 60
    assert heard == sorted(set(heard))
    assert heard[-50:] == list(range(number - 49, number + 1))


@pytest.mark.parametrize("takes_late", [False, True])
def test_a_latched_message_that_was_overtaken_comes_only_if_late_ones_count(probe, receiver, monkeypatch, takes_late):
    probe.node.create_publisher(msg.Evidence, "in", qos.LATCHED).publish(msg.Evidence(id=1))
    volatile = probe.node.create_publisher(msg.Evidence, "in", qos.INPUT)
    with monkeypatch.context() as slow_discovery:
        slow_discovery.setattr(inputs.Input, "look_for_publishers", lambda self: None)
        heard, spin = receiver(takes_late=takes_late)
        spin(lambda: volatile.publish(msg.Evidence(id=2)) or heard)
    spin(lambda: 1 in heard, seconds=PATIENCE if takes_late else 1.5)
    assert (heard[0], heard.count(1)) == (2, int(takes_late))


def test_volatile_publishers_meet_no_incompatible_subscription(probe, receiver, monkeypatch):
    monkeypatch.setattr(inputs, "_LINGER_SECONDS", 0.3)

    def durabilities():
        return [info.qos_profile.durability for info in probe.node.get_subscriptions_info_by_topic("in")]

    volatile, (heard, spin) = probe.node.create_publisher(msg.Evidence, "in", qos.INPUT), receiver()
    spin(lambda: volatile.publish(msg.Evidence(id=1)) or heard)
    spin(lambda: False, seconds=0.6)
    assert durabilities() == [DurabilityPolicy.VOLATILE]

    probe.node.create_publisher(msg.Evidence, "in", qos.LATCHED).publish(msg.Evidence(id=2))
    spin(lambda: len(durabilities()) == 2)
    spin(lambda: 2 in heard and len(durabilities()) == 1)
    assert (heard.count(2), durabilities()) == (1, [DurabilityPolicy.VOLATILE])


def test_a_restarted_node_gets_what_was_latched_unless_it_has_expired(supervisor, probe, capfd):
    for topic, message in (
        ("/r0c0/evidence", msg.Evidence(reading="blocked", id=7)),
        ("/r0c1/evidence", msg.Evidence(reading="blocked", id=8, lifetime=0.1)),
        ("/r0c0/neighbours", msg.Neighbours(names=["r0c1"])),
        ("/r0c1/neighbours", msg.Neighbours(names=["r0c0"])),
    ):
        probe.node.create_publisher(type(message), topic, qos.LATCHED).publish(message)
    probe.follow(["r0c0", "r0c1"])
    for _ in range(2):
        log = []
        supervisor.start([lc_node(WAREHOUSE, "r0c0,r0c1", name="both")])
        probe.wait(lambda log=log: log.append(capfd.readouterr().err) or "ignored latched evidence" in "".join(log))
        probe.beliefs.clear()
        wanted = {("r0c0", 7, True), ("r0c1", 0, True)}
        probe.wait(
            lambda wanted=wanted: {(b.robot, b.evidence_id, b.complete) for b in probe.beliefs.values()} == wanted
        )
        supervisor.kill("both")
