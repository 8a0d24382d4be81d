"""lc_node, which also listens to the fleet's beacons as its robot's lc_scan would. DDS sends none that nobody wants."""

import sys
from unittest.mock import patch

from lc_ros.nodes import main
from lc_ros.nodes.lc_node.node import start
from lc_ros.ros.whereabouts import OtherRobots

if __name__ == "__main__":
    with patch("lc_ros.nodes.lc_node.node.start", lambda node: (start(node), OtherRobots(node))):
        sys.exit(main.run(sys.argv.pop(1)))
