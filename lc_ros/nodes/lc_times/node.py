"""lc_times: observes each lane by the time that the robot takes to drive it, or by its being held up there."""

import math
from collections import Counter
from contextlib import suppress
from typing import Any

from lc_ros import msg
from lc_ros.history.attempts import ARRIVED, FAILED, PATIENCE, STUCK, TURNED_BACK, Attempt, EdgeTimer
from lc_ros.history.slowness import TimeSensor, as_learnt, slowdowns_of, usual_at
from lc_ros.model.floor import AISLE_WIDTH
from lc_ros.nodes.lc_times import CONTROLLER, DRIVING, timed_floor
from lc_ros.nodes.lc_times.goals import Goals
from lc_ros.onboard.localisation import Located
from lc_ros.ros import qos, topics
from lc_ros.ros.diagnostics import Health, Reporter
from lc_ros.ros.robot_node import RobotNode
from lc_ros.ros.timers import TIMERS

_SPEED = 0.5  # metres a second, as Nav2 comes
_TICK_SECONDS = 0.25
_LATEST = 5.0  # seconds by which a pose may be late
_HELD_BACK = 0.7  # of the robot's speed; a lower limit would pass for a jam


class LaneTiming:
    def __init__(self, node: RobotNode) -> None:
        self._node, floor = node, timed_floor(node.model)
        self._speed = node.positive("speed", _SPEED, "Metres per second on a clear lane, roughly.")
        width = node.positive("aisle_width", AISLE_WIDTH, "Metres between the racks.")
        patience = node.positive("stuck_after", PATIENCE, "Seconds without headway, after which the robot is stuck.")
        self._timer = EdgeTimer(floor, node.robot, self._speed, width / 2, patience)
        self._sensor = TimeSensor(as_learnt(usual_at(self._speed, floor, slowdowns_of(node.model)), node.model))
        self._located: Located | None = None
        self._located_at = -math.inf  # on the node's clock
        self._is_held_back = False
        self._outcomes = Counter(dict.fromkeys((ARRIVED, STUCK, FAILED, TURNED_BACK), 0))

        self._observations = node.create_publisher(msg.Observation, topics.OBSERVATION, qos.OBSERVATIONS)
        self._goals = Goals(node, self._timer, give_up=lambda: self._tell(self._timer.give_up()))
        with suppress(ImportError):  # without Nav2 there are no limits
            from nav2_msgs.msg import SpeedLimit

            node.listen(SpeedLimit, topics.SPEED_LIMIT, self._on_limit)
        node.follow_pose(self._on_pose)
        TIMERS.every(_TICK_SECONDS, self._tick)
        Reporter(node, "lc_times", self._health)

    def _now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds / 1e9)

    def _on_limit(self, limit: Any) -> None:
        """lc_nav2 slows the robot where it believes in a jam, which must not then confirm itself."""
        full = 100.0 if limit.percentage else self._speed / self._sensor.pace
        self._is_held_back = 0 < limit.speed_limit < _HELD_BACK * full

    def _on_pose(self, located: Located) -> None:
        """Between poses that hold, time goes by the node's clock. So they must be on that clock too."""
        self._located, self._located_at = located, self._now()
        is_off_the_clock = located.held and abs(self._located_at - located.time) > _LATEST
        if located.anew:
            self._timer.forget()
        if self._is_held_back:
            self._timer.excuse()
        self._timer.heading = located.pose.heading
        self._tell(self._timer.move(self._located_at if is_off_the_clock else located.time, located.pose.place(0)))

    def _tick(self) -> None:
        if self._now() < self._located_at - _LATEST:  # the clock was set back
            self._located = None
            self._timer.forget()
        if self._located and self._located.held:
            self._tell(self._timer.wait(self._now()))

    def _tell(self, attempts: list[Attempt]) -> None:
        for attempt in attempts:
            self._goals.check_source()
            if attempt.outcome == STUCK and (self._is_held_back or not self._timer.is_driving):
                continue
            self._outcomes[attempt.outcome] += 1
            for lane, evidence in self._sensor.observe(attempt).items():
                observation = msg.Observation(place=lane, likelihood=evidence.likelihood or [])
                self._node.complaints.publish(self._observations, observation)

    def _silence(self) -> str:
        """Why nothing is reported, if that is so."""
        if not self._located or not (self._located.held or self._now() - self._located_at < _LATEST):
            return "no pose in the map's frame"
        if not self._goals.source:
            return f"nothing has said whether the robot has a goal, on {CONTROLLER}, {topics.ROUTE} or {DRIVING}"
        return "the robot is slow in every lane, so the fault is taken to be its own" if self._sensor.is_suspect else ""

    def _health(self) -> Health:
        self._goals.check_source()
        silence = self._silence()
        values = {
            "goals from": self._goals.source,
            "usual speed (m/s)": f"{self._speed / self._sensor.pace:.2f}",
            "held back by a speed limit": self._is_held_back,
            "jumps of the pose": self._timer.jumps,
            **self._outcomes,
        }
        state = "silent" if silence else "timing" if self._timer.is_driving else "no goal"
        return Health(state, [silence] if silence else [], values)


start = LaneTiming
