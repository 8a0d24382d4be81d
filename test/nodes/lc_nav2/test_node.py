"""lc_nav2 beside real lc_nodes and Nav2's own servers. Each test skips without its part of Nav2."""

import json
import math
import subprocess
from array import array

import pytest

pytest.importorskip("lc_ros.msg")
pytest.importorskip("nav2_msgs.srv._dynamic_edges", reason="no Nav2 with a route server is installed")

import networkx as nx
import numpy as np
from action_msgs.msg import GoalStatus
from nav2_msgs.action import NavigateToPose
from nav2_msgs.msg import Costmap, SpeedLimit
from nav2_msgs.srv import DynamicEdges
from nav_msgs.msg import OccupancyGrid
from rclpy.action import ActionClient

from lc_ros import msg
from lc_ros.client import Client
from lc_ros.formats.load import load_model
from lc_ros.launching.process import robot_process
from lc_ros.model.examples import config_dir
from lc_ros.protocol.belief import by_place
from lc_ros.ros import qos
from support import nav2
from support.floors import KEYS, floor_model
from support.ros import PATIENCE, WAREHOUSE, assert_policy_is_what_the_node_opens

pytestmark = [pytest.mark.ros, pytest.mark.long]

#      4 - 5     The way from 0 to 3 is 18 m, or 26 m by the top. Lanes are independent, and usually 1.4 times slower.
#      |   |
#  0 - 1 - 2 - 3 - 6
NODES = {0: (0, 0), 1: (6, 0), 2: (12, 0), 3: (18, 0), 4: (6, 4), 5: (12, 4), 6: (24, 0)}
LANES = [(0, 1), (1, 2), (2, 3), (1, 4), (4, 5), (5, 2), (3, 6)]
STRAIGHT, DETOUR = [0, 1, 2, 3], [0, 1, 4, 5, 2, 3]
WITH_COSTS, WITHOUT = (DETOUR, pytest.approx(26 * 1.4)), (STRAIGHT, pytest.approx(18))


class Fleet:
    """amr1 has Nav2, and amr2 observes."""

    def __init__(self, probe, supervisor, path):
        self._probe, self._supervisor, self._path = probe, supervisor, path
        self._observations = probe.node.create_publisher(msg.Observation, "/amr2/observation", qos.LATCHED)
        self.beliefs = {}
        probe.node.create_subscription(msg.Places, "/amr1/places", self._keep, qos.LATCHED)
        self.start("lc_node")

    def _keep(self, places):
        self.beliefs = by_place(places)

    def start(self, node, **parameters):
        robots = "amr1,amr2" if node == "lc_node" else "amr1"
        self._supervisor.start([robot_process(str(self._path), robots, parameters, node=node)])

    def see(self, place, state):
        self._observations.publish(msg.Observation(place=place, state=state))
        self._probe.wait(lambda: self.beliefs.get(place, {}).get(state, 0) > 0.99)

    def stop(self, node):
        child = self._supervisor.children.pop(f"{node}_amr1")
        child.terminate()
        assert child.wait(PATIENCE) == 0


@pytest.fixture
def fleet(probe, supervisor, tmp_path):
    keys = KEYS.replace("0.5", "0") + ", actions: {proceed: [1, -4], slow_down: [-1, -1]}"
    floor_model(tmp_path, NODES, [*LANES, *(lane[::-1] for lane in LANES)], keys=keys)
    return Fleet(probe, supervisor, tmp_path / "floor.yaml")


@pytest.fixture
def servers():
    started = []
    yield started
    for server in started:
        server.kill()


@pytest.fixture
def route_server(probe, tmp_path, servers):
    def make(graph=tmp_path / "floor.geojson", namespace="/amr1"):
        servers.append(nav2.RouteServer(probe, tmp_path, graph, namespace))
        return servers[-1]

    return make


