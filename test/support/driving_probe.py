"""A real node that watches robots drive, for the tests of both simulators."""

import itertools
import math
from collections import defaultdict, deque
from contextlib import contextmanager
from functools import partial
from time import monotonic

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from lc_ros.formats.load import load_model
from lc_ros.model.examples import config_dir
from lc_ros.msg import Decision
from lc_ros.onboard.geometry import Pose, seconds
from lc_ros.ros import qos
from lc_ros.sim.floor.vehicle import TRUE_ODOMETRY
from lc_ros.sim.floor.warehouse import make_warehouse

PATH = str(config_dir() / "hidden_jams.yaml")
MODEL = load_model(PATH)
OBSERVER, NEIGHBOUR = "r0c0", "r0c1"
SPEED, SLOW_SPEED = 0.5, 0.15


def seed_with(*obstructed):
    return next(seed for seed in itertools.count() if tuple(make_warehouse(MODEL, seed).obstructions) == obstructed)


class Probe(Node):
    def __init__(self, context):
        super().__init__("probe", context=context)
        self._spinner = SingleThreadedExecutor(context=context)
        self._spinner.add_node(self)
        self.actions, self.commands, self.tracks = {}, {}, defaultdict(partial(deque, maxlen=6))
        self.check = lambda: None

    def watch(self, robots, stamped=False):
        def on_odometry(robot, message):
            pose = Pose.of(message.pose.pose.position, message.pose.pose.orientation)
            self.tracks[robot].append((seconds(message.header.stamp), pose))

        def on_command(robot, message):
            twist = message.twist if stamped else message
            self.commands[robot] = twist.linear.x, twist.angular.z

        def on_decision(robot, message):
            self.actions[robot] = message.action

        for robot in robots:
            kind = TwistStamped if stamped else Twist
            self.create_subscription(Odometry, f"/{robot}/{TRUE_ODOMETRY}", partial(on_odometry, robot), qos.LOSSY)
            self.create_subscription(kind, f"/{robot}/cmd_vel", partial(on_command, robot), qos.INPUT)
            self.create_subscription(Decision, f"/{robot}/decision", partial(on_decision, robot), qos.LATCHED)

    def speed(self, robot):
        """Measured from the robot's last few poses."""
        if len(self.tracks[robot]) < self.tracks[robot].maxlen:
            return math.nan
        (start, a), *_, (end, b) = self.tracks[robot]
        return math.dist(a[:2], b[:2]) / (end - start)

    def wait(self, what, holds, patience=90):
        deadline = monotonic() + patience
        while not holds():
            self.check()
            assert monotonic() < deadline, f"never saw {what}; actions {self.actions}, commands {self.commands}"
            self._spinner.spin_once(timeout_sec=0.05)

    def idle(self, duration):
        end = monotonic() + duration
        self.wait("time pass", lambda: monotonic() > end)

    def see_all_proceed(self, patience=90):
        self.wait("all proceed", lambda: self.actions == dict.fromkeys(MODEL.variables, "proceed"), patience)
        self.wait("full speed", lambda: self.speed(NEIGHBOUR) > 2 * SLOW_SPEED, patience)

    def see_the_observation_spread(self, patience=90):
        """The neighbour, whose own aisle is empty, slows down, and the observer leaves by the cross aisle."""
        wanted = {OBSERVER: "reroute", NEIGHBOUR: "slow_down"}
        self.wait("new decisions", lambda: wanted.items() <= self.actions.items(), patience)
        self.wait(
            "the neighbour crawl",
            lambda: self.commands[NEIGHBOUR][0] == SLOW_SPEED and abs(self.speed(NEIGHBOUR) - SLOW_SPEED) < 0.03,
            patience,
        )
        self.wait("the observer in the cross aisle", lambda: abs(self.tracks[OBSERVER][-1][1].y) > 0.8, patience)
        assert abs(self.tracks[OBSERVER][-1][1].x) < 0.3
        assert wanted.items() <= self.actions.items()


@contextmanager
def probing():
    context = rclpy.Context()
    context.init(args=[], initialize_logging=False)
    probe = Probe(context)
    try:
        yield probe
    finally:
        probe.destroy_node()
        context.try_shutdown()
