"""An SROS2 policy that lets each lc_node open its own topics and no others. Importable without ROS."""

from __future__ import annotations

from xml.etree import ElementTree

from lc_ros.model.fleet import Model
from lc_ros.ros import topics

_SERVICES = (
    "describe_parameters",
    "get_parameter_types",
    "get_parameters",
    "get_type_description",
    "list_parameters",
    "set_parameters",
    "set_parameters_atomically",
)


def _permissions(model: Model, fleet: str, robot: str) -> list[tuple[str, str, list[str]]]:
    own = topics.robot_namespace(fleet, robot)
    neighbours = ["*"] if model.mobility else model.entry(robot).neighbours  # in a moving fleet, anyone may come near
    publish = [f"{own}/{topics.BELIEF}", f"{own}/{topics.DECISION}", topics.DIAGNOSTICS, "/parameter_events", "/rosout"]
    publish += [topics.heartbeat(fleet, robot), *(topics.link(fleet, robot, other) for other in neighbours)]
    subscribe = [f"{own}/{topics.EVIDENCE}", f"{own}/{topics.NEIGHBOURS}", "/clock"]
    subscribe += [topics.heartbeat(fleet, other) for other in (robot, *neighbours)]
    subscribe += [topics.link(fleet, other, robot) for other in neighbours]
    if model.mobility:
        publish += [topics.beacons(fleet)]
        subscribe += [topics.beacons(fleet), f"{own}/{topics.ODOMETRY}"]
    services = [f"{own}/lc_node/{service}" for service in _SERVICES]
    return [("topic", "publish", publish), ("topic", "subscribe", subscribe), ("service", "reply", services)]


def policy_xml(model: Model, fleet: str) -> str:
    """One enclave per robot, named <fleet>/<robot>/lc_node."""
    topics.check_namespace(fleet)
    policy = ElementTree.Element("policy", version="0.2.0")
    enclaves = ElementTree.SubElement(policy, "enclaves")
    for robot in model.robots:
        own = topics.robot_namespace(fleet, robot)
        profiles = ElementTree.SubElement(
            ElementTree.SubElement(enclaves, "enclave", path=f"{own}/lc_node"), "profiles"
        )
        profile = ElementTree.SubElement(profiles, "profile", ns=own, node="lc_node")
        for kind, verb, names in _permissions(model, fleet, robot):
            group = ElementTree.SubElement(profile, f"{kind}s", {verb: "ALLOW"})
            for name in names:
                ElementTree.SubElement(group, kind).text = name
    ElementTree.indent(policy)
    return ElementTree.tostring(policy, encoding="unicode")
