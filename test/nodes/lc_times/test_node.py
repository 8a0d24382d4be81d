"""A real lc_times on simulation time, given by hand the poses and goals that each stack publishes."""

import pytest

pytest.importorskip("lc_ros.msg")

from action_msgs.msg import GoalStatus, GoalStatusArray
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.srv import GetParameters
from rclpy.qos import qos_profile_action_status_default
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool

from lc_ros.launching.process import robot_process
from lc_ros.launching.supervisor import Supervisor
from lc_ros.msg import Observation
from lc_ros.ros import qos
from support.floors import floor_model, lattice
from support.ros import PATIENCE, WAREHOUSE, Probe, assert_policy_is_what_the_node_opens, lc_ros

pytestmark = pytest.mark.ros

EXECUTING, SUCCEEDED, ABORTED = GoalStatus.STATUS_EXECUTING, GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_ABORTED


class Robot:
    """It drives along a row of nodes, n0 to n5, four metres apart, at 25 times real time."""

    def __init__(self, probe, supervisor, folder):
        floor_model(folder, *lattice(1, 6))
        self.probe, self.path, self._supervisor = probe, folder / "floor.yaml", supervisor
        self.time, self.x, self.seen, self.health = 100.0, 0.0, [], {}
        probe.node.create_subscription(Observation, "/amr1/observation", self._hear, qos.OBSERVATIONS)
        probe.node.create_subscription(DiagnosticArray, "/diagnostics", self._diagnose, qos.INPUT)

    def start(self, kind):
        self._supervisor.start([robot_process(str(self.path), "amr1", {"use_sim_time": True}, node="lc_times")])
        self._kind, self._clock = kind, self.probe.publisher(Clock, "/clock")
        self._poses = self.probe.publisher(kind, "/amr1/odom" if kind is Odometry else "/amr1/amcl_pose")
        self._parameters = self.probe.node.create_client(GetParameters, "/amr1/lc_times/get_parameters")
        self.probe.parameters_of("/amr1/lc_times")
        self.probe.wait(lambda: self.probe.node.count_publishers("/amr1/observation"))
        self.probe.wait(lambda: "no pose" not in self.health.get("message", "no pose"), lambda: self._step(True))

    def _hear(self, observation):
        clear, jammed = observation.likelihood
        self.seen.append(
            (observation.place, "jammed" if jammed > 10 * clear else "clear" if clear > 10 * jammed else "unsure")
        )

    def _diagnose(self, report):
        self.health = {"message": report.status[0].message} | {pair.key: pair.value for pair in report.status[0].values}

    def _step(self, has_moved):
        self._supervisor.check()
        self.time += 0.5
        self._clock.publish(Clock(clock=Time(seconds=self.time).to_msg()))
        if has_moved or self._kind is Odometry:
            pose = self._kind()
            pose.header.stamp, pose.header.frame_id = Time(seconds=self.time - 0.3).to_msg(), "map"
            pose.pose.pose.position.x = self.x
            self._poses.publish(pose)
        answer = self._parameters.call_async(GetParameters.Request())  # so that a busy machine's node misses no pose
        self.probe.executor.spin_until_future_complete(answer, PATIENCE)
        self.probe.spin(0.02)

    def drive(self, x, speed=0.5):
        while abs(x - self.x) > 1e-6:
            self.x += max(min(x - self.x, speed / 2), -speed / 2)
            self._step(True)
        self.probe.spin(0.3)

    def stand(self, seconds):
        for _ in range(2 * seconds):
            self._step(False)
            self.probe.spin(0.03)
        self.probe.spin(0.5)

    def say(self, publisher, message, state):
        publisher.publish(message)
        self.probe.spin(0.3)
        self.probe.wait(lambda: self.health["message"].startswith(state))

    def has_seen(self, *observations):
        self.probe.wait(lambda: len(self.seen) >= len(observations))
        seen, self.seen = self.seen, []
        return seen == list(observations) or pytest.fail(f"it saw {seen}")


