"""The topics that a robot's nodes open. Importable without ROS, so that policies and bridges use the same names."""

from collections.abc import Sequence
from typing import NamedTuple

from lc_ros.model.errors import LcError
from lc_ros.model.limits import is_legal_name

# Relative to the robot's namespace.
EVIDENCE = "evidence"
BELIEF = "belief"
DECISION = "decision"
OBSERVATION, PLACES = "observation", "places"  # for a member of a `fleet`, in place of evidence and belief
ORDERS = "orders"  # those that a member has
NEIGHBOURS = "neighbours"
ODOMETRY = "odom"
LOCALISER = "amcl_pose"
TF, TF_STATIC = "tf", "tf_static"  # also at the root
SCAN, MAP, COMMAND = "scan", "map", "cmd_vel"
SPEED_LIMIT = "speed_limit"  # Nav2's
GOAL, ROUTE, DELIVERIES = "goal_pose", "route", "deliveries"  # of lc_drive in a `fleet`
QUESTION, ANSWER, POSITION = "lc/question", "lc/answer", "lc/position"  # between lc_node and a viewer

DIAGNOSTICS = "/diagnostics"
BYTES = "/_buf_cpu"  # from Lyrical on, Fast DDS opens this below a topic whose type holds bytes, as markers do

SILENT_SECONDS = 3.0  # beliefs and decisions are repeated, so after this long without one the node is down

POSES = (ODOMETRY, LOCALISER, TF, TF_STATIC, f"/{TF}", f"/{TF_STATIC}")


class Opened(NamedTuple):
    """All that one node may open. A name without a leading / is in the robot's namespace."""

    publish: Sequence[str]
    subscribe: Sequence[str]
    request: Sequence[str] = ()  # services


def check_namespace(fleet: str) -> None:
    if "//" in fleet or not all(is_legal_name(part) for part in fleet.split("/") if part):
        raise LcError(f"{fleet!r} is not a namespace: use names of letters, digits and _, joined by /")


def check_name(name: str, parameter: str) -> None:
    """Of a topic or service."""
    if not all(part.isidentifier() and part.isascii() for part in name.removeprefix("/").split("/")):
        raise LcError(f"the parameter {parameter} must be a ROS name, not {name!r}")


def robot_namespace(fleet: str, robot: str) -> str:
    """`fleet` is the namespace that a fleet's robots are in: "/" unless it was launched in another."""
    return "/" + f"{fleet}/{robot}".replace("//", "/").lstrip("/")


def robot_of(fleet: str, topic: str, last: str) -> str:
    """The robot whose topic `last` this is, or nothing."""
    robot = topic.split("/")[-2]
    return robot if is_legal_name(robot) and topic == f"{robot_namespace(fleet, robot)}/{last}" else ""


def heartbeat(fleet: str, sender: str) -> str:
    return f"{robot_namespace(fleet, sender)}/lc/heartbeat"


def link(fleet: str, sender: str, receiver: str) -> str:
    return f"{robot_namespace(fleet, sender)}/lc/to/{receiver}"


def beacons(fleet: str) -> str:
    return f"{robot_namespace(fleet, 'lc')}/beacons"


def summaries(fleet: str) -> str:
    return f"{robot_namespace(fleet, 'lc')}/summaries"


def batches(fleet: str, sender: str) -> str:
    return f"{robot_namespace(fleet, sender)}/lc/batches"


def digests(fleet: str, sender: str) -> str:
    return f"{robot_namespace(fleet, sender)}/lc/digests"


def orders(fleet: str) -> str:
    return f"{robot_namespace(fleet, 'lc')}/orders"


def relays(fleet: str) -> str:
    return f"{robot_namespace(fleet, 'lc')}/relays"


def jams(fleet: str) -> str:
    return f"{robot_namespace(fleet, 'lc')}/jams"


def markers(fleet: str) -> str:
    return f"{robot_namespace(fleet, 'lc')}/markers"
