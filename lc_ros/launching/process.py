"""A process to start, described so that `lc_ros sim` and the launch files start exactly the same."""

import json
import os
import sys
from collections.abc import Mapping
from typing import NamedTuple

Setting = str | float | bool | list[float]
Parameters = Mapping[str, Setting]

NO_MODEL_WARNINGS: Parameters = {"log_model_warnings": False}  # for all but one of the processes that share a screen


class Process(NamedTuple):
    """One Python module, run with ROS parameters."""

    name: str
    module: str
    parameters: Parameters
    arguments: tuple[str, ...] = ()  # before ROS's

    def command(self, params_file: str = "") -> list[str]:
        """What `params_file` sets wins over the parameters, except for which robots are served."""
        words = _settings(self.parameters)
        if params_file:
            robots = {name: value for name, value in self.parameters.items() if name == "robot"}
            words += ["--params-file", params_file, *_settings(robots)]
        return [sys.executable, "-m", self.module, *self.arguments, "--ros-args", *words]


def _settings(parameters: Parameters) -> list[str]:
    return [word for name, value in parameters.items() for word in ("-p", f"{name}:={_literal(value)}")]


def _literal(value: Setting) -> str:
    return json.dumps(value, ensure_ascii=False)  # quoted, so that a robot called `on` stays text


def robot_process(path: str, robots: str, parameters: Parameters, node: str = "lc_node") -> Process:
    """One of the executables for one robot, or for several joined by commas."""
    return Process(
        name=f"{node}_{robots.split(',')[0]}",
        module="lc_ros.nodes.main",
        arguments=(node,),
        parameters={"model": os.path.abspath(path), "robot": robots, **parameters},
    )
