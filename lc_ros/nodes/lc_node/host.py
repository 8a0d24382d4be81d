"""What lc_node does in either arrangement: step a state machine at each message and alarm, and outlive any of them."""

from __future__ import annotations

import json
import math
import threading
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from time import monotonic
from typing import TYPE_CHECKING, Any

from rclpy.duration import Duration
from std_msgs.msg import String

from lc_ros import msg
from lc_ros.model.model import Settings
from lc_ros.onboard.localisation import Located
from lc_ros.protocol import wire
from lc_ros.protocol.interface import Event, Leaving, Moved, Output
from lc_ros.protocol.per_variable.core import Core
from lc_ros.protocol.places.member import Member
from lc_ros.protocol.timing import Timing
from lc_ros.ros import cdr, convert, qos, topics
from lc_ros.ros.complaints import Complaints
from lc_ros.ros.diagnostics import Health, Reporter
from lc_ros.ros.inputs import Input
from lc_ros.ros.robot_node import RobotNode
from lc_ros.ros.timers import TIMERS

if TYPE_CHECKING:
    from lc_ros.ros.poses import Poses

SMALL_MESSAGE = 2**17  # bytes; the limit on every topic but the links
_GOODBYE_SECONDS, _POSITION_SECONDS = 0.5, 0.25


@cache  # one for all the nodes of a process
def _goodbye_deadline() -> float:
    return monotonic() + _GOODBYE_SECONDS


def declare_timing(node: RobotNode) -> Timing:
    return Timing(
        heartbeat=node.setting("heartbeat", Timing.heartbeat, "Seconds between heartbeats."),
        timeout=node.setting("timeout", Timing.timeout, "Seconds of silence after which a neighbour is gone."),
    )


def declare_settings(node: RobotNode, budget: int) -> Settings:
    given = node.model.settings
    return replace(
        given,
        method=node.setting("method", given.method, "local, conditioning, bounded, loopy or trw."),
        max_table=node.setting("max_table", given.max_table or budget, "The table budget, in entries."),
        minimize=node.setting("minimize", given.minimize, "What this robot's plans minimise: latency or table."),
        joint=node.setting("joint", given.joint, "Decide from the fleet's best joint assignment."),
        insist_on_exact=node.setting(
            "insist_on_exact", given.insist_on_exact, "Stay pending rather than publish an approximate belief."
        ),
    )