def test_a_running_route_changes_only_for_a_jam_that_matters(fleet, route_server, probe):
    server = route_server()
    nav2.stand_at(probe, 0.5, 0.0)
    server.start()
    fleet.start("lc_nav2")
    probe.wait(lambda: server.route(0, 3)[1] == pytest.approx(18 * 1.4))
    server.track(0, 3)

    for place, start, goal in (("n3_n6", 3, 6), ("n2_n3", 2, 3)):  # off the route, and on it with no way round
        fleet.see(place, "jammed")
        probe.wait(lambda start=start, goal=goal: server.route(start, goal)[1] == pytest.approx(30))
    probe.spin(1)
    assert (server.tracked, server.logged("A reroute has been requested")) == (STRAIGHT, 0)

    fleet.see("n1_n2", "jammed")
    probe.wait(lambda: server.tracked[-5:] == DETOUR[1:])
    fleet.see("n1_n2", "clear")
    probe.wait(lambda: server.tracked[-3:] == STRAIGHT[1:])
    assert server.logged("A reroute has been requested") == 2


def test_a_lane_that_an_operator_closes_is_closed_until_that_is_lifted(fleet, route_server, probe, supervisor):
    server = route_server()
    nav2.stand_at(probe, 0.5, 0.0)
    server.start()
    adjust = probe.node.create_client(DynamicEdges, "/amr1/route_server/DynamicEdgesScorer/adjust_edges")
    by_hand = DynamicEdges.Request(closed_edges=[1000 + LANES.index((3, 6))])
    probe.wait(lambda: nav2.answered(probe, adjust.call_async(by_hand)))
    fleet.start("lc_nav2")
    server.track(0, 3)
    with Client() as operator:
        operator.hold("n1_n2", "clear", close=True, timeout=PATIENCE)  # so no cost speaks against it
        probe.wait(lambda: server.tracked[-5:] == DETOUR[1:])
        assert server.route(2, 1)[0] == [2, 5, 4, 1]
        operator.lift("n1_n2", timeout=PATIENCE)
        probe.wait(lambda: server.route(0, 3)[0] == STRAIGHT)

        operator.hold("n1_n2", "clear", close=True, timeout=PATIENCE)
        probe.wait(lambda: server.route(0, 3)[0] == DETOUR)
        supervisor.kill("lc_nav2_amr1")
        operator.lift("n1_n2", timeout=PATIENCE)
        fleet.start("lc_nav2")
        probe.wait(lambda: server.route(0, 3)[0] == STRAIGHT)

        operator.hold("n1_n2", "clear", close=True, timeout=PATIENCE)
        probe.wait(lambda: server.route(0, 3)[0] == DETOUR)
    supervisor.kill("lc_node_amr1")
    probe.wait(lambda: server.route(0, 3) == (DETOUR, pytest.approx(26)))  # the costs lapse, and the closure does not
    fleet.stop("lc_nav2")
    assert (server.route(0, 3), server.route(3, 6)[0]) == (WITHOUT, [])


