"""Real lc_nodes, lc_scan, lc_drive and the built-in simulator, in separate processes."""

import pytest

pytest.importorskip("lc_ros.msg")

import yaml
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from lc_ros.launching.supervisor import Supervisor
from lc_ros.sim.fleet import driving_processes, fleet_processes
from lc_ros.sim.gazebo.files import bridge_yaml
from support.detour import LANE, NODES, Detour, detour_floor
from support.driving_probe import MODEL, NEIGHBOUR, OBSERVER, PATH, probing, seed_with
from support.marks import few_quick

pytestmark = pytest.mark.ros


def test_a_robot_slows_down_for_what_another_saw(capfd):
    scan, drive, simulator = driving_processes(PATH, MODEL, seed=seed_with(OBSERVER), builtin=True)
    others = ",".join(robot for robot in MODEL.variables if robot != OBSERVER)
    (fleet,) = fleet_processes(PATH, MODEL, 1)
    with probing() as probe, Supervisor() as supervisor:
        probe.check = supervisor.check
        probe.watch(MODEL.variables)
        supervisor.start([fleet, drive, simulator, scan._replace(parameters={**scan.parameters, "robot": others})])
        probe.see_all_proceed()

        supervisor.start([scan._replace(name="late", parameters={**scan.parameters, "robot": OBSERVER})])
        probe.see_the_observation_spread()

        supervisor.kill(fleet.name)
        probe.wait("all stop without decisions", lambda: set(probe.commands.values()) == {(0, 0)})
        probe.wait("the neighbour stand", lambda: probe.speed(NEIGHBOUR) == 0)
    log = capfd.readouterr().err
    assert "no fresh decisions" in log
    assert "there is no map" not in log
    assert "drove into" not in log
    assert "Traceback" not in log


@pytest.mark.long
def test_a_robot_goes_round_a_jam_that_only_another_saw_and_uses_the_lane_once_it_clears(tmp_path, capfd):
    model, path = detour_floor(tmp_path)
    scan, drive, simulator = driving_processes(path, model, seed=0, builtin=True)
    drive = drive._replace(parameters={**drive.parameters, "shuttle": False})
    with probing() as probe, Supervisor() as supervisor:
        probe.check = supervisor.check
        supervisor.start([*fleet_processes(path, model, 1), scan, drive, simulator])
        Detour(probe, model).play()
    log = capfd.readouterr().err
    assert "drove into" not in log
    assert "Traceback" not in log


@pytest.mark.long
def test_without_lc_scan_a_robot_that_creeps_through_a_jam_warns_the_fleet_of_it(tmp_path):
    model, path = detour_floor(tmp_path)
    drive, *others = driving_processes(path, model, seed=0, builtin=True, scan=False, times=True)
    drive = drive._replace(parameters={**drive.parameters, "shuttle": False})
    with probing() as probe, Supervisor() as supervisor:
        probe.check = supervisor.check
        supervisor.start([*fleet_processes(path, model, 1), drive, *others])
        detour = Detour(probe, model)
        detour.jam(LANE)
        detour.send("amr2", 1)
        detour.see_belief("jammed", 0.5)
        assert detour.send("amr1", 2) == [NODES[0], NODES[3], NODES[2]]


@pytest.mark.parametrize("stamped", few_quick([False, True]))
def test_bridge_nodes_and_simulator_agree_on_every_topic_and_type(stamped):
    bridged = {"GZ_TO_ROS": set(), "ROS_TO_GZ": set()}
    for entry in yaml.safe_load(bridge_yaml(MODEL.variables, stamped)):
        bridged[entry["direction"]].add((entry["ros_topic_name"], entry["ros_type_name"]))
    clock = {("/clock", "rosgraph_msgs/msg/Clock")}
    unbridged = ("amcl_pose", "map", "true_odom", "diagnostics")
    ours = [(node, f"/{robot}") for robot in MODEL.variables for node in ("lc_scan", "lc_drive")]

    def opened(nodes):
        """What they subscribe to and publish, without lc_node's topics, ROS's own and the `unbridged`."""
        present = [node for node in nodes if node in probe.get_node_names_and_namespaces()]
        return [
            {
                (topic, kind)
                for node in present
                for topic, kinds in ask(*node)
                for kind in kinds
                if not kind.startswith(("lc_ros/", "rcl_interfaces/")) and topic.split("/")[-1] not in unbridged
            }
            for ask in (probe.get_subscriber_names_and_types_by_node, probe.get_publisher_names_and_types_by_node)
        ]

    with probing() as probe, Supervisor() as supervisor:
        probe.check = supervisor.check
        # Now and then, a Fast DDS 3 participant never discovers any endpoint of a type that it does not use itself.
        for kind in (Clock, LaserScan, Odometry, Twist, TwistStamped):
            probe.create_publisher(kind, f"/probe/{kind.__name__}", 1)
        supervisor.start(driving_processes(PATH, MODEL, seed=0, builtin=False, stamped=stamped))
        supervisor.start(driving_processes(PATH, MODEL, seed=0, builtin=True, stamped=stamped)[-1:])
        probe.wait("the bridge's topics", lambda: opened(ours) == [bridged["GZ_TO_ROS"], bridged["ROS_TO_GZ"]])
        expected = [bridged["ROS_TO_GZ"], bridged["GZ_TO_ROS"] - clock]
        probe.wait("the simulator's topics", lambda: opened([("lc_simulator", "/")]) == expected)
