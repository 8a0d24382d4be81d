"""The executables that run on a robot, each in the folder of its name.

A folder's `node.py` has `start(node)`, which fills a RobotNode with parts. Its `__init__.py` needs no ROS: the
docstring is the help of the launch argument, and `opens` lists what a security policy must allow.
"""

EXECUTABLES = (
    "lc_node",
    "lc_scan",
    "lc_drive",
    "lc_nav2",
    "lc_times",
)