def test_a_robot_drives_round_a_jam_that_another_saw_and_slowly_through_one(
    fleet, route_server, servers, probe, tmp_path
):
    base = nav2.Base(probe, "/amr1")
    route_server()
    controller = {
        "enable_stamped_cmd_vel": False,
        "controller_plugins": "[FollowPath]",
        "FollowPath.plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController",
        "FollowPath.desired_linear_vel": 1.5,
        "FollowPath.lookahead_dist": 1.0,
        "FollowPath.transform_tolerance": 2.0,
        "FollowPath.rotate_to_heading_angular_vel": 0.6,  # on a busy machine, faster turns overshoot
        "progress_checker.movement_time_allowance": 60.0,
        "rolling_window": True,  # these three are for its costmap
        "plugins": "[empty]",
        "empty.plugin": "nav2_costmap_2d::InflationLayer",
    }
    navigator = {
        "navigators": "[navigate_to_pose]",
        "navigate_to_pose.plugin": "nav2_bt_navigator::NavigateToPoseNavigator",
        "default_nav_to_pose_bt_xml": config_dir() / "nav2/tree.xml",
        "default_server_timeout": 5000,
        "wait_for_service_timeout": 30000,
    }
    for package, name, given in (
        ("nav2_controller", "controller_server", controller),
        ("nav2_bt_navigator", "bt_navigator", navigator),
    ):
        servers.append(nav2.Server(probe, tmp_path, package, name, namespace="/amr1", name=name, **given))
    fleet.start("lc_nav2")
    for server in servers:
        server.start()
    fleet.see("n2_n3", "jammed")
    navigate = ActionClient(probe.node, NavigateToPose, "/amr1/navigate_to_pose")
    probe.wait(navigate.server_is_ready)

    def go_to(x):
        goal = NavigateToPose.Goal()
        goal.pose.header.frame_id, goal.pose.pose.position.x = "map", x
        accepted = navigate.send_goal_async(goal)
        probe.wait(accepted.done)
        return accepted.result().get_result_async()

    def arrive(result, x):
        probe.executor.spin_until_future_complete(result, 3 * PATIENCE)
        assert result.result().status == GoalStatus.STATUS_SUCCEEDED and abs(base.trail[-1][0] - x) < 0.5

    result = go_to(18.0)
    probe.wait(lambda: base.trail[-1][0].real > 0.1)
    fleet.see("n1_n2", "jammed")
    arrive(result, 18)
    assert servers[0].logged("A reroute has been requested") == 1
    assert all(at.imag > 3 for at, _ in base.trail if 8 < at.real < 10)
    assert max(speed for at, speed in base.trail if 15 < at.real < 17) == pytest.approx(0.3 * 1.5)
    arrive(go_to(24.0), 24)
    assert max(speed for at, speed in base.trail if 20 < at.real < 23) == pytest.approx(1.5)


def test_costs_reach_a_server_that_starts_late_is_reset_or_is_killed(fleet, route_server, probe, monkeypatch):
    server = route_server(namespace="/nav_amr1")
    monkeypatch.setattr("support.ros.PATIENCE", 25.0)  # so not by the refresh, which takes 30 s
    fleet.start("lc_nav2", nav2_namespace="/nav_{robot}")
    fleet.see("n1_n2", "jammed")
    for before, again in ((lambda: None, server.start), (server.reset, server.bring_up), (server.kill, server.start)):
        before()
        again()
        probe.wait(lambda: server.route(0, 3) == WITH_COSTS)


def test_costs_are_withdrawn_in_silence_at_a_stop_and_after_a_kill(fleet, route_server, probe, supervisor):
    server = route_server()
    server.start()
    fleet.see("n1_n2", "jammed")

    def follow():
        fleet.start("lc_nav2")
        probe.wait(lambda: server.route(0, 3) == WITH_COSTS)

    follow()
    fleet.stop("lc_nav2")
    assert server.route(0, 3) == WITHOUT

    follow()
    supervisor.kill("lc_node_amr1")
    probe.wait(lambda: server.route(0, 3) == WITHOUT)
    fleet.start("lc_node")
    probe.wait(lambda: server.route(0, 3) == WITH_COSTS)

    supervisor.kill("lc_nav2_amr1")
    supervisor.kill("lc_node_amr1")
    assert server.route(0, 3) == WITH_COSTS
    fleet.start("lc_nav2")
    probe.wait(lambda: server.route(0, 3) == WITHOUT)