@pytest.fixture
def robot(tmp_path):
    probe = Probe()
    with Supervisor() as supervisor:
        yield Robot(probe, supervisor, tmp_path)
    probe.close()


def statuses(*oldest_first):
    """A server lists its goals in no order."""
    goals = [GoalStatus(status=status) for status in oldest_first]
    for second, goal in enumerate(goals):
        goal.goal_info.stamp.sec = second
    return GoalStatusArray(status_list=goals[::-1])


def test_beside_nav2_with_amcl_alone(robot):
    controller, navigator = (
        robot.probe.node.create_publisher(
            GoalStatusArray, f"/amr1/{action}/_action/status", qos_profile_action_status_default
        )
        for action in ("follow_path", "navigate_to_pose")
    )
    controller.publish(statuses(ABORTED, EXECUTING))  # before the node has started
    robot.start(PoseWithCovarianceStamped)
    robot.probe.wait(lambda: robot.health["message"] == "timing")
    robot.drive(6)
    assert robot.has_seen(("n0_n1", "clear"))

    robot.say(controller, statuses(ABORTED, SUCCEEDED), "no goal")
    robot.say(navigator, statuses(EXECUTING), "no goal")  # it waits or docks
    robot.stand(15)
    robot.say(controller, statuses(SUCCEEDED, EXECUTING), "timing")
    robot.drive(10)
    robot.stand(13)
    assert robot.has_seen(("n2_n3", "jammed"))

    robot.drive(14.75)
    robot.say(navigator, statuses(ABORTED, EXECUTING), "timing")
    robot.drive(12)
    robot.drive(14)
    robot.say(controller, statuses(SUCCEEDED, ABORTED), "no goal")
    assert robot.has_seen(("n2_n3", "jammed"), ("n3_n4", "jammed"))


@pytest.mark.long
def test_beside_lc_drive_and_any_other_stack(robot):
    robot.start(Odometry)
    robot.probe.wait(lambda: "whether the robot has a goal" in robot.health["message"])
    route, driving = (
        robot.probe.publisher(Path, "/amr1/route", qos.LATCHED),
        robot.probe.publisher(Bool, "/amr1/driving"),
    )
    robot.say(route, Path(poses=[PoseStamped()]), "timing")
    robot.drive(4.75)
    robot.drive(7.25, speed=0.1)
    assert robot.has_seen(("n0_n1", "clear"), ("n1_n2", "jammed"))

    robot.drive(10)
    robot.say(route, Path(), "no goal")
    robot.stand(12)
    robot.say(driving, Bool(data=False), "no goal")
    robot.say(route, Path(poses=[PoseStamped()]), "no goal")
    robot.stand(12)
    robot.say(driving, Bool(data=True), "timing")
    robot.time = 1.0  # the simulation starts again
    robot.drive(16)
    assert robot.has_seen(("n3_n4", "clear"))

    robot.drive(18)
    robot.probe.node.destroy_publisher(driving)
    robot.probe.wait(lambda: "whether the robot has a goal" in robot.health["message"])
    robot.stand(12)
    assert robot.has_seen()
    assert_policy_is_what_the_node_opens(robot.probe, robot.path, "amr1", "lc_times")


@pytest.mark.long
def test_a_lane_under_a_speed_limit_is_not_timed(robot):
    limit = pytest.importorskip("nav2_msgs.msg").SpeedLimit
    robot.start(Odometry)
    limits = robot.probe.publisher(limit, "/amr1/speed_limit")
    robot.say(robot.probe.publisher(Bool, "/amr1/driving"), Bool(data=True), "timing")
    robot.say(limits, limit(percentage=True, speed_limit=20.0), "timing")
    robot.drive(4, speed=0.1)
    robot.say(limits, limit(), "timing")
    robot.drive(8)
    assert robot.has_seen(("n1_n2", "clear"))


def test_a_model_without_a_fleet_is_refused():
    result = lc_ros("policy", WAREHOUSE, "--node", "lc_times")
    assert result.returncode == 1
    assert "give the model a `fleet`" in result.stderr
