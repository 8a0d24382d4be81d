"""What every per-robot node shares: its namespace, its model, and checked, described parameters."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from lc_ros.model.errors import LcError
from lc_ros.model.fleet import Model
from lc_ros.model.load import load_model
from lc_ros.ros import topics
from lc_ros.ros.session import serve

T = TypeVar("T", bool, int, float, str)

_LEAN_FROM = 10  # robots in one process from which nodes do without services, whose discovery would take minutes
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text (quote it)"}


@dataclass(frozen=True)
class Placement:
    """Which robot a node serves, and with what."""

    node_name: str
    fleet: str  # the namespace that holds the robots' namespaces
    robot: str
    model: Model
    parameters: Mapping[str, Any]
    lean: bool


class RobotNode(Node):
    """A node in the namespace <fleet>/<robot>."""

    def __init__(self, placement: Placement) -> None:
        namespace = topics.robot_namespace(placement.fleet, placement.robot)
        given = {**placement.parameters, "robot": placement.robot}
        if placement.lean:
            given["start_type_description_service"] = False
        super().__init__(
            placement.node_name,
            cli_args=["--ros-args", "-r", f"__ns:={namespace}"],  # unlike `namespace`, this outranks a launch file's
            parameter_overrides=[Parameter(name, value=value) for name, value in given.items()],
            start_parameter_services=not placement.lean,
            enable_rosout=not placement.lean,
        )
        self.placement = placement
        self.setting("model", "", "The fleet's model file, or one with only this robot's entry and links.")
        self.setting("robot", "", "This robot's name. Several, joined by commas, share the process.")

    def setting(self, name: str, default: T, description: str) -> T:
        """Declare a read-only parameter and return its value. A whole number will do for a float."""
        descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
        value, kind = self.declare_parameter(name, default, descriptor).value, type(default)
        if type(value) is not kind and (kind, type(value)) != (float, int):
            raise LcError(f"the parameter {name} must be {_KINDS[kind]}, not {value!r}")
        return kind(value)

    def refuse_unknown_parameters(self) -> None:
        known = list(self.get_parameters_by_prefix(""))
        for name in self.placement.parameters:
            if name not in known and not name.startswith("qos_overrides."):
                close = difflib.get_close_matches(name, known, n=1)
                hint = f"did you mean {close[0]}?" if close else f"its parameters are {', '.join(sorted(known))}"
                raise LcError(f"there is no parameter {name!r}; {hint}")


def _placements(probe: Node) -> list[Placement]:
    parameters = {name: parameter.value for name, parameter in probe.get_parameters_by_prefix("").items()}
    del parameters["start_type_description_service"]
    node_name, fleet = probe.get_name(), probe.get_namespace()

    above, _, last = fleet.rpartition("/")
    path, names = parameters.get("model"), parameters.get("robot", last)
    if not (isinstance(path, str) and isinstance(names, str) and path and names):
        raise LcError(
            f"give a model file and a robot's name, both as text: {node_name} --ros-args -p model:=FILE -p robot:=NAME"
        )
    if names == last:  # already in the robot's own namespace
        fleet = above or "/"
    robots = names.split(",")
    model = load_model(path, robot=robots[0])
    return [Placement(node_name, fleet, robot, model, parameters, len(robots) >= _LEAN_FROM) for robot in robots]


def serve_robots(node_name: str, make_node: Callable[[Placement], RobotNode]) -> int:
    """The whole main() of a per-robot executable: one node for each robot named. Returns the exit status."""

    def make_nodes() -> list[RobotNode]:
        # A node's namespace depends on its `robot` parameter, so a short-lived node reads the parameters first.
        probe = Node(
            node_name,
            start_parameter_services=False,
            enable_rosout=False,
            automatically_declare_parameters_from_overrides=True,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        nodes = []
        for placement in _placements(probe):
            placement.model.entry(placement.robot)  # refuses an unknown robot before ROS sees its name
            nodes.append(make_node(placement))
            nodes[-1].refuse_unknown_parameters()
        probe.destroy_node()  # only now: the DDS participant goes with a process's last node
        return nodes

    return serve(node_name, make_nodes)
