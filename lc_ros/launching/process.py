"""A process to start, described so that `lc_ros sim` and the launch files start exactly the same."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Mapping
from typing import NamedTuple

Parameters = Mapping[str, str | float | bool]


class Process(NamedTuple):
    """One Python module, run with ROS parameters."""

    name: str
    module: str
    parameters: Parameters

    def command(self) -> list[str]:
        settings = [word for name, value in self.parameters.items() for word in ("-p", f"{name}:={_literal(value)}")]
        return [sys.executable, "-m", self.module, "--ros-args", *settings]


def _literal(value: str | float | bool) -> str:
    return json.dumps(value, ensure_ascii=False)  # quoted, so that a robot called `on` stays text


def robot_process(path: str, robots: str, parameters: Parameters) -> Process:
    """lc_node for one robot, or for several joined by commas."""
    name = f"lc_node_{robots.split(',')[0]}"
    return Process(name, "lc_ros.ros.main", {"model": os.path.abspath(path), "robot": robots, **parameters})
