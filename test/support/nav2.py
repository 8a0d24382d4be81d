"""Nav2's own executables, brought up as its lifecycle manager would, with the shipped parameters."""

import cmath
import subprocess
import time
from pathlib import Path

import pytest
from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from geometry_msgs.msg import TransformStamped, Twist
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav2_msgs.action import ComputeAndTrackRoute, ComputeRoute
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient
from tf2_msgs.msg import TFMessage

from lc_ros.model.examples import config_dir
from lc_ros.ros import qos


class Server:
    def __init__(self, probe, folder, package, executable, *, namespace, name, **parameters):
        try:
            program = Path(get_package_prefix(package), "lib", package, executable)
        except PackageNotFoundError:
            pytest.skip(f"{package} is not installed")
        # As nav2_bringup does, put the file's sections under the robot's namespace.
        robot, shipped = namespace.split("/")[1], (config_dir() / "nav2/params.yaml").read_text()
        path = folder / f"{name}.yaml"
        path.write_text(f"{robot}:\n" + "".join(f"  {line}\n" for line in shipped.splitlines()))
        self._command = [program, "--ros-args", "--params-file", path, "-r", f"__ns:={namespace}"]
        self._command += ["-r", f"costmap:__node:={name}"]  # a costmap on its own is not called after its role
        for key, value in {"bond_heartbeat_period": 0.0, **parameters}.items():
            self._command += ["-p", f"{key}:={value}"]
        self._probe, self._log, self._process = probe, folder / f"{name}.log", None
        self._change = probe.node.create_client(ChangeState, f"{namespace}/{name}/change_state")
        self._state = probe.node.create_client(GetState, f"{namespace}/{name}/get_state")

    def start(self):
        with self._log.open("a") as log:
            self._process = subprocess.Popen(self._command, stdout=log, stderr=log)
        self.bring_up()

    def bring_up(self):
        self._go(Transition.TRANSITION_CONFIGURE, State.PRIMARY_STATE_UNCONFIGURED, State.PRIMARY_STATE_INACTIVE)
        self._go(Transition.TRANSITION_ACTIVATE, State.PRIMARY_STATE_INACTIVE, State.PRIMARY_STATE_ACTIVE)

    def reset(self):
        self._go(Transition.TRANSITION_DEACTIVATE, State.PRIMARY_STATE_ACTIVE, State.PRIMARY_STATE_INACTIVE)
        self._go(Transition.TRANSITION_CLEANUP, State.PRIMARY_STATE_INACTIVE, State.PRIMARY_STATE_UNCONFIGURED)

    def _go(self, transition, start, end):
        def arrived():
            assert self._process.poll() is None, self._log.read_text()
            answer = answered(self._probe, self._state.call_async(GetState.Request()))
            if answer and answer.current_state.id == start:
                answered(
                    self._probe, self._change.call_async(ChangeState.Request(transition=Transition(id=transition)))
                )
            return answer and answer.current_state.id == end

        self._probe.wait(arrived)

    def logged(self, text):
        return self._log.read_text().count(text)

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()


class RouteServer(Server):
    def __init__(self, probe, folder, graph, namespace):
        names = {"namespace": namespace, "name": "route_server"}
        super().__init__(probe, folder, "nav2_route", "route_server", **names, graph_filepath=graph)
        self._compute = ActionClient(probe.node, ComputeRoute, f"{namespace}/compute_route")
        self._track = ActionClient(probe.node, ComputeAndTrackRoute, f"{namespace}/compute_and_track_route")
        self.tracked = []  # the running route's nodes

    def route(self, start, goal):
        return route_of(self._probe, self._compute, start, goal)

    def track(self, start, goal):
        def keep(message):
            self.tracked = [node.nodeid for node in message.feedback.route.nodes]

        self.route(start, goal)  # by now, the server has been discovered
        self._track.send_goal_async(ComputeAndTrackRoute.Goal(start_id=start, goal_id=goal), keep)
        self._probe.wait(lambda: self.tracked)


def route_of(probe, client, start, goal):
    """Its nodes and its cost."""
    results = []

    def ask():
        handle = answered(probe, client.send_goal_async(ComputeRoute.Goal(start_id=start, goal_id=goal)))
        if handle and handle.accepted and (answer := answered(probe, handle.get_result_async())):
            results.append(answer.result.route)

    probe.wait(lambda: results, ask)
    return [node.nodeid for node in results[0].nodes], results[0].route_cost


def answered(probe, future):
    """Its result, or None: a request that is made during discovery may be lost."""
    probe.executor.spin_until_future_complete(future, 3.0)
    return future.result()


def stand_at(probe, x, y):
    transform = TransformStamped(child_frame_id="base_link")
    transform.header.frame_id, transform.transform.translation.x, transform.transform.translation.y = "map", x, y
    probe.node.create_publisher(TFMessage, "/tf_static", qos.LATCHED).publish(TFMessage(transforms=[transform]))


class Base:
    """A robot that moves exactly as the controller tells it to."""

    def __init__(self, probe, namespace):
        self._node, self._command, self._heading = probe.node, Twist(), 0.0
        self._stepped = time.monotonic()
        self.trail = [(0j, 0.0)]  # positions and speeds
        self._tf = probe.node.create_publisher(TFMessage, "/tf", qos.INPUT)
        self._odometry = probe.node.create_publisher(Odometry, f"{namespace}/odom", qos.INPUT)
        probe.node.create_subscription(Twist, f"{namespace}/cmd_vel", lambda m: setattr(self, "_command", m), qos.INPUT)
        probe.node.create_timer(0.05, self._step)

    def _step(self):
        self._stepped, before = time.monotonic(), self._stepped
        seconds = min(self._stepped - before, 0.2)  # on a busy machine it waits, and does not leap
        self._heading += seconds * self._command.angular.z
        at = self.trail[-1][0] + cmath.rect(seconds * self._command.linear.x, self._heading)
        self.trail.append((at, self._command.linear.x))
        moved, odometry = TransformStamped(child_frame_id="base_link"), Odometry()
        moved.header.frame_id, moved.header.stamp = "map", self._node.get_clock().now().to_msg()
        odometry.header, odometry.twist.twist, half = moved.header, self._command, cmath.rect(1, self._heading / 2)
        for position in (moved.transform.translation, odometry.pose.pose.position):
            position.x, position.y = at.real, at.imag
        for rotation in (moved.transform.rotation, odometry.pose.pose.orientation):
            rotation.w, rotation.z = half.real, half.imag
        self._tf.publish(TFMessage(transforms=[moved]))
        self._odometry.publish(odometry)
