"""Driving from goal to goal on the right of the lanes, by the route of least expected time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from lc_ros.model.errors import LcError
from lc_ros.model.floor import Edge
from lc_ros.nodes.lc_drive.patrol import STOP, Velocity
from lc_ros.nodes.lc_drive.stations import destinations
from lc_ros.nodes.lc_drive.steering import Steering
from lc_ros.onboard.aisles import Line
from lc_ros.onboard.geometry import Pose
from lc_ros.onboard.lidar import Scan
from lc_ros.onboard.routing import Chances, Router

_PATIENCE = 12.0  # seconds without headway, after which the robot turns back
_LOOKAHEAD = 0.9
_TURN_IN = 0.3  # metres before its track meets the next lane's
_BESIDE_WALLS = 0.3  # metres that its track leaves free
_HEADWAY = 0.2  # metres
_SHUNNED_FOR = 60.0  # seconds, for a lane that it could not get through
_SHUNNING = 1e4  # seconds added to such a lane, which is then taken only if there is no other way
_WORTH_A_CHANGE = 1.0  # seconds that another route must save
_LONGEST_STEP = 0.5  # seconds; a longer time between two calls was not spent trying


class Courier:
    """Carries loads between `stations`, in an order that `seed` fixes. With none, it goes only where it is sent.

    It can change its mind about a lane until it has left the junction. `route` starts with the edge that it is on.
    """

    def __init__(self, router: Router, steering: Steering, stations: Sequence[str], seed: str) -> None:
        self._router, self._steering, self._stations, self._seed = router, steering, stations, seed
        self._floor, self._aisles = router.floor, steering.room.aisles
        self._lines = {edge: Line(edge.path) for edge in router.lane_of}
        self._right = cache(lambda edge: steering.room.keep_right(self._lines[edge], steering.radius + _BESIDE_WALLS))
        self._destinations: Iterator[str] | None = None
        self.goal: str | None = None
        self.deliveries = 0
        self.trouble = ""  # why it stands, if it is not for want of a goal
        self._clock, self._time = 0.0, -math.inf  # seconds of driving, and the last call's time
        self._shunned: dict[str, float] = {}  # until when, by lane
        self._closures: Mapping[str, bool] = {}
        self._times = router.times({})
        self.start_again()

    def start_again(self) -> None:
        """For a robot that may have been put somewhere else."""
        self.route: list[Edge] = []
        self._junction: str | None = None  # that it is in; None on a lane, or if it does not know where it is
        self._furthest, self._furthest_at = 0.0, self._clock
        self._outdated = True

    def believe(self, beliefs: Chances) -> None:
        self._times, self._outdated = self._router.times(beliefs), True

    def obey(self, closures: Mapping[str, bool]) -> None:
        """It enters no lane that is closed, but finishes one that it is on."""
        self._closures, self._outdated = closures, self._outdated or closures != self._closures

    def send_to(self, point: complex) -> str:
        """Makes the nearest end of the nearest lane its goal, in place of the present one, and returns that node."""
        if (lane := self._aisles.nearest_lane(point)) is None:
            raise LcError(f"({point.real:g}, {point.imag:g}) is near no lane")
        goal = self._nearer_end(lane, point)
        start = self._junction or (self.route[0].end if self.route else goal)
        if self._router.route(start, goal, self._times) is None:
            raise LcError(f"there is no way from {start} to {goal}")
        self.goal, self._outdated = goal, True
        return goal

    def steer(self, time: float, pose: Pose, scan: Scan) -> Velocity:
        self._clock += min(max(time - self._time, 0.0), _LONGEST_STEP)
        self._time, at = time, complex(pose.x, pose.y)
        if self._has_strayed(at) and not self._find_itself(at):
            self.trouble = f"({pose.x:.0f}, {pose.y:.0f}) is near no lane; are poses in the frame of the floor?"
            return STOP
        if self.route:
            self._advance(at)
        if self._outdated:
            self._plan()
        if not self.route:
            return STOP
        line, right = self._lines[self.route[0]], self._right(self.route[0])
        along = line.along(at)
        ahead = max(_LOOKAHEAD - abs(at - line.at(along, right)), 0.0)  # far from its track, it makes for that
        aim = line.at(max(along + ahead, min(right, line.length)), right)
        return self._steering.towards(aim, pose, scan)

    def _position(self, node: str) -> complex:
        return complex(*self._floor.nodes[node].position)

    def _nearer_end(self, lane: str, point: complex) -> str:
        return min(self._floor.lanes[lane].ends, key=lambda node: abs(point - self._position(node)))

    def _off_track(self, edge: Edge, at: complex) -> float:
        return abs(at - self._lines[edge].at(self._lines[edge].along(at), self._right(edge)))

    def _has_strayed(self, at: complex) -> bool:
        if self.route:
            return self._off_track(self.route[0], at) > 1.5 * self._aisles.width
        return self._junction is None or abs(at - self._position(self._junction)) > self._aisles.width

    def _find_itself(self, at: complex) -> bool:
        self.start_again()
        if (lane := self._aisles.nearest_lane(at)) is None:
            return False
        node = self._nearer_end(lane, at)
        if abs(at - self._position(node)) < self._aisles.width / 2:
            self._junction = node
        else:
            self.route = [min(self._floor.lanes[lane].edges, key=lambda edge: self._off_track(edge, at))]
        return True

    def _advance(self, at: complex) -> None:
        edge = self.route[0]
        line, lane = self._lines[edge], self._router.lane_of[edge]
        along = line.along(at)
        if along >= max(line.length - self._right(edge) - _TURN_IN, line.length / 2 - 1e-6):
            self._junction, self._outdated = edge.end, True
            self._take(self.route[1:])
            return
        if along > self._aisles.width / 2:
            self._junction = None
        if along > self._furthest + _HEADWAY:
            self._furthest, self._furthest_at = along, self._clock
        elif self._clock - self._furthest_at > _PATIENCE:
            self._shunned[lane], self._furthest_at, self._outdated = self._clock + _SHUNNED_FOR, self._clock, True
            back = [other for other in self._floor.lanes[lane].edges if other.start == edge.end]
            if back and self._junction is None:
                self._take(back[:1])

    def _take(self, route: list[Edge]) -> None:
        if route[:1] != self.route[:1]:
            self._furthest, self._furthest_at = 0.0, self._clock
        self.route = route

    def _plan(self) -> None:
        begun, rest = ([], self.route) if self._junction else (self.route[:1], self.route[1:])
        start = self._junction or begun[0].end
        if self._junction and self._junction == self.goal:
            self.deliveries, self.goal = self.deliveries + 1, None
        if self.goal is None:
            self._destinations = self._destinations or destinations(self._floor, self._stations, start, self._seed)
            self.goal = next((station for station in self._destinations if station != start), None)
        if self.goal is None:
            self.route, self._outdated, self.trouble = [], False, ""
            return

        lane_of = self._router.lane_of
        times = {edge: math.inf if self._closures.get(lane_of[edge]) else time for edge, time in self._times.items()}
        for lane in (lane for lane, until in self._shunned.items() if until > self._clock):
            times.update({edge: times[edge] + _SHUNNING for edge in self._floor.lanes[lane].edges})
        best = self._router.route(start, self.goal, times)
        self._outdated, self.trouble = False, f"there is no way from {start} to {self.goal}" if best is None else ""
        if best and rest and rest[-1].end == self.goal:
            saving = sum(times[edge] for edge in rest) - sum(times[edge] for edge in best)
            best = best if saving > _WORTH_A_CHANGE else rest
        self._take(begun + (best or []))
