"""What the nodes of both simulators start from."""

from rclpy.node import Node

from lc_ros.formats.load import load_model
from lc_ros.model.errors import warnings_to
from lc_ros.ros.complaints import Complaints
from lc_ros.ros.parameters import fixed_parameter
from lc_ros.sim.fleet import warehouse_of


class WorldNode(Node):
    """In the fleet's namespace. Whoever starts it has already given the warnings of the model and its floor."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.complaints = Complaints(self)
        self.seed = fixed_parameter(self, "seed", 0, "Of the ground truth, the jams and the noise.")
        with warnings_to(lambda warning: None):
            self.model = load_model(fixed_parameter(self, "model", "", "The fleet's model file."))
            self.warehouse = warehouse_of(self.model, self.seed)
