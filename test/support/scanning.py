"""A real lc_scan, fed scans and poses by hand."""

import math
from array import array
from collections import Counter

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.time import Time
from sensor_msgs.msg import LaserScan

from lc_ros.msg import Observation
from lc_ros.ros import qos


def odometry(time, pose, frame="map"):
    message = Odometry(child_frame_id="base_link")
    message.header.stamp, message.header.frame_id = Time(seconds=time).to_msg(), frame
    place = message.pose.pose
    place.position.x, place.position.y = float(pose.x), float(pose.y)
    place.orientation.z, place.orientation.w = math.sin(pose.heading / 2), math.cos(pose.heading / 2)
    return message


def laser_scan(time, fields, frame="laser"):
    message = LaserScan(**vars(fields) | {"ranges": array("f", fields.ranges)})
    message.header.stamp, message.header.frame_id = Time(seconds=time).to_msg(), frame
    return message


def occupancy_grid(occupancy):
    grid = OccupancyGrid(data=array("b", occupancy.cells[::-1].astype(np.int8).tobytes()))
    grid.header.frame_id, grid.info.resolution = "map", occupancy.resolution
    grid.info.height, grid.info.width = occupancy.cells.shape
    grid.info.origin.position.x, grid.info.origin.position.y, _ = map(float, occupancy.origin)
    return grid


class Bench:
    """The topics of amr1's lc_scan, on a driving_probe.Probe."""

    def __init__(self, probe):
        self.probe, self.readings, self.message, self.values = probe, Counter(), "", {}
        self.scans = probe.create_publisher(LaserScan, "/amr1/scan", qos.INPUT)
        self.poses = probe.create_publisher(Odometry, "/amr1/odom", qos.INPUT)
        probe.create_subscription(Observation, "/amr1/observation", self._count, qos.OBSERVATIONS)
        probe.create_subscription(DiagnosticArray, "/diagnostics", self._diagnose, qos.INPUT)

    def _count(self, observation):
        self.readings[observation.place, observation.reading == "blocked"] += 1

    def _diagnose(self, report):
        for status in report.status:
            if status.name == "lc_scan: amr1":
                self.message, self.values = status.message, {pair.key: pair.value for pair in status.values}

    def await_message(self, text):
        self.probe.wait(f"{text!r} on /diagnostics", lambda: text in self.message)

    def await_node(self):
        inputs = (self.scans, self.poses)
        self.probe.wait("lc_scan", lambda: self.message and all(topic.get_subscription_count() for topic in inputs))

    def readings_within(self, seconds):
        self.probe.idle(0.5)
        self.readings.clear()
        self.probe.idle(seconds)
        return set(self.readings)

    def play(self, log, errors, start=0.0, pause=0.012):
        """A log, faster than it was recorded. Returns the readings that it gave."""
        self.readings, last = Counter(), log[0][0]
        for time, pose, fields in log:
            stamp = start + time - log[0][0]
            self.poses.publish(odometry(stamp, errors.add_to(pose, abs(time - last))))
            self.scans.publish(laser_scan(stamp, fields))
            self.probe.idle(pause)
            last = time
        self.probe.idle(0.3)
        return self.readings