@pytest.mark.parametrize("name", ["depot", "warehouse"])
def test_the_server_charges_the_expected_time_on_its_own_graphs(
    name, shared_data, route_server, probe, supervisor, tmp_path
):
    graph, path = shared_data / f"routes/{name}_graph.geojson", tmp_path / "fleet.yaml"
    path.write_text(
        f"version: 1\nfleet: [amr1, amr2]\nlayout: {{file: {graph}, variables: lanes}}\ndefaults: {{{KEYS}}}"
    )
    server, fleet = route_server(graph), Fleet(probe, supervisor, path)
    server.start()
    for place in list(load_model(path).variables)[::7]:
        fleet.see(place, "jammed")
    fleet.start("lc_nav2")

    features = [(feature["properties"], feature["geometry"]) for feature in json.loads(graph.read_text())["features"]]
    at = {keys["id"]: shape["coordinates"] for keys, shape in features if shape["type"] == "Point"}
    edges = [(keys["id"], keys["startid"], keys["endid"]) for keys, shape in features if shape["type"] != "Point"]
    delays, expected = {}, nx.DiGraph()
    for id, a, b in edges:
        jammed = fleet.beliefs[f"n{min(a, b)}_n{max(a, b)}"]["jammed"]
        delays[id] = max(delays.get(id, 0), 4 * jammed * math.dist(at[a], at[b]))
    for id, a, b in sorted(edges, key=lambda edge: -delays[edge[0]]):
        expected.add_edge(a, b, weight=math.dist(at[a], at[b]) + delays[id])
    start = edges[0][1]
    for goal, cost in list(nx.single_source_dijkstra_path_length(expected, start).items())[:0:-5]:
        probe.wait(lambda goal=goal, cost=cost: server.route(start, goal)[1] == pytest.approx(cost, rel=1e-4))


def test_an_id_that_does_not_fit_costs_no_other_edge(fleet, route_server, probe, tmp_path, capfd):
    path = tmp_path / "floor.geojson"
    graph = json.loads(path.read_text())
    graph["features"][len(NODES) + LANES.index((3, 6))]["properties"]["id"] = 2**16 + 1000  # 1000 is from 0 to 1
    server = route_server()
    fleet.see("n3_n6", "jammed")
    path.write_text(json.dumps(graph))
    server.start()
    fleet.start("lc_nav2", cost_per_metre=2.0)
    probe.wait(lambda: server.route(6, 3)[1] == pytest.approx(6 + 2 * 24))
    assert [server.route(3, 6)[1], server.route(0, 1)[1]] == pytest.approx([6, 6 + 2 * 2.4])
    assert "66536 get none" in capfd.readouterr().err


def test_a_costmap_takes_the_mask_and_gives_it_up(fleet, probe, servers, tmp_path):
    names = {"namespace": "/amr1/global_costmap", "name": "global_costmap"}
    layers = {"plugins": "[static]", "static.plugin": "nav2_costmap_2d::StaticLayer", "static.map_topic": "/amr1/map"}
    options = {"track_unknown_space": True, "always_send_full_costmap": True, **layers}
    servers.append(nav2.Server(probe, tmp_path, "nav2_costmap_2d", "nav2_costmap_2d", **names, **options))
    cells = np.zeros((200, 500), dtype=np.int8)  # 50 by 20 m, from (-20, -10): the graph is in one corner of it
    cells[100, 300], cells[:20] = 100, -1  # a post in the lane n1_n2, and an unknown strip
    grid = OccupancyGrid(data=array("b", cells.tobytes()))
    grid.header.frame_id, grid.info.resolution, grid.info.height, grid.info.width = "map", 0.1, *cells.shape
    grid.info.origin.position.x, grid.info.origin.position.y = -20.0, -10.0
    maps = probe.node.create_publisher(OccupancyGrid, "/amr1/map", qos.LATCHED)
    probe.node.create_timer(1.0, lambda: maps.publish(grid))  # some versions apply a mask only where a layer changes
    nav2.stand_at(probe, 0.0, 0.0)
    heard = []
    probe.node.create_subscription(Costmap, "/amr1/global_costmap/costmap_raw", heard.append, qos.LATCHED)

    def costs():
        """In the lane, at its post, beside it, in the next lane, and in the strip."""
        if heard and len(heard[-1].data) == cells.size:
            return np.reshape(heard[-1].data, cells.shape)[[100, 100, 115, 100, 5], [290, 300, 290, 350, 5]].tolist()
        return None

    plain, masked = [0, 254, 0, 0, 255], [round(0.7 * 254), 254, 0, 0, 255]
    fleet.start("lc_nav2")
    fleet.see("n1_n2", "jammed")
    servers[0].start()
    probe.wait(lambda: costs() == masked)
    fleet.see("n1_n2", "clear")
    probe.wait(lambda: costs() == plain)
    fleet.see("n1_n2", "jammed")
    probe.wait(lambda: costs() == masked)
    with Client() as operator:
        operator.hold("n1_n2", "jammed", close=True, timeout=PATIENCE)
        probe.wait(lambda: costs() == [254, 254, 0, 0, 255])
        operator.lift("n1_n2", timeout=PATIENCE)
    probe.wait(lambda: costs() == masked)
    fleet.stop("lc_nav2")
    probe.wait(lambda: costs() == plain)


