"""A real lc_scan with a map, a mounted lidar, a localiser and other robots."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("lc_ros.msg")

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid, Odometry

from lc_ros.launching.process import robot_process
from lc_ros.onboard.geometry import Pose
from lc_ros.onboard.lidar import Mount
from lc_ros.ros import qos
from support import sensing
from support.driving_probe import probing
from support.scanning import Bench, laser_scan, occupancy_grid, odometry
from support.sensing import Box, Disc, Errors, Lidar, count

pytestmark = pytest.mark.ros

HERE, NEARLY = Pose(3, 2, 0.4), Pose(3.08, 1.94, 0.43)
FREE = {("n0_n1", False), ("n0_n4", False)}


@pytest.fixture
def bench(supervisor):
    with probing() as probe:
        probe.check = supervisor.check
        yield Bench(probe)


def stand(bench, hall, lidar):
    """A robot at HERE. What is returned can be changed while it is being published."""
    scene, rng = SimpleNamespace(time=100.0, pose=NEARLY, frame="map", things=[]), np.random.default_rng(0)

    def publish():
        scene.time += 0.1
        bench.scans.publish(laser_scan(scene.time, lidar.message(hall.floor_map, HERE, scene.things, rng)))
        bench.poses.publish(odometry(scene.time + 0.03, scene.pose, scene.frame))

    bench.probe.create_timer(0.1, publish)
    return scene


def test_from_a_boot_without_a_localiser_to_a_pallet_and_a_lost_robot(bench, supervisor, tmp_path):
    hall, probe = sensing.hall(tmp_path), bench.probe
    (tmp_path / "unmapped.yaml").write_text((tmp_path / "mapped.yaml").read_text().replace(", map: hall.yaml", ""))
    process = robot_process(tmp_path / "unmapped.yaml", "amr1", {}, "lc_scan")
    supervisor.start([process], prefix=["sh", "-c", 'exec "$@" -p "lidar_pose:=[0.1, 0, 1.571]"', "sh"])
    maps = probe.create_publisher(OccupancyGrid, "/amr1/map", qos.LATCHED)
    scene = stand(bench, hall, Lidar(Mount(0.1, 0, math.pi / 2), no_echo=0.0))
    scene.pose, scene.frame = Pose(2, 2, 0), "odom"
    bench.await_message("no pose until amcl_pose comes")

    fixes = probe.create_publisher(PoseWithCovarianceStamped, "/amr1/amcl_pose", qos.LATCHED)

    def localise(pose):
        fix = odometry(scene.time, pose)
        fixes.publish(PoseWithCovarianceStamped(header=fix.header, pose=fix.pose))

    localise(NEARLY)
    bench.await_message("waiting for the map")
    maps.publish(OccupancyGrid())
    bench.await_message("ignored a map of 0x0")
    assert not bench.readings
    maps.publish(occupancy_grid(hall.floor_map))
    probe.wait("free lanes", lambda: set(bench.readings) >= FREE)
    assert not count(bench.readings, True)

    scene.things = [Box(6 + 2j)]
    probe.wait("the pallet", lambda: bench.readings["n0_n1", True])
    localise(NEARLY._replace(y=3))
    bench.await_message("silent; the robot is lost or the map is out of date")
    assert not bench.readings_within(2.5)
    localise(NEARLY)
    probe.wait("the pallet again", lambda: bench.readings["n0_n1", True])
    assert {lane for lane, blocked in bench.readings if blocked} == {"n0_n1"}


def test_a_map_that_comes_after_the_warning_of_none_is_logged(bench, supervisor, tmp_path, capfd):
    hall, log = sensing.hall(tmp_path), []
    (tmp_path / "unmapped.yaml").write_text((tmp_path / "mapped.yaml").read_text().replace(", map: hall.yaml", ""))
    supervisor.start([robot_process(tmp_path / "unmapped.yaml", "amr1", {}, "lc_scan")])
    stand(bench, hall, Lidar(Mount()))

    def has_logged(text):
        log.append(capfd.readouterr().err)
        return text in "".join(log)

    bench.probe.wait("the warning", lambda: has_logged("there is no map"))
    bench.probe.create_publisher(OccupancyGrid, "/amr1/map", qos.LATCHED).publish(occupancy_grid(hall.floor_map))
    bench.probe.wait("its end", lambda: has_logged("a map has come on map"))


def test_robots_that_queue_are_no_jam_once_their_lc_nodes_say_where_they_are(bench, supervisor, tmp_path):
    hall, probe, path = sensing.hall(tmp_path), bench.probe, tmp_path / "mapped.yaml"
    supervisor.start([robot_process(path, "amr1", {}, "lc_scan"), robot_process(path, "b,c,d", {})])
    queue = {"b": 4.5 + 1.7j, "c": 5.5 + 2.3j, "d": 6.5 + 2j}
    stand(bench, hall, Lidar(Mount())).things = list(map(Disc, queue.values()))
    probe.wait("three unknown things", lambda: bench.readings["n0_n1", True])
    bench.await_message("nothing tells where the scans' frame 'laser' is")
    for name, at in queue.items():
        poses, pose = probe.create_publisher(Odometry, f"/{name}/odom", 1), odometry(1, Pose(at.real, at.imag + 0.1, 0))
        probe.create_timer(0.2, lambda poses=poses, pose=pose: poses.publish(pose))
    probe.wait("their beacons", lambda: bench.values["other robots known"] == "3")
    bench.readings_within(3)
    probe.wait("the free lane", lambda: bench.readings["n0_n4", False])
    assert not bench.readings["n0_n1", True]


def test_the_mounting_comes_from_tf(bench, supervisor, tmp_path):
    pytest.importorskip("tf2_ros", reason="needs tf2_ros_py")
    from tf2_msgs.msg import TFMessage

    hall, mount = sensing.hall(tmp_path), TransformStamped(child_frame_id="laser")
    mount.header.frame_id, mount.transform.translation.x = "base_link", 0.15
    turn = mount.transform.rotation
    turn.x, turn.y, turn.w = math.sqrt(0.5), math.sqrt(0.5), 0.0
    bench.probe.create_publisher(TFMessage, "/amr1/tf_static", qos.LATCHED).publish(TFMessage(transforms=[mount]))
    supervisor.start([robot_process(tmp_path / "mapped.yaml", "amr1", {}, "lc_scan")])
    stand(bench, hall, Lidar(Mount(0.15, 0, math.pi / 2, upside_down=True))).things = [Box(6 + 2j)]
    bench.probe.wait("the pallet", lambda: bench.readings["n0_n1", True] and "lidar on scan" in bench.values)
    assert bench.values["lidar on scan"] == "at (0.15, 0.00), turned by 90 degrees, upside down, by tf"


@pytest.mark.long
def test_a_real_robots_scans_are_free_and_pallets_put_into_them_are_found(bench, supervisor, shared_data, tmp_path):
    folder, rng = shared_data / "lidar", np.random.default_rng(0)
    model = sensing.mapped_model(tmp_path, folder / "freiburg-079.geojson", folder / "freiburg-079.yaml")
    log = list(sensing.carmen_log(folder / "freiburg-079-corrected.log.gz"))
    supervisor.start([robot_process(tmp_path / "mapped.yaml", "amr1", {"lidar_pose": "[0, 0, 0]"}, "lc_scan")])
    bench.await_node()
    readings = bench.play(log, Errors(rng))
    assert readings.total() > 500 and count(readings, True) <= 0.02 * readings.total()
    cases = list(sensing.pallets_in(log, model.floor, rng))
    found = [bench.play(part, Errors(rng), pause=0.02)[lane, True] > 0 for lane, part in cases]
    print(f"{count(readings, True)} of {readings.total()} readings were blocked; {sum(found)} of {len(found)} pallets")
    assert len(found) > 30 and np.mean(found) >= 0.8