class Host:
    """Its owner opens the arrangement's topics through it, and then calls `start`.

    `carry_out` does all that a step asks but for the jobs and the beacon. `status` gives the entry on /diagnostics.
    """

    def __init__(
        self,
        node: RobotNode,
        core: Core | Member,
        timing: Timing,
        carry_out: Callable[[Output], None],
        status: Callable[[Counter[str]], Health],
    ) -> None:
        self._node, self._core, self._timing, self._carry_out, self._status = node, core, timing, carry_out, status
        node.complaints = self._complaints = Complaints(node, core.notices)  # so that diagnostics count them all
        self.publish = self._complaints.publish
        self._traffic = Counter({"bytes sent": 0, "bytes received": 0, "messages sent": 0, "messages received": 0})
        self._alarm = math.inf
        self._located: Located | None = None
        self.decisions = self._node.create_publisher(msg.Decision, topics.DECISION, qos.LATCHED)

    def start(self) -> None:
        Reporter(self._node, "lc_node", partial(self._status, self._traffic))
        self._node.if_allowed(self._answer_questions)
        self._node.on_close(self._say_goodbye)
        self._step(lambda: None)

    # Events

    def receive(self, topic: str, read: Callable[[bytes], Event], limit: int, raw: bytes) -> None:
        TIMERS.catch_up = True
        self._step(partial(self._read, topic, read, limit, raw))

    def _read(self, topic: str, read: Callable[[bytes], Event], limit: int, raw: bytes) -> Event:
        """Messages are decoded here and not by the executor, so that one which cannot be decoded is merely refused."""
        self._traffic["bytes received"] += len(raw)
        self._traffic["messages received"] += 1
        if len(raw) > limit:
            raise wire.Refusal("oversized", f"refused {len(raw):,} bytes on {topic}; the limit is {limit:,}")
        try:
            return read(raw)
        except cdr.Undecodable as error:
            raise wire.Refusal("undecodable", f"refused a message on {topic}: {error}") from None

    def subscribe(
        self, kind: Any, topic: str, profile: Any, read: Callable[[bytes], Event], limit: int = SMALL_MESSAGE
    ) -> Any:
        return self._node.create_subscription(kind, topic, partial(self.receive, topic, read, limit), profile, raw=True)

    def take_input(self, kind: Any, topic: str, read: Callable[[float, bytes], Event], **options: Any) -> Input:
        def deliver(raw: bytes, age: float) -> None:
            self.receive(topic, partial(read, age), SMALL_MESSAGE, raw)

        return Input(self._node, kind, topic, deliver, **options)

    def exchange_beacons(self) -> None:
        self._beacons = self._node.create_publisher(msg.Beacon, topics.beacons(self._node.fleet), qos.LOSSY)
        self.subscribe(msg.Beacon, topics.beacons(self._node.fleet), qos.SHARED, convert.read_beacon)

    def follow_position(self) -> Poses:
        self._node.if_allowed(self._tell_position)
        return self._node.follow_pose(self._move, rough=True)

    def _move(self, located: Located) -> None:
        self._located = located
        self._step(partial(Moved, x=located.pose.x, y=located.pose.y))

    def _step(self, event: Callable[[], Event]) -> None:
        """Every callback comes through here: make the event, step the Core, and do what it asks."""
        now, clock, notices = monotonic(), self._node.get_clock(), self._core.notices
        wake = now + self._timing.heartbeat
        try:
            date = clock.now().nanoseconds / 1e9
            out = self._core.step(event(), now, date if clock.ros_time_is_active else now, date)
            wake = out.wake
            for job in out.jobs:
                threading.Thread(target=job.run, daemon=True).start()
            self._carry_out(out)
            if out.beacon:
                self.publish(self._beacons, convert.write_beacon(out.beacon))
        except wire.Refusal as refusal:
            notices.add(refusal.kind, str(refusal), now)
        except Exception:  # a robot must go on, whatever it was sent
            notices.add("internal_error", " ".join(traceback.format_exc(limit=-2).split()), now)
        self._complaints.log()
        if wake < self._alarm:
            self._alarm = wake
            TIMERS.at(wake, partial(self._ring, wake))

    def _ring(self, alarm: float) -> None:
        if alarm == self._alarm:  # else an earlier one has replaced it
            self._alarm = math.inf
            self._step(lambda: None)

    # Output

    def send(self, publisher: Any, raw: bytes) -> None:
        self._traffic["bytes sent"] += len(raw)
        self._traffic["messages sent"] += 1
        self.publish(publisher, raw)

    def _tell_position(self) -> None:
        """Only while a viewer listens, for whom a whole fleet's odometry would be too much."""
        from geometry_msgs.msg import Point

        def tell() -> None:
            if self._located and positions.get_subscription_count():
                self.publish(positions, Point(x=self._located.pose.x, y=self._located.pose.y))

        positions = self._node.create_publisher(Point, topics.POSITION, qos.LOSSY)
        TIMERS.every(_POSITION_SECONDS, tell)

    def _answer_questions(self) -> None:
        """A viewer names a place, and is told why this robot believes what it does."""

        def answer(raw: bytes) -> None:
            self.publish(answers, String(data=json.dumps(self._core.explain(cdr.decode(raw, String).data))))

        answers = self._node.create_publisher(String, topics.ANSWER, qos.LOSSY)
        self.subscribe(String, topics.QUESTION, qos.LOSSY, answer)

    def _say_goodbye(self) -> None:
        """So that neither the neighbours nor the robot's own driver wait for a timeout."""
        self._step(Leaving)
        # A subscriber drops what it has not yet read of a publisher that is gone.
        self.decisions.wait_for_all_acked(Duration(seconds=max(_goodbye_deadline() - monotonic(), 0.0)))
