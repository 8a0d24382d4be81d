"""Limits that files and peers share. All are far above real use."""

import re

MAX_ROBOTS = 20_000
MAX_STATES = 1024
MAX_NAME = 64  # characters in the name of a robot, state, reading or action

_LEGAL = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")


def is_legal_name(name: str) -> bool:
    """Whether a robot can be called so: ROS must accept it as a namespace that is not hidden."""
    return len(name) <= MAX_NAME and _LEGAL.fullmatch(name) is not None
