"""The topics on which either simulator tells the true jams, and takes a user's."""

from std_msgs.msg import String

from lc_ros.model.errors import LcError
from lc_ros.ros import cdr, qos, topics
from lc_ros.ros.inputs import Input
from lc_ros.sim.floor.clutter import Clutter
from lc_ros.sim.floor.world_node import WorldNode

SET_JAMS = "lc/set_jams"


class JamTopics:
    """Both carry the names of lanes, joined by spaces."""

    def __init__(self, node: WorldNode, clutter: Clutter) -> None:
        self._complaints, self._clutter = node.complaints, clutter
        self._announced: frozenset[str] | None = None
        self._publisher = node.create_publisher(String, topics.jams(node.get_namespace()), qos.LATCHED)
        Input(node, String, node.resolve_topic_name(SET_JAMS), self._on_choice)

    def _on_choice(self, serialised: bytes, age: float) -> None:
        try:
            self._clutter.choose(cdr.decode(serialised, String).data.replace(",", " ").split())
        except (LcError, cdr.Undecodable) as error:
            self._complaints.add("bad_jams", f"kept the jams: {error}")

    def announce(self, lanes: frozenset[str]) -> None:
        message = String(data=" ".join(sorted(lanes)))
        if lanes != self._announced and self._complaints.publish(self._publisher, message):
            self._announced = lanes
