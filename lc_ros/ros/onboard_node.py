"""What lc_scan and lc_drive share."""

from __future__ import annotations

import math
from typing import Any

from lc_ros.model.errors import LcError, ModelError
from lc_ros.onboard.geometry import SHORTEST_STRETCH, stretch_of
from lc_ros.ros.parameters import Placement
from lc_ros.ros.robot_node import RobotNode


class OnboardNode(RobotNode):
    def __init__(self, placement: Placement) -> None:
        super().__init__(placement)
        if placement.model.fleet:
            raise ModelError(
                f"{placement.node_name} serves a robot that is its own variable, and this model has a `fleet`"
            )
        self.robot = placement.model.entry(placement.robot).robot
        stretch = stretch_of(placement.model, placement.robot)
        self.stretch = stretch._replace(
            length=self.positive("stretch_length", stretch.length, "Metres of aisle around the robot's position."),
            width=self.positive("aisle_width", stretch.width, "Metres between the racks."),
        )
        if self.stretch.length < SHORTEST_STRETCH:
            raise LcError(f"stretch_length must be at least {SHORTEST_STRETCH:g}, not {self.stretch.length:g}")

    def positive(self, name: str, default: float, description: str) -> float:
        value = self.setting(name, float(default), description)
        if not 0 < value < math.inf:
            raise LcError(f"the parameter {name} must be above 0, not {value}")
        return value

    def complain(self, fault: object) -> None:
        self.get_logger().warning(str(fault), throttle_duration_sec=10.0)

    def send(self, publisher: Any, message: Any) -> None:
        try:
            publisher.publish(message)
        except RuntimeError as error:  # everything is repeated
            self.complain(f"cannot publish on {publisher.topic_name}: {error}")
