"""A node's entry on /diagnostics."""

from collections.abc import Callable, Mapping, Sequence
from time import monotonic
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from lc_ros.protocol.timing import REPORT_SECONDS
from lc_ros.ros import qos, topics
from lc_ros.ros.robot_node import RobotNode
from lc_ros.ros.timers import TIMERS


class Health(NamedTuple):
    state: str  # a word or two
    troubles: Sequence[str] = ()
    values: Mapping[str, object] = {}
    is_well: bool = True  # apart from troubles and complaints, which make it a warning too
    is_error: bool = False


class Reporter:
    """Publishes the `health` of one of a robot's executables, with the node's complaints, while anyone listens."""

    def __init__(self, node: RobotNode, executable: str, health: Callable[[], Health]) -> None:
        self._node, self._name, self._health = node, f"{executable}: {node.robot}", health
        self._reports = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, qos.INPUT)
        TIMERS.every(REPORT_SECONDS, self._report)

    def _report(self) -> None:
        if not self._reports.get_subscription_count():
            return
        health, notices = self._health(), self._node.complaints.notices
        troubles = [*health.troubles, *(f"{last.kind}: {last.text}" for last in notices.recent(monotonic()))]
        values = {**health.values, **{f"count of {kind}": count for kind, count in notices.counts.items()}}
        level = DiagnosticStatus.OK if health.is_well and not troubles else DiagnosticStatus.WARN
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if health.is_error else level,
            name=self._name,
            message="; ".join([health.state, *troubles]),
            hardware_id=self._node.robot,
            values=[KeyValue(key=key, value=str(value)) for key, value in {"status": health.state, **values}.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._node.complaints.publish(self._reports, report)
