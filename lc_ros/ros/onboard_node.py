"""What lc_scan and lc_drive share."""

from __future__ import annotations

from typing import Any

from lc_ros.model.errors import LcError
from lc_ros.onboard.aisles import AISLE_WIDTH, Aisles, floor_of_lanes
from lc_ros.onboard.geometry import SHORTEST_STRETCH, Stretch, stretch_of
from lc_ros.onboard.patrol import RADIUS
from lc_ros.onboard.steering import CLEARANCE
from lc_ros.ros.robot_node import RobotNode


class OnboardNode(RobotNode):
    def read_stretch(self) -> Stretch:
        """Of a robot that is its own variable."""
        stretch = stretch_of(self.placement.model, self.placement.robot)
        stretch = stretch._replace(
            length=self.positive("stretch_length", stretch.length, "Metres of aisle around the robot's position."),
            width=self.positive("aisle_width", stretch.width, "Metres between the racks."),
        )
        if stretch.length < SHORTEST_STRETCH:
            raise LcError(f"stretch_length must be at least {SHORTEST_STRETCH:g}, not {stretch.length:g}")
        return stretch

    def read_aisles(self, radius: float) -> Aisles:
        """Of a member of a `fleet`."""
        floor = floor_of_lanes(self.placement.model)
        width = self.positive("aisle_width", AISLE_WIDTH, "Metres between the racks.")
        if width < (least := round(4 * (radius + CLEARANCE), 6)):
            raise LcError(
                f"for robots of radius {radius:g} to pass, aisle_width must be {least:g} or more, not {width:g}"
            )
        return Aisles(floor, width)

    def read_radius(self) -> float:
        return self.positive("radius", RADIUS, "Metres from the robot's centre to its furthest point.")

    def complain(self, fault: object) -> None:
        self.get_logger().warning(str(fault), throttle_duration_sec=10.0)

    def send(self, publisher: Any, message: Any) -> bool:
        try:
            publisher.publish(message)
        except RuntimeError as error:  # everything is repeated
            self.complain(f"cannot publish on {publisher.topic_name}: {error}")
            return False
        return True
