"""A detour round a jam that only another robot saw, on real nodes in either simulator.

3 ----- 2      amr1 starts at 0 and amr2 at 2.
|       :      The way by 1 is the shorter, and its dotted lane jams.
0 ----- 1
"""

import math
from collections import defaultdict
from functools import partial

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import String, UInt32

from lc_ros.msg import Observation, Places
from lc_ros.protocol.belief import by_place
from lc_ros.ros import qos
from lc_ros.sim.floor.vehicle import BODY_RADIUS
from support.floors import SENSING, both_ways, floor_model

NODES = {0: (-0.3, -0.3), 1: (5.5, 0.7), 2: (6, 6), 3: (-0.2, 5.9)}
LANE = "n1_n2"


def detour_floor(folder):
    """The model, and its file's path."""
    return floor_model(folder, NODES, both_ways([(0, 1), (1, 2), (2, 3), (3, 0)]), keys=SENSING), f"{folder}/floor.yaml"


class Detour:
    """For a fleet that goes only where it is sent."""

    def __init__(self, probe, model, patience=90):
        self._probe, self._model, self._wait = probe, model, partial(probe.wait, patience=patience)
        self.jams, self.beliefs, self.routes, self.deliveries = None, {}, {}, {}
        self.blocked = defaultdict(set)  # the lanes that each robot has called so
        self._goals = {
            robot: probe.create_publisher(PoseStamped, f"/{robot}/goal_pose", qos.LATCHED) for robot in model.fleet
        }
        self._set_jams = probe.create_publisher(String, "/lc/set_jams", qos.LATCHED)
        probe.watch(model.fleet)
        probe.create_subscription(String, "/lc/jams", lambda jams: setattr(self, "jams", jams.data), qos.LATCHED)
        probe.create_subscription(Places, "/amr1/places", lambda m: self.beliefs.update(by_place(m)), qos.LATCHED)
        for robot in model.fleet:
            self._listen_to(robot)

    def _listen_to(self, robot):
        def on_route(path):
            self.routes[robot] = [(stamped.pose.position.x, stamped.pose.position.y) for stamped in path.poses]

        def on_observation(observation):
            if observation.reading == "blocked":
                self.blocked[robot].add(observation.place)

        subscribe = self._probe.create_subscription
        subscribe(Path, f"/{robot}/route", on_route, qos.LATCHED)
        subscribe(
            UInt32, f"/{robot}/deliveries", lambda count: self.deliveries.update({robot: count.data}), qos.LATCHED
        )
        subscribe(Observation, f"/{robot}/observation", on_observation, qos.OBSERVATIONS)

    def jam(self, lanes):
        self._set_jams.publish(String(data=lanes))
        self._wait(f"the jams {lanes!r}", lambda: self.jams == lanes)

    def send(self, robot, node):
        goal = PoseStamped()
        goal.pose.position.x, goal.pose.position.y = map(float, NODES[node])
        self._goals[robot].publish(goal)
        self._wait(f"{robot}'s route to {node}", lambda: self.routes.get(robot, [])[-1:] == [NODES[node]])
        return self.routes[robot]

    def position(self, robot):
        return self._probe.tracks[robot][-1][1][:2]

    def see_amr1_in(self, lane):
        middle = self._model.floor.lanes[lane].middle
        self._wait(f"amr1 in {lane}", lambda: math.dist(self.position("amr1"), middle) < 1.2)

    def see_deliveries(self, amr1, amr2):
        self._wait(f"{amr1} and {amr2} deliveries", lambda: self.deliveries == {"amr1": amr1, "amr2": amr2})

    def see_belief(self, state, certainty=0.95):
        self._wait(f"amr1 believe {state}", lambda: self.beliefs.get(LANE, {}).get(state, 0) > certainty)

    def play(self):
        self.jam("")
        self.see_belief("clear")
        self.blocked.clear()  # the seed's own jams may have been seen
        self.send("amr2", 1)
        self.see_deliveries(0, 1)

        self.jam(LANE)
        self.see_belief("jammed", 0.5)
        assert self.send("amr1", 2) == [NODES[0], NODES[3], NODES[2]]
        self.see_amr1_in("n0_n3")
        self.see_amr1_in("n2_n3")
        assert self.blocked == {"amr2": {LANE}}
        self.see_deliveries(1, 1)

        self.jam("")
        self.see_belief("clear")
        assert self.send("amr1", 0) == [NODES[2], NODES[1], NODES[0]]
        self.see_amr1_in(LANE)
        gaps = []  # to amr2, which stands in its way
        self._wait(
            "amr1 back",
            lambda: gaps.append(math.dist(*map(self.position, self._goals))) or self.deliveries["amr1"] == 2,
        )
        assert 2 * BODY_RADIUS < min(gaps) < 1
        assert set().union(*self.blocked.values()) == {LANE}
