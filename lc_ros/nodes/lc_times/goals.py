"""Whether the robot is trying to drive, as Nav2, lc_drive or any other stack tells it."""

from collections.abc import Callable

from action_msgs.msg import GoalStatus, GoalStatusArray
from nav_msgs.msg import Path
from std_msgs.msg import Bool

from lc_ros.history.attempts import EdgeTimer
from lc_ros.nodes.lc_times import CONTROLLER, DRIVING, NAVIGATORS
from lc_ros.ros import topics
from lc_ros.ros.robot_node import RobotNode

_ACTIVE = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING)


class Goals:
    """Starts and stops the timer. The source that spoke last decides, but `driving` wins while it has a publisher.

    Of Nav2 it is the controller that counts: a navigator's goal is also active while it plans, waits or docks.
    """

    def __init__(self, node: RobotNode, timer: EdgeTimer, give_up: Callable[[], None]) -> None:
        self._node, self._timer, self._give_up = node, timer, give_up
        self.source = ""  # the topic that decides
        node.listen_and_catch_up(Bool, DRIVING, lambda driving: self._tell(DRIVING, driving.data))
        node.listen_and_catch_up(Path, topics.ROUTE, lambda route: self._tell(topics.ROUTE, bool(route.poses)))
        node.listen_and_catch_up(GoalStatusArray, CONTROLLER, self._on_controller)
        for navigator in NAVIGATORS:
            node.listen_and_catch_up(GoalStatusArray, navigator, lambda _: timer.change_goal())

    def _on_controller(self, statuses: GoalStatusArray) -> None:
        """The list keeps old goals, and each new path aborts the last one. So only the newest can have failed."""
        goals = sorted(statuses.status_list, key=lambda goal: (goal.goal_info.stamp.sec, goal.goal_info.stamp.nanosec))
        is_active = any(goal.status in _ACTIVE for goal in goals)
        self._tell(CONTROLLER, is_active, has_failed=bool(goals) and goals[-1].status == GoalStatus.STATUS_ABORTED)

    def _tell(self, source: str, is_driving: bool, *, has_failed: bool = False) -> None:
        if self.source == DRIVING != source:
            return
        self.source = source
        if is_driving:
            self._timer.set_off()
        elif has_failed and self._timer.is_driving:
            self._give_up()
        else:
            self._timer.stop()

    def check_source(self) -> None:
        """A stack that has ended leaves no goal behind."""
        if self.source and not self._node.count_publishers(self._node.resolve_topic_name(self.source)):
            self.source = ""
            self._timer.stop()
