"""A robot's own software: on its host, it publishes what comes down a pipe and sends back every belief."""

from __future__ import annotations

import ctypes
import os
import threading
from multiprocessing.connection import Connection
from time import monotonic

import rclpy
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from lc_ros import msg

_CLONE_NEWNET = 0x40000000


def serve(robot: str, namespace: str, environment: dict[str, str], pipe: Connection, is_member: bool) -> None:
    """The whole life of a new process. Messages cross the pipe serialised; it ends when the pipe closes."""
    with open(namespace) as host:
        if ctypes.CDLL(None, use_errno=True).setns(host.fileno(), _CLONE_NEWNET):
            raise OSError(ctypes.get_errno(), f"cannot enter {namespace}")
    os.environ.clear()
    os.environ.update(environment)
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = Node(
        "probe",
        namespace=robot,
        start_parameter_services=False,
        enable_rosout=False,
        parameter_overrides=[Parameter("start_type_description_service", value=False)],
    )
    said = ("observation", msg.Observation, 1000) if is_member else ("evidence", msg.Evidence, 10)
    publishers = {
        topic: node.create_publisher(kind, topic, depth) for topic, kind, depth in (said, ("odom", Odometry, 10))
    }
    heard = (msg.Places, "places") if is_member else (msg.Belief, "belief")
    every_one = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_subscription(*heard, lambda raw: pipe.send((monotonic(), raw)), every_one, raw=True)
    threading.Thread(target=rclpy.spin, args=(node,), daemon=True).start()
    try:
        while True:
            topic, raw = pipe.recv()
            publishers[topic].publish(raw)
    finally:
        os._exit(0)
