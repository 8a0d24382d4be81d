"""An SROS2 policy that lets each node open its own topics and no others. Importable without ROS."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from posixpath import join
from xml.etree import ElementTree

from lc_ros.model.errors import ModelError
from lc_ros.model.model import Model
from lc_ros.model.names import Names
from lc_ros.nodes import EXECUTABLES
from lc_ros.ros import topics
from lc_ros.ros.topics import Opened, robot_namespace

ROLES = ("client", "viewer", "operator")

_CLIENT = Opened([topics.EVIDENCE, topics.OBSERVATION], subscribe=[topics.BELIEF, topics.PLACES, topics.DECISION])

Profile = tuple[str, str, Opened]  # a node's namespace, its name, and what it may open


def policy_xml(
    model: Model, fleet: str, nodes: Sequence[str] = (), roles: Collection[str] = (), relay: str = ""
) -> str:
    """An enclave for each robot, which its other `nodes` share, and those of `roles`.

    If a robot is named as the `relay`, no other may pass on an operator's orders, and so none can make one up.
    """
    topics.check_namespace(fleet)
    if relay and relay not in model.fleet:
        raise ModelError(f"the relay must be in the model's `fleet`: {Names('robot', model.fleet).complaint(relay)}")
    policy = ElementTree.Element("policy", version="0.2.0")
    enclaves = ElementTree.SubElement(policy, "enclaves")
    for path, allowed in _enclaves(model, fleet, nodes, roles, relay):
        profiles = ElementTree.SubElement(ElementTree.SubElement(enclaves, "enclave", path=path), "profiles")
        for profile in allowed:
            _add_profile(profiles, *profile)
    ElementTree.indent(policy)
    return ElementTree.tostring(policy, encoding="unicode")


def _enclaves(
    model: Model, fleet: str, nodes: Sequence[str], roles: Collection[str], relay: str
) -> Iterator[tuple[str, list[Profile]]]:
    for robot in model.members:
        own, profiles = robot_namespace(fleet, robot), []
        for node in dict.fromkeys(["lc_node", *nodes]):
            opened = _opens(node, model, fleet, robot)
            publish = [name for name in opened.publish if name != topics.relays(fleet) or relay in ("", robot)]
            profiles.append((own, node, opened._replace(publish=publish)))
        yield f"{own}/lc_node", profiles
        if "client" in roles:
            yield f"{own}/client", [(own, "lc_client_*", _CLIENT)]
    shared, any_robot = robot_namespace(fleet, "lc"), robot_namespace(fleet, "*")
    viewers = [("/", node, _viewed(model, fleet)) for node in ("lc_listener_*", "_ros2cli_*")]
    if "viewer" in roles:
        yield f"{shared}/viewer", viewers
    if "operator" in roles:
        desk = join("/", fleet.strip("/")), "lc_client_*", Opened(publish=[topics.orders(fleet)], subscribe=[])
        yield f"{shared}/operator", [*viewers, (any_robot, "lc_client_*", _CLIENT), desk]


def _opens(node: str, model: Model, fleet: str, robot: str) -> Opened:
    opened: Opened = import_module(f"lc_ros.nodes.{node}").opens(model, fleet, robot)
    return opened


def _viewed(model: Model, fleet: str) -> Opened:
    """A viewer may hear whatever a node of any robot does, but for what one robot sends to its neighbours."""
    markers = topics.markers(fleet), topics.markers(fleet) + topics.BYTES
    robot, heard = model.members[0], {topics.jams(fleet), topics.ROUTE, topics.DELIVERIES, *markers}
    for node in EXECUTABLES:
        with suppress(ModelError):  # it does not run on this model
            opened = _opens(node, model, fleet, robot)
            heard.update(opened.publish, opened.subscribe)
    between_robots = tuple(f"{robot_namespace(fleet, name)}/" for name in ("*", *model.members))
    any_robot = robot_namespace(fleet, "*")
    return Opened(
        publish=[*markers, join(any_robot, topics.QUESTION)],
        subscribe=sorted(join(any_robot, name) for name in heard if not name.startswith(between_robots)),
    )


def _add_profile(profiles: ElementTree.Element, own: str, node: str, opened: Opened) -> None:
    profile = ElementTree.SubElement(profiles, "profile", ns=own, node=node)
    for kind, verb, allowed in (
        ("topic", "publish", [*opened.publish, "/parameter_events", "/rosout"]),
        ("topic", "subscribe", [*opened.subscribe, "/clock"]),
        ("service", "reply", [f"{node}/*"]),  # of its parameters and types
        ("service", "request", opened.request),
    ):
        if allowed:
            group = ElementTree.SubElement(profile, f"{kind}s", {verb: "ALLOW"})
            for name in allowed:
                ElementTree.SubElement(group, kind).text = join(own, name)
