"""Limits that files and peers share. All are far above real use."""

import re

MAX_VARIABLES = 20_000
MAX_MEMBERS = 256  # robots in a `fleet`
MAX_STATES = 1024
MAX_NAME = 64  # characters in the name of a variable, robot, state, reading or action
MAX_LINKS = 200_000
MAX_MOVING_DEGREE = 32  # neighbours that a moving robot may ask for
LARGEST = 1e100  # of a coupling, utility or distance, so that sums of them stay finite

MAX_FILE_BYTES = 16 * 2**20
MAX_NESTING = 32
MAX_VALUES = 1_000_000  # in a YAML file with its aliases expanded
MAX_MAP_CELLS = 2**21
MAX_PIXELS = 2**26

FLEET_NAMESPACE = "lc"  # fleet-wide topics live here, so no robot can

_LEGAL = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")


def is_legal_name(name: str) -> bool:
    """Whether a robot or a variable can be called so: ROS must accept it as a namespace that is not hidden."""
    return name != FLEET_NAMESPACE and len(name) <= MAX_NAME and _LEGAL.fullmatch(name) is not None
