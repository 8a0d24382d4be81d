"""The relay of Gazebo's clock, as a real node."""

import pytest

pytest.importorskip("lc_ros.msg")

from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from lc_ros.launching.process import Process
from lc_ros.launching.supervisor import Supervisor
from lc_ros.ros import qos
from lc_ros.sim.gazebo import clock_node
from support.driving_probe import probing

pytestmark = pytest.mark.ros


def test_the_clock_relay_passes_on_the_last_tick_though_it_goes_back():
    with probing() as probe, Supervisor() as supervisor:
        probe.check, heard = supervisor.check, []
        probe.create_subscription(Clock, "/clock", lambda tick: heard.append(tick.clock.sec), qos.INPUT)
        ticks = probe.create_publisher(Clock, clock_node.EVERY_STEP, qos.INPUT)
        supervisor.start([Process(name=clock_node.NAME, module=clock_node.__name__, parameters={})])
        probe.wait("a tick", lambda: ticks.publish(Clock(clock=Time(seconds=50).to_msg())) or heard)
        for second in (51, 52, 0):
            ticks.publish(Clock(clock=Time(seconds=second).to_msg()))
        probe.wait("the reset", lambda: heard[-1] == 0, patience=20)
