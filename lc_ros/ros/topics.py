"""The topics that lc_node opens. Importable without ROS, so that policies and bridges use the same names."""

# Relative to the robot's namespace.
EVIDENCE = "evidence"
BELIEF = "belief"
DECISION = "decision"
NEIGHBOURS = "neighbours"
ODOMETRY = "odom"

DIAGNOSTICS = "/diagnostics"


def robot_namespace(fleet: str, robot: str) -> str:
    """`fleet` is the namespace that a fleet's robots are in: "/" unless it was launched in another."""
    return f"{fleet.rstrip('/')}/{robot}"


def heartbeat(fleet: str, sender: str) -> str:
    return f"{robot_namespace(fleet, sender)}/lc/heartbeat"


def link(fleet: str, sender: str, receiver: str) -> str:
    return f"{robot_namespace(fleet, sender)}/lc/to/{receiver}"


def beacons(fleet: str) -> str:
    return f"{fleet.rstrip('/')}/lc/beacons"
