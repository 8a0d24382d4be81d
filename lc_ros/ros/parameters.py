"""Which robots a process serves, and the parameters that ROS's arguments give to each one's node.

A node's namespace depends on its `robot` parameter, and which sections of a parameter file apply depends on that
namespace. So short-lived nodes ask ROS first.
"""

import difflib
import os
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from lc_ros.formats.load import load_model
from lc_ros.model.errors import LcError
from lc_ros.model.model import Model
from lc_ros.model.names import is_slip
from lc_ros.ros import topics

TYPE_SERVICE = "start_type_description_service"  # ROS's own, after Humble

_NO_SERVICES_FROM = 10  # robots in one process; the discovery of hundreds of nodes' services would take minutes


@dataclass(frozen=True)
class Placement:
    """Which robot a node serves, and with what."""

    node_name: str
    fleet: str  # the namespace that holds the robots' namespaces
    robot: str
    model: Model
    parameters: Mapping[str, Any]
    for_other_nodes: Collection[str]  # names among them that stand under /** in a file, and so may be another node's
    with_services: bool  # for parameters, and /rosout

    def refuse_unknown(self, known: Collection[str]) -> None:
        """What may be another node's is passed over, unless it is a slip for one of ours that was not given."""
        not_given = [name for name in known if name not in self.parameters]
        for name in self.parameters:
            if name in known or name == TYPE_SERVICE or name.startswith("qos_overrides."):
                continue
            hint = ""
            if name not in self.for_other_nodes:
                close = difflib.get_close_matches(name, known, n=1)
                hint = f"did you mean {close[0]}?" if close else f"its parameters are {', '.join(sorted(known))}"
            elif meant := next((ours for ours in not_given if is_slip(name, ours)), None):
                hint = f"did you mean {meant}? If it is another node's, move it from /** to that node's section"
            if hint:
                raise LcError(f"there is no parameter {name!r} for {self.robot}; {hint}")


def fixed_parameter(node: Node, name: str, default: object, description: str) -> Any:
    """Declare a read-only parameter of a node that serves no one robot, and return its value."""
    return node.declare_parameter(name, default, ParameterDescriptor(description=description, read_only=True)).value


@contextmanager
def _probe(name: str, *remappings: str) -> Iterator[Node]:
    probe = Node(
        name,
        cli_args=["--ros-args", *(word for rule in remappings for word in ("-r", rule))],
        start_parameter_services=False,
        enable_rosout=False,
        automatically_declare_parameters_from_overrides=True,
        parameter_overrides=[Parameter(TYPE_SERVICE, value=False)],
    )
    try:
        yield probe
    finally:
        probe.destroy_node()


def _on_the_command_line() -> set[str]:
    """The names given with -p, which are meant for this process alone."""
    return {rule.partition(":=")[0] for flag, rule in pairwise(sys.argv) if flag in ("-p", "--param")}


def _given(probe: Node) -> dict[str, Any]:
    return {name: given.value for name, given in probe.get_parameters_by_prefix("").items() if name != TYPE_SERVICE}


@contextmanager
def placements(node_name: str) -> Iterator[list[Placement]]:
    """Make the nodes inside this block, which keeps one probe alive: the DDS participant goes with the last node.

    That probe has a name of its own, since the ROS graph gives the topics of two nodes of one name to the first.
    """
    with _probe(node_name, f"__node:=_lc_probe_{os.getpid()}") as anonymous:
        yield list(_place(node_name, for_any_node=_given(anonymous)))


def _place(node_name: str, for_any_node: Mapping[str, Any]) -> Iterator[Placement]:
    with _probe(node_name) as as_started:
        for_process, node_name, fleet = _given(as_started), as_started.get_name(), as_started.get_namespace()
    above, _, last = fleet.rpartition("/")
    usage = LcError(
        f"give a model file and a robot's name, both as text: {node_name} --ros-args -p model:=FILE -p robot:=NAME"
    )
    given = for_process.get("robot", last)
    if not (isinstance(given, str) and given):
        raise usage
    names, has_file = given.split(","), "--params-file" in sys.argv

    @cache
    def load(path: str) -> Model:
        return load_model(path, robot=names[0])

    def spell(name: str, parameters: Mapping[str, Any]) -> tuple[Model, str]:
        if not (isinstance(path := parameters.get("model"), str) and path):
            raise usage
        model = load(path)
        return model, model.member(name)  # refuses an unknown robot

    def parameters_of(robot: str) -> dict[str, Any]:
        if not has_file:
            return for_process
        namespace = topics.robot_namespace(fleet, robot)
        topics.check_namespace(namespace)
        with _probe(node_name, f"__ns:={namespace}") as as_placed:
            own = _given(as_placed)
        return for_process | {name: value for name, value in own.items() if value != for_any_node.get(name)}

    robots = [spell(name, for_process)[1] for name in names] if "model" in for_process else names
    if [last] in (names, robots):  # already in the robot's own namespace
        fleet = above or "/"
    for name in robots:
        parameters = parameters_of(name)
        model, robot = spell(name, parameters)
        yield Placement(
            node_name=node_name,
            fleet=fleet,
            robot=robot,
            model=model,
            parameters=parameters,
            for_other_nodes=for_any_node.keys() - _on_the_command_line(),
            with_services=len(names) < _NO_SERVICES_FROM,
        )
