"""What lc_scan watches, and how it tells lc_node, in each of the two arrangements."""

from lc_ros import msg
from lc_ros.model.errors import LcError
from lc_ros.nodes.lc_scan.lanes import lane_judges
from lc_ros.nodes.lc_scan.sensor import REPEAT
from lc_ros.nodes.lc_scan.stretch import StretchJudge
from lc_ros.ros import qos, topics
from lc_ros.ros.dimensions import read_aisles, read_radius, read_stretch
from lc_ros.ros.robot_node import RobotNode

_REPEATS = 5  # of an unchanged reading within its lifetime


class StretchReports:
    """For a robot that is its own variable."""

    def __init__(self, node: RobotNode) -> None:
        self._node, self.variables = node, [node.model.entry(node.robot).variable]
        min_echoes = node.setting("min_echoes", 4, "Echoes in the stretch, about 5 cm apart, that make it blocked.")
        if min_echoes < 1:
            raise LcError(f"the parameter min_echoes must be at least 1, not {min_echoes}")
        self._lifetime = node.positive("evidence_lifetime", 10.0, "Seconds that a reading outlasts the scans.")
        stretch = read_stretch(node)
        self.repeat = self._lifetime / _REPEATS
        self.make_judge = lambda has_map: StretchJudge(node.robot, stretch, min_echoes)
        self.assumption = f"the stretch is taken for an empty aisle {stretch.width:g} m wide"
        # Latched, so that an lc_node which starts or is discovered later still gets the last reading.
        self._evidence = node.create_publisher(msg.Evidence, topics.EVIDENCE, qos.LATCHED)

    def send(self, place: str, reading: str) -> None:
        self._node.complaints.publish(self._evidence, msg.Evidence(reading=reading, lifetime=self._lifetime))


class LaneReports:
    """For a member of a fleet."""

    def __init__(self, node: RobotNode) -> None:
        self._node, self.variables = node, list(node.model.variables.values())
        radius = read_radius(node)
        aisles = read_aisles(node)
        self.repeat = REPEAT
        self.make_judge = lane_judges(aisles.floor, radius, aisles.width)
        self.assumption = f"every lane is taken for an empty aisle {aisles.width:g} m wide"
        self._observations = node.create_publisher(msg.Observation, topics.OBSERVATION, qos.OBSERVATIONS)

    def send(self, place: str, reading: str) -> None:
        self._node.complaints.publish(self._observations, msg.Observation(place=place, reading=reading))
