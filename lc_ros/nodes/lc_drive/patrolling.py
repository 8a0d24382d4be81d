"""lc_drive for a robot that is its own variable."""

import math
from time import monotonic
from typing import Any

from lc_ros.model.errors import LcError
from lc_ros.msg import Decision
from lc_ros.nodes.lc_drive.patrol import STOP, Duty, Patrol, Velocity
from lc_ros.nodes.lc_drive.wheels import Wheels
from lc_ros.onboard import names
from lc_ros.onboard.geometry import Pose
from lc_ros.onboard.lidar import Scan
from lc_ros.ros import topics
from lc_ros.ros.dimensions import read_radius, read_stretch
from lc_ros.ros.robot_node import RobotNode


class Patrolling:
    """Turns decisions into motion along the aisles, and stops without fresh ones."""

    def __init__(self, node: RobotNode, wheels: Wheels) -> None:
        self._wheels = wheels
        variable, stretch = node.model.entry(node.robot).variable, read_stretch(node)
        speed = node.positive("speed", 0.5, "Metres per second.")
        slow_speed = node.positive("slow_speed", 0.15, "Metres per second for the slow action.")
        self._duties = {
            node.setting("proceed_action", names.PROCEED, "Patrol the stretch."): Duty(speed),
            node.setting("slow_action", names.SLOW_DOWN, "Patrol it slowly."): Duty(slow_speed),
            node.setting("reroute_action", names.REROUTE, "Take the cross aisle."): Duty(speed, cross_aisle=True),
        }
        if len(self._duties) < 3:
            raise LcError("proceed_action, slow_action and reroute_action must differ")
        if self._duties.keys().isdisjoint(variable.actions):
            raise LcError(
                f"{node.robot} has none of the actions {list(self._duties)}, and would never move; "
                "set proceed_action, slow_action and reroute_action"
            )
        self._patrol = Patrol(stretch, read_radius(node), wheels.horizon)
        self._duty: Duty | None = None
        self._decided_at = -math.inf
        node.listen(Decision, topics.DECISION, self._on_decision)  # not to a latched one, which may be old

    def _on_decision(self, message: Any) -> None:
        self._duty, self._decided_at = None if message.safe else self._duties.get(message.action), monotonic()
        if self._duty is None:
            self._wheels.command(STOP)

    def start_again(self) -> None:
        self._patrol.start_again()

    def steer(self, time: float, pose: Pose, scan: Scan) -> Velocity:
        return self._patrol.steer(self._duty, pose, scan) if self._duty else STOP

    def should_move(self) -> bool:
        return self._duty is not None

    def lacks(self) -> list[str]:
        return ["decisions"] * (monotonic() - self._decided_at > self._wheels.decision_timeout)
