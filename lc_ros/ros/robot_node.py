"""The ROS node that each of a robot's executables fills with its own parts."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from lc_ros.model.errors import LcError, warnings_to
from lc_ros.onboard.localisation import Located
from lc_ros.ros import qos, topics
from lc_ros.ros.complaints import Complaints
from lc_ros.ros.inputs import Input
from lc_ros.ros.parameters import TYPE_SERVICE, Placement, placements
from lc_ros.ros.security import enclave_warning
from lc_ros.ros.session import serve

if TYPE_CHECKING:
    from lc_ros.ros.poses import Poses

T = TypeVar("T", bool, int, float, str)

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text (quote it)"}


class RobotNode(Node):
    """A node in the namespace <fleet>/<robot>. It gives its parts the model, checked parameters and the pose."""

    def __init__(self, placement: Placement) -> None:
        self._closing: list[Callable[[], object]] = []
        namespace = topics.robot_namespace(placement.fleet, placement.robot)
        given = {**placement.parameters, "robot": placement.robot}
        if not placement.with_services:
            given[TYPE_SERVICE] = False
        super().__init__(
            placement.node_name,
            cli_args=["--ros-args", "-r", f"__ns:={namespace}"],  # unlike `namespace`, this outranks a launch file's
            parameter_overrides=[Parameter(name, value=value) for name, value in given.items()],
            start_parameter_services=placement.with_services,
            enable_rosout=placement.with_services,
        )
        self.fleet, self.robot, self.model = placement.fleet, placement.robot, placement.model
        self.complaints = Complaints(self)
        self.setting("model", "", "The fleet's model file, or one with only this robot's entry and links.")
        self.setting("robot", "", "This robot's name. Several, joined by commas, share the process.")
        self.logs_model_warnings = self.setting("log_model_warnings", True, "Log what a reader had to guess.")
        self.map_frame = self.setting("map_frame", "map", "The frame of the model's positions.")
        self._base_frame = self.setting("base_frame", "", "If set, poses come from tf. {robot} is the robot's name.")

    def setting(self, name: str, default: T, description: str) -> T:
        """Declare a read-only parameter and return its value. A whole number will do for a float."""
        value, kind = self._declare(name, default, description), type(default)
        if type(value) is not kind and (kind, type(value)) != (float, int):
            raise LcError(f"the parameter {name} must be {_KINDS[kind]}, not {value!r}")
        return kind(value)

    def _declare(self, name: str, default: object, description: str) -> Any:
        if self.has_parameter(name):  # by another part
            return self.get_parameter(name).value
        descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
        return self.declare_parameter(name, default, descriptor).value

    def numbers(self, name: str, description: str) -> list[float]:
        """A setting that is a list of numbers, empty by default. It may also be given as text."""
        value = self._declare(name, "", description)
        with suppress(TypeError, ValueError):
            parts = value.strip("[] ").replace(",", " ").split() if isinstance(value, str) else value
            if all(map(math.isfinite, numbers := [float(part) for part in parts])):
                return numbers
        raise LcError(f"the parameter {name} must be a list of numbers, not {value!r}")

    def positive(self, name: str, default: float, description: str, most: float = math.inf) -> float:
        """A setting that is a number above 0."""
        value = self.setting(name, float(default), description)
        if not (0 < value <= most and math.isfinite(value)):
            bound = f"at most {most:g}" if most < math.inf else "finite"
            raise LcError(f"the parameter {name} must be above 0 and {bound}, not {value:g}")
        return value

    def listen(self, kind: Any, topic: str, hear: Callable[[Any], object], profile: Any = qos.INPUT) -> None:
        self.create_subscription(kind, topic, self.complaints.guard(topic, kind, hear), profile, raw=True)

    def listen_and_catch_up(self, kind: Any, topic: str, hear: Callable[[Any], object]) -> Input:
        """As `listen`, but it also hears the last message of a latched publisher."""
        receive = self.complaints.guard(topic, kind, hear)
        return Input(self, kind, self.resolve_topic_name(topic), lambda serialised, age: receive(serialised))

    def follow_pose(self, on_pose: Callable[[Located], None], *, rough: bool = False) -> Poses:
        from lc_ros.ros.poses import Frames, Poses  # slow to import, and most lc_nodes do without

        frames = Frames(map=self.map_frame, base=self._base_frame)
        return Poses(self, self.get_namespace(), frames, on_pose=on_pose, on_fault=self.complaints.add, rough=rough)

    def if_allowed(self, open_topics: Callable[[], Any]) -> Any:
        """For topics that the node can do without, and that the keys from an older security policy do not cover."""
        return self.complaints.outlive("not_allowed", open_topics)

    def on_close(self, last_word: Callable[[], object]) -> None:
        """Call this as the node ends, while it can still publish."""
        self._closing.append(last_word)

    def destroy_node(self) -> None:
        while self._closing:
            self.complaints.outlive("closing", self._closing.pop(0))
        super().destroy_node()


def serve_robots(node_name: str, start: Callable[[RobotNode], object]) -> int:
    """The whole main() of a per-robot executable: one node for each robot named. Returns the exit status."""

    def make_nodes() -> list[RobotNode]:
        nodes: list[RobotNode] = []
        doubts: list[str] = []
        with warnings_to(doubts.append), placements(node_name) as wanted:
            for placement in wanted:
                nodes.append(RobotNode(placement))
                start(nodes[-1])
                placement.refuse_unknown(nodes[-1].get_parameters_by_prefix(""))
        log = nodes[0].get_logger()
        for doubt in doubts if nodes[0].logs_model_warnings else ():
            log.warning(doubt)
        if insecure := enclave_warning(sys.argv, os.environ):
            log.warning(insecure)
        return nodes

    return serve(node_name, make_nodes)