def test_a_robot_that_is_its_own_variable_is_slowed_by_its_decision(probe, supervisor):
    heard = []
    probe.node.create_subscription(SpeedLimit, "/r1c1/speed_limit", lambda m: heard.append(m.speed_limit), qos.INPUT)
    zones = probe.node.create_publisher(SpeedLimit, "/r1c1/speed_limit", qos.INPUT)
    evidence = probe.node.create_publisher(msg.Evidence, "/r1c1/evidence", qos.LATCHED)
    supervisor.start([robot_process(WAREHOUSE, "r1c1", {}, node="lc_nav2")])
    probe.wait(lambda: heard == [0, 0, 0])  # in case an earlier run was killed
    supervisor.start([robot_process(WAREHOUSE, "r1c1", {})])
    assert_policy_is_what_the_node_opens(probe, WAREHOUSE, "r1c1", "lc_nav2")
    evidence.publish(msg.Evidence(state="congested"))
    probe.wait(lambda: heard[-1] == 30)

    zones.publish(SpeedLimit(speed_limit=60.0, percentage=True))
    probe.wait(lambda: 60 in heard and heard[-1] == 30)
    evidence.publish(msg.Evidence(state="clear"))
    probe.wait(lambda: heard[-1] == 60)
    evidence.publish(msg.Evidence(state="congested"))
    probe.wait(lambda: heard[-1] == 30)
    supervisor.children["lc_nav2_r1c1"].terminate()
    probe.wait(lambda: heard[-1] == 60)


def test_the_policy_allows_exactly_what_it_opens(fleet, route_server, probe, tmp_path):
    route_server().start()
    fleet.start("lc_nav2")
    assert_policy_is_what_the_node_opens(probe, tmp_path / "floor.yaml", "amr1", "lc_nav2")


def test_the_node_outlives_bad_messages(fleet, probe, supervisor, capfd):
    fleet.start("lc_nav2")
    log = []

    def complains(topic, message, text):
        publisher = probe.node.create_publisher(type(message), topic, qos.LATCHED)
        probe.wait(
            lambda: log.append(capfd.readouterr().err) or text in "".join(log), lambda: publisher.publish(message)
        )
        supervisor.check()

    odd = msg.Places(status="exact", places=["n0_n1"], state_counts=[9], states=["clear"], probabilities=[math.nan])
    complains("/amr1/places", odd, "no usable belief about 7 of the places")
    huge = OccupancyGrid()
    huge.info.resolution, huge.info.width, huge.info.height = 0.05, 10**9, 10**9
    complains("/amr1/map", huge, "ignored a malformed map on /amr1/map")


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"mask_cost": 100}, "mask_cost must be above 0 and at most 99, not 100"),
        ({"slow_percent": 0}, "slow_percent must be above 0"),
        ({"nav2_namespace": "a b"}, "'a b' is not a namespace"),
        ({"scorer": "my-scorer"}, "scorer must be a ROS name"),
        ({"proceed_action": "go"}, "there is nothing to give Nav2: no edge costs, as the model is not a `fleet`"),
    ],
)
def test_a_node_that_cannot_work_says_why(parameters, complaint):
    command = robot_process(WAREHOUSE, "r1c1", parameters, node="lc_nav2").command()
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert result.returncode == 1 and complaint in result.stderr and "Traceback" not in result.stderr
