"""What every per-robot node shares: its namespace, its model, its pose, and checked, described parameters."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable
from typing import TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from lc_ros.model.errors import LcError, warnings_to
from lc_ros.onboard.localisation import Located
from lc_ros.protocol.wire import Refusal
from lc_ros.ros import topics
from lc_ros.ros.parameters import TYPE_SERVICE, Placement, placements
from lc_ros.ros.security import enclave_warning
from lc_ros.ros.session import serve

T = TypeVar("T", bool, int, float, str)

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text (quote it)"}


class RobotNode(Node):
    """A node in the namespace <fleet>/<robot>."""

    def __init__(self, placement: Placement) -> None:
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
        self.placement = placement
        self.setting("model", "", "The fleet's model file, or one with only this robot's entry and links.")
        self.setting("robot", "", "This robot's name. Several, joined by commas, share the process.")
        self.logs_model_warnings = self.setting("log_model_warnings", True, "Log what a reader had to guess.")
        self.map_frame = self.setting("map_frame", "map", "The frame of the model's positions.")
        self._base_frame = self.setting("base_frame", "", "If set, poses come from tf. {robot} is the robot's name.")

    def setting(self, name: str, default: T, description: str) -> T:
        """Declare a read-only parameter and return its value. A whole number will do for a float."""
        descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
        value, kind = self.declare_parameter(name, default, descriptor).value, type(default)
        if type(value) is not kind and (kind, type(value)) != (float, int):
            raise LcError(f"the parameter {name} must be {_KINDS[kind]}, not {value!r}")
        return kind(value)

    def positive(self, name: str, default: float, description: str, most: float = math.inf) -> float:
        """A setting that is a number above 0."""
        value = self.setting(name, float(default), description)
        if not (0 < value <= most and math.isfinite(value)):
            bound = f"at most {most:g}" if most < math.inf else "finite"
            raise LcError(f"the parameter {name} must be above 0 and {bound}, not {value:g}")
        return value

    def follow_pose(
        self, on_pose: Callable[[Located], None], on_fault: Callable[[Refusal], None], *, needs_heading: bool = True
    ) -> None:
        from lc_ros.ros.poses import Frames, Poses  # slow to import, and most lc_nodes do without

        frames = Frames(map=self.map_frame, base=self._base_frame)
        Poses(self, self.get_namespace(), frames, on_pose=on_pose, on_fault=on_fault, needs_heading=needs_heading)


def serve_robots(node_name: str, make_node: Callable[[Placement], RobotNode]) -> int:
    """The whole main() of a per-robot executable: one node for each robot named. Returns the exit status."""

    def make_nodes() -> list[RobotNode]:
        nodes: list[RobotNode] = []
        doubts: list[str] = []
        with warnings_to(doubts.append), placements(node_name) as wanted:
            for placement in wanted:
                nodes.append(make_node(placement))
                placement.refuse_unknown(nodes[-1].get_parameters_by_prefix(""))
        log = nodes[0].get_logger()
        for doubt in doubts if nodes[0].logs_model_warnings else ():
            log.warning(doubt)
        if insecure := enclave_warning(sys.argv, os.environ):
            log.warning(insecure)
        return nodes

    return serve(node_name, make_nodes)
