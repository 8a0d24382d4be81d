"""An SROS2 policy that lets each of a robot's nodes open its own topics and no others. Importable without ROS."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module
from xml.etree import ElementTree

from lc_ros.model.model import Model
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


def _add_profile(profiles: ElementTree.Element, own: str, node: str, opened: topics.Opened) -> None:
    profile = ElementTree.SubElement(profiles, "profile", ns=own, node=node)
    for kind, verb, allowed in (
        ("topic", "publish", [*opened.publish, "/parameter_events", "/rosout"]),
        ("topic", "subscribe", [*opened.subscribe, "/clock"]),
        ("service", "reply", [f"{own}/{node}/{service}" for service in _SERVICES]),
        ("service", "request", opened.request),
    ):
        if allowed:
            group = ElementTree.SubElement(profile, f"{kind}s", {verb: "ALLOW"})
            for name in allowed:
                ElementTree.SubElement(group, kind).text = name if name.startswith("/") else f"{own}/{name}"


def policy_xml(model: Model, fleet: str, nodes: Sequence[str] = ()) -> str:
    """One enclave per robot, named <fleet>/<robot>/lc_node, which its other `nodes` share."""
    topics.check_namespace(fleet)
    policy = ElementTree.Element("policy", version="0.2.0")
    enclaves = ElementTree.SubElement(policy, "enclaves")
    for robot in model.members:
        own = topics.robot_namespace(fleet, robot)
        enclave = ElementTree.SubElement(enclaves, "enclave", path=f"{own}/lc_node")
        profiles = ElementTree.SubElement(enclave, "profiles")
        for node in dict.fromkeys(["lc_node", *nodes]):
            opened = import_module(f"lc_ros.nodes.{node}").opens(model, fleet, robot)
            _add_profile(profiles, own, node, opened)
    ElementTree.indent(policy)
    return ElementTree.tostring(policy, encoding="unicode")
