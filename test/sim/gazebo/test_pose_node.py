"""The real node that stands in for the localisers of Gazebo's robots, given true poses by hand."""

import math

import pytest

pytest.importorskip("lc_ros.msg")

from nav_msgs.msg import OccupancyGrid, Odometry

from lc_ros.launching.process import Process
from lc_ros.launching.supervisor import Supervisor
from lc_ros.model.examples import config_dir
from lc_ros.ros import qos
from lc_ros.sim.gazebo import pose_node
from support.driving_probe import probing

pytestmark = pytest.mark.ros


@pytest.mark.parametrize(("given", "least", "most"), [({}, 0.001, 0.4), ({"pose_error": 0.0}, 0, 0)])
def test_robots_get_the_map_and_a_pose_that_is_wrong_unless_told_otherwise(given, least, most):
    parameters, maps, poses, truth = {"model": str(config_dir() / "deliveries.yaml"), **given}, [], [], Odometry()
    truth.header.frame_id, truth.header.stamp.sec, truth.pose.pose.position.x = "map", 7, 3.0
    with probing() as probe, Supervisor() as supervisor:
        probe.check = supervisor.check
        probe.create_subscription(OccupancyGrid, "/amr2/map", maps.append, qos.LATCHED)
        probe.create_subscription(Odometry, "/amr2/odom", poses.append, qos.LOSSY)
        truths = probe.create_publisher(Odometry, "/amr2/true_odom", qos.INPUT)
        probe.create_timer(0.1, lambda: truths.publish(truth))
        supervisor.start([Process(name=pose_node.NAME, module=pose_node.__name__, parameters=parameters)])
        probe.wait("a map and a pose", lambda: maps and poses)
    at, info = poses[0].pose.pose.position, maps[0].info
    assert least <= math.hypot(at.x - 3, at.y) <= most
    assert poses[0].header == truth.header
    assert (info.width, info.height, info.origin.position.x) == (400, 280, -1.5)
    assert [maps[0].data[400 * row + 100] for row in (15, 45, 110, 175)] == [0, 100, 100, 100]
    assert [maps[0].data[400 * row + 100] for row in (75, 205)] == [100, 0]  # the rows go upwards
