"""A process with more messages than it can handle still serves every node, and its timers."""

import time
from collections import Counter

import pytest

pytest.importorskip("lc_ros.msg")

import rclpy
from std_msgs.msg import Empty

from lc_ros.ros.executor import EXECUTOR_VARIABLE, make_executor
from lc_ros.ros.timers import Timers
from support.ros import PATIENCE

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("choice", ["", "single"])
def test_a_busy_process_starves_no_node(monkeypatch, choice):
    monkeypatch.setenv(EXECUTOR_VARIABLE, choice)
    context, timers, calls = rclpy.Context(), Timers(), Counter()
    context.init(args=[])
    executor = make_executor(context)
    nodes = [rclpy.create_node("busy", namespace=f"/n{k}", context=context) for k in range(4)]

    def keep_busy(node):
        def on_message(message):
            calls[node] += 1
            publisher.publish(message)
            time.sleep(0.003)  # until the timer is due

        node.create_subscription(Empty, "work", on_message, 10)
        publisher = node.create_publisher(Empty, "work", 10)
        while not publisher.get_subscription_count():
            time.sleep(0.01)
        publisher.publish(Empty())
        executor.add_node(node)

    try:
        for node in nodes:
            keep_busy(node)
        ticks = []
        timers.every(0.002, lambda: ticks.append(None))
        deadline = time.monotonic() + PATIENCE
        while calls.total() < 200 and time.monotonic() < deadline:
            timers.spin(executor, deadline)
    finally:
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
        context.try_shutdown()
    assert min(calls[node] for node in nodes) >= 40, sorted(calls.values())
    assert len(ticks) >= 20


def work(seconds):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass


@pytest.mark.parametrize("choice", ["", "single"])
def test_timers_that_send_more_than_the_process_can_read_wait_for_it(monkeypatch, probe, choice):
    monkeypatch.setenv(EXECUTOR_VARIABLE, choice)
    timers, counts, executor = Timers(), Counter(), make_executor(probe.context)

    def beat():
        work(0.002)
        for _ in range(4):
            publisher.publish(Empty())
            counts["sent"] += 1

    def hear(message):
        work(0.002)
        timers.catch_up = True
        counts["heard"] += 1

    probe.node.create_subscription(Empty, "beats", hear, 1000)
    publisher = probe.publisher(Empty, "beats")
    probe.executor.remove_node(probe.node)
    executor.add_node(probe.node)
    timers.every(0.001, beat)
    while counts["sent"] < 200:
        timers.spin(executor, time.monotonic() + PATIENCE)
    executor.shutdown()
    assert counts["heard"] >= 160
